//! Three network namespaces joined by veth pairs, and child processes in them. Needs root.
//!
//! ```text
//! Left: left0 <--> left1 :Mid: right1 <--> right0 :Right
//! ```

use std::ffi::OsStr;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use petriwire_ports::PacketPort;

use crate::support::{PETRIWIRE, Ran, project, run};

/// How long a test waits for something that must happen.
pub const WAIT_LIMIT: Duration = Duration::from_secs(40);
pub const LEFT_MAC: [u8; 6] = [2, 0, 0, 0, 0, 1];
pub const RIGHT_MAC: [u8; 6] = [2, 0, 0, 0, 0, 2];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Side {
    Left,
    Mid,
    Right,
}

const SIDES: [Side; 3] = [Side::Left, Side::Mid, Side::Right];

/// A global lock, so that live tests do not disturb each other's timing.
pub struct RigLock {
    _guard: MutexGuard<'static, ()>,
}

impl RigLock {
    pub fn take() -> Self {
        static LOCK: Mutex<()> = Mutex::new(());
        Self { _guard: LOCK.lock().unwrap_or_else(PoisonError::into_inner) }
    }
}

/// All links are up, with offloads as veth has them, and no host has an address.
pub struct Rig {
    name: String,
    turn: Option<RigLock>,
}

impl Rig {
    /// Takes the global lock, and holds it until the rig is dropped.
    pub fn new() -> Self {
        let turn = RigLock::take();
        let mut rig = Self::with_lock(&turn);
        rig.turn = Some(turn);
        rig
    }

    /// One of several rigs that run under the same lock.
    pub fn with_lock(_: &RigLock) -> Self {
        static RIG_COUNT: AtomicU32 = AtomicU32::new(0);
        let name =
            format!("pw{}-{}", std::process::id(), RIG_COUNT.fetch_add(1, Ordering::Relaxed));
        let rig = Self { name, turn: None };
        for side in SIDES {
            run_successfully(Command::new("ip").args(["netns", "add", &rig.namespace(side)]));
            rig.inside(side, || {
                // The file is missing on a kernel without IPv6, which sends nothing either.
                let _ = std::fs::write("/proc/sys/net/ipv6/conf/default/disable_ipv6", "1");
            });
        }
        for (side, end, host) in [(Side::Left, "left", 1), (Side::Right, "right", 2)] {
            let peer =
                format!("{end}0 address 02:00:00:00:00:0{host} netns {}", rig.namespace(side));
            rig.sh(Side::Mid, &format!("ip link add {end}1 up type veth peer {peer}"));
            rig.sh(side, &format!("ip link set {end}0 up"));
        }
        rig
    }

    /// Gives the hosts at the ends 192.0.2.1 (left) and 192.0.2.2 (right).
    pub fn with_addresses(self) -> Self {
        self.sh(Side::Left, "ip addr add 192.0.2.1/24 dev left0");
        self.sh(Side::Right, "ip addr add 192.0.2.2/24 dev right0");
        self
    }

    pub fn namespace(&self, side: Side) -> String {
        format!("{}-{side:?}", self.name)
    }

    /// A command that runs on one side, in the project's root.
    pub fn command(&self, side: Side, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new("ip");
        command
            .args(["netns", "exec", &self.namespace(side)])
            .arg(program)
            .current_dir(project(""));
        command
    }

    /// Runs a shell line that must run_successfully, and returns what it printed.
    pub fn sh(&self, side: Side, line: &str) -> String {
        run_successfully(self.command(side, "sh").args(["-ec", line]))
    }

    /// Starts `petriwire` on one side.
    pub fn petriwire(&self, side: Side, args: &[&dyn AsRef<OsStr>]) -> Process {
        Process::spawn(self.command(side, PETRIWIRE).args(args))
    }

    /// Starts `petriwire bridge left1 right1 ARGS…` and waits until it forwards.
    pub fn bridge(&self, args: &[&dyn AsRef<OsStr>]) -> Process {
        let mut command = self.command(Side::Mid, PETRIWIRE);
        let mut bridge = Process::spawn(command.args(["bridge", "left1", "right1"]).args(args));
        bridge.await_line("ready");
        bridge
    }

    /// Opens an interface, on which the test itself can send and receive.
    pub fn port(&self, side: Side, interface: &str) -> PacketPort {
        self.inside(side, || PacketPort::open(interface).unwrap())
    }

    /// Does `work` on one side. Sockets that it opens stay there.
    pub fn inside<T: Send>(&self, side: Side, work: impl FnOnce() -> T + Send) -> T {
        let namespace = File::open(format!("/run/netns/{}", self.namespace(side))).unwrap();
        let entered = || {
            petriwire_ports::live::enter_namespace(namespace).unwrap();
            work()
        };
        thread::scope(|scope| scope.spawn(entered).join().unwrap())
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        for side in SIDES {
            let _ = Command::new("ip").args(["netns", "del", &self.namespace(side)]).output();
        }
    }
}

/// Polls a condition for which there is no event to wait for.
#[track_caller]
pub fn wait_until(what: &str, is_true: impl Fn() -> bool) {
    let start = Instant::now();
    while !is_true() {
        assert!(start.elapsed() < WAIT_LIMIT, "timed out waiting until {what}");
        thread::sleep(Duration::from_millis(5));
    }
}

fn run_successfully(command: &mut Command) -> String {
    let ran = run(command);
    assert_eq!(ran.status, 0, "{command:?}: {ran:#?}");
    ran.stdout
}

/// A child whose lines can be awaited. It is killed when dropped.
pub struct Process {
    child: Child,
    /// Each line, and whether it is from stderr.
    lines: Receiver<(bool, String)>,
    stdout: String,
    stderr: String,
}

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}"));
        let (sender, lines) = mpsc::channel();
        forward_lines(child.stdout.take().unwrap(), false, sender.clone());
        forward_lines(child.stderr.take().unwrap(), true, sender);
        Self { child, lines, stdout: String::new(), stderr: String::new() }
    }

    /// Waits for the next line, on stdout or stderr, that contains `text`.
    #[track_caller]
    pub fn await_line(&mut self, text: &str) -> String {
        let deadline = Instant::now() + WAIT_LIMIT;
        loop {
            match self.next_line(deadline) {
                Ok(line) if line.contains(text) => return line,
                Ok(_) => {}
                Err(why) => {
                    panic!("no line with `{text}` ({why}):\n{}{}", self.stdout, self.stderr)
                }
            }
        }
    }

    /// Sends a signal by its name, such as `INT`.
    pub fn signal(&self, name: &str) {
        run_successfully(
            Command::new("sh").args(["-c", &format!("kill -s {name} {}", self.child.id())]),
        );
    }

    /// Sends SIGSTOP, and waits until every thread has stopped.
    pub fn freeze(&self) {
        self.signal("STOP");
        let threads = || std::fs::read_dir(format!("/proc/{}/task", self.child.id())).unwrap();
        let states =
            || threads().map(|task| std::fs::read_to_string(task.unwrap().path().join("stat")));
        wait_until("the process stops", || states().all(|state| state.unwrap().contains(") T ")));
    }

    /// Waits for the end. The status of a process that a signal killed is -1.
    #[track_caller]
    pub fn wait(mut self) -> Ran {
        drop(self.child.stdin.take());
        let deadline = Instant::now() + WAIT_LIMIT;
        loop {
            match self.next_line(deadline) {
                Ok(_) => {}
                Err(RecvTimeoutError::Disconnected) => break,
                Err(_) => panic!("it does not end:\n{}{}", self.stdout, self.stderr),
            }
        }
        let status = self.child.wait().unwrap().code().unwrap_or(-1);
        Ran { status, stdout: self.stdout.clone(), stderr: self.stderr.clone() }
    }

    /// Sends SIGINT and waits for the end.
    #[track_caller]
    pub fn interrupt(self) -> Ran {
        self.signal("INT");
        self.wait()
    }

    fn next_line(&mut self, deadline: Instant) -> Result<String, RecvTimeoutError> {
        let left = deadline.saturating_duration_since(Instant::now());
        let (is_stderr, line) = self.lines.recv_timeout(left)?;
        let seen = if is_stderr { &mut self.stderr } else { &mut self.stdout };
        seen.extend([&line, "\n"]);
        Ok(line)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn forward_lines(pipe: impl Read + Send + 'static, is_stderr: bool, lines: Sender<(bool, String)>) {
    thread::spawn(move || {
        for line in BufReader::new(pipe).split(b'\n').map_while(Result::ok) {
            let _ = lines.send((is_stderr, String::from_utf8_lossy(&line).into_owned()));
        }
    });
}
