//! Headless Chromium, driven through its debugging pipe: JSON messages that end in a zero byte.
//!
//! With `PETRIWIRE_SCREENSHOTS` set to a folder, the tests leave pictures there.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::rig::WAIT_LIMIT;
use crate::support::Scratch;

/// Chromium wants the pipe as descriptors 3 and 4, and does not start as root with its sandbox.
const START: &str = r#"
[ "$(id -u)" = 0 ] && set -- --no-sandbox "$@"
exec chromium --headless --remote-debugging-pipe --disable-gpu --disable-quic --no-first-run \
  --disable-background-networking --disable-component-update --disable-sync --disable-dev-shm-usage \
  --host-resolver-rules="MAP * ~NOTFOUND, EXCLUDE 127.0.0.1" --window-size=1440,1000 "$@" \
  3<&0 4>&1 </dev/null >/dev/null 2>&1"#;

pub struct Browser {
    child: Child,
    messages: Receiver<Value>,
    session: Value,
    calls: u64,
    /// Every address that a page has asked for.
    pub requests: Vec<String>,
    _profile: Scratch,
}

impl Browser {
    pub fn new() -> Self {
        Self::through(Command::new("sh"))
    }

    /// `shell` is an `sh` command, which may run in another network namespace.
    pub fn through(mut shell: Command) -> Self {
        let profile = Scratch::new();
        shell.args(["-c", START, "sh", &format!("--user-data-dir={}", profile.path("").display())]);
        let mut child = shell.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (pipe, (sender, messages)) =
            (BufReader::new(child.stdout.take().unwrap()), mpsc::channel());
        std::thread::spawn(move || {
            let mut parsed =
                pipe.split(0).map_while(|bytes| serde_json::from_slice(&bytes.ok()?).ok());
            parsed.try_for_each(|message| sender.send(message))
        });
        let mut browser = Self {
            child,
            messages,
            session: Value::Null,
            calls: 0,
            requests: Vec::new(),
            _profile: profile,
        };
        let tab = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let attach = json!({"targetId": tab["targetId"], "flatten": true});
        browser.session = browser.call("Target.attachToTarget", attach)["sessionId"].take();
        for method in ["Runtime.enable", "Network.enable"] {
            browser.call(method, json!({}));
        }
        browser
    }

    fn send(&mut self, method: &str, parameters: Value) -> std::io::Result<()> {
        self.calls += 1;
        let mut message = json!({"id": self.calls, "method": method, "params": parameters});
        if !self.session.is_null() {
            message["sessionId"] = self.session.clone();
        }
        self.child.stdin.as_mut().unwrap().write_all(format!("{message}\0").as_bytes())
    }

    /// Fails the test if the page's script has thrown meanwhile.
    pub fn call(&mut self, method: &str, parameters: Value) -> Value {
        self.send(method, parameters).expect("chromium runs");
        loop {
            let mut message =
                self.messages.recv_timeout(WAIT_LIMIT).expect("chromium runs and answers");
            assert!(message["method"] != "Runtime.exceptionThrown", "{message:#}");
            self.requests.extend(message["params"]["request"]["url"].as_str().map(str::to_owned));
            if message["id"] == self.calls {
                assert!(message["error"].is_null(), "{method}: {message}");
                return message["result"].take();
            }
        }
    }

    pub fn open(&mut self, url: &str) {
        self.call("Page.navigate", json!({"url": url}));
        self.await_true(&format!(
            "location.href == {} && document.readyState == 'complete'",
            json!(url)
        ));
    }

    pub fn open_file(&mut self, path: &Path) {
        self.open(&format!("file://{}", path.display()));
    }

    pub fn eval(&mut self, script: &str) -> Value {
        let mut answer =
            self.call("Runtime.evaluate", json!({"expression": script, "returnByValue": true}));
        assert!(answer["exceptionDetails"].is_null(), "{script}: {answer:#}");
        answer["result"]["value"].take()
    }

    #[track_caller]
    pub fn await_true(&mut self, script: &str) {
        let start = Instant::now();
        while self.eval(script) != true {
            assert!(start.elapsed() < WAIT_LIMIT, "timed out waiting for {script}");
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    /// The text of all that a selector finds, with a space between its pieces.
    pub fn text(&mut self, selector: &str) -> String {
        let script = format!(
            "[...document.querySelectorAll({})].map((one) => one.innerText ?? one.textContent).join(' ')",
            json!(selector)
        );
        self.eval(&script).as_str().unwrap().split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// Sends real mouse events, so the topmost element at that point receives the click.
    pub fn click(&mut self, selector: &str) {
        let centre = self.eval(&format!(
            "{{ const one = document.querySelector({}); one.scrollIntoView({{block: 'center'}});
                const box = one.getBoundingClientRect(); [box.x + box.width / 2, box.y + box.height / 2] }}",
            json!(selector)
        ));
        for kind in ["mousePressed", "mouseReleased"] {
            let event = json!({"type": kind, "x": centre[0], "y": centre[1], "button": "left", "clickCount": 1});
            self.call("Input.dispatchMouseEvent", event);
        }
    }

    /// `method` gives the file's content in Base64.
    pub fn save(&mut self, method: &str, name: &str) {
        let Some(folder) = std::env::var_os("PETRIWIRE_SCREENSHOTS") else { return };
        let data = self.call(method, json!({}))["data"].take();
        let file = std::fs::File::create(Path::new(&folder).join(name)).unwrap();
        let mut decoder =
            Command::new("base64").arg("-d").stdin(Stdio::piped()).stdout(file).spawn().unwrap();
        decoder.stdin.take().unwrap().write_all(data.as_str().unwrap().as_bytes()).unwrap();
        decoder.wait().unwrap();
    }

    pub fn screenshot(&mut self, name: &str) {
        self.save("Page.captureScreenshot", &format!("{name}.png"));
    }

    /// No two texts of a picture overlap, none is cut off, and none sticks out of its box.
    pub fn assert_pictures_are_legible(&mut self) {
        assert_eq!(self.eval(include_str!("legible.js")), json!([]));
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        self.session = Value::Null;
        let _ = self.send("Browser.close", json!({}));
        while self.messages.recv_timeout(Duration::from_secs(5)).is_ok() {}
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
