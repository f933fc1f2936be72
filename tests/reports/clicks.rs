//! The HTML report and the SVG diagrams, checked in a browser.

use serde_json::json;

use super::browser::Browser;
use super::*;
use crate::rig::RigLock;

const FORCED: &str = "\
signal StampUp [from=Device, slot=1, byte=0, bit=2]
signal Pressure [from=Device, slot=2, byte=0, type=int16, scale=0.01, unit=bar]
signal ValveStampDown [to=Device, slot=3, byte=0, bit=3]
ConnectReq(Controller->Device)
when ValveStampDown
wait 100ms
force StampUp = true
force Pressure = 2.5bar
wait 500ms
release StampUp
wait 300ms
release Pressure
when Pressure > 9bar [within=1s]";

/// All checks share one browser, because it starts slowly. They do not run together with the live
/// tests, whose timing a browser would disturb.
#[test]
#[ignore = "needs Chromium"]
fn pages_and_pictures_work_in_a_browser() {
    let (_turn, mut browser) = (RigLock::take(), Browser::new());
    let checks = [
        a_click_shows_fields_line_and_transition,
        a_failure_opens_at_its_nearest_miss_and_prints_whole,
        markup_stays_text,
        forced_spans_are_marked,
        drawings_are_legible,
    ];
    checks.iter().for_each(|check| check(&mut browser, &Scratch::new()));
    let external: Vec<_> = browser
        .requests
        .iter()
        .filter(|url| !url.starts_with("file:") && !url.starts_with("data:"))
        .collect();
    assert!(external.is_empty() && browser.requests.len() >= checks.len(), "{external:?}");
}

fn a_click_shows_fields_line_and_transition(browser: &mut Browser, scratch: &Scratch) {
    petriwire(&[&"demo", &"--html", &scratch.path("page.html")]);
    browser.open_file(&scratch.path("page.html"));
    browser.assert_pictures_are_legible();
    let crossed =
        "[...document.querySelectorAll('.message:has(.cross)')].map((one) => one.dataset.frame)";
    assert_eq!(browser.eval(crossed), json!(["3", "4", "5"]));
    assert_has(&browser.text("#suite"), &["pass lost_connect Jan 1, 2025 00:00:00 3.001s"]);
    assert_has(&browser.text(".place:has(.token)"), &["end"]);

    browser.click("[data-frame='4']");
    assert_has(
        &browser.text(".fields"),
        &["Frame 4: Ping", "dcerpc.pkt_type 1", "ip.dst 192.0.2.2"],
    );
    assert_eq!(browser.text(".line.selected"), "Ping(Controller->Device): erase;");
    assert_eq!(browser.text(".transition.selected"), "Ping Controller->Device erase");
    browser.screenshot("report");

    browser.call("Input.dispatchKeyEvent", json!({"type": "keyDown", "key": "ArrowDown"}));
    assert_has(&browser.text(".fields"), &["Frame 5: Ping"]);
    browser.click("[data-frame='7']");
    assert_has(&browser.text(".fields"), &["Frame 7: Nocall"]);
    assert_eq!(browser.text(".line.selected, .transition.selected"), "");
    browser.click("[data-line='8']");
    assert_has(&browser.text(".message.selected"), &["8 3.000500 Connect request"]);
}

fn a_failure_opens_at_its_nearest_miss_and_prints_whole(browser: &mut Browser, scratch: &Scratch) {
    let steps = "ConnectReq(Controller->Device): modify pn_io.send_clock_factor = 3; delay 2ms\n\
                 ReleaseRes(Device->Controller) where Ok";
    let (modified, page) = (scenario(scratch, "modified", steps), scratch.path("page.html"));
    petriwire(&[&"replay", &STARTUP, &modified, &NESTED, &"builtin:data_hold", &"--html", &page]);
    browser.open_file(&page);
    browser.assert_pictures_are_legible();
    assert_has(&browser.text("#suite"), &["fail modified", "nested", "data_hold"]);
    assert_has(&browser.text("#test-1 .fields"), &["Frame 61", "pn_io.error_code 0xdc"]);
    assert_has(
        &browser.text("#test-1 [data-frame='11']"),
        &["delayed by 2ms", "pn_io.send_clock_factor: 32 → 3"],
    );
    browser.click("#test-1 [data-shows='11']");
    assert_has(&browser.text("#test-1 .modified"), &["pn_io.send_clock_factor 32 → 3"]);
    browser.screenshot("failure");
    browser.click("#suite a[href='#test-3']");
    browser.await_true("location.hash == '#test-3'");
    browser.screenshot("data-hold");

    browser.save("Page.printToPDF", "report.pdf");
    browser.call("Emulation.setEmulatedMedia", json!({"media": "print"}));
    let hidden = "[...document.querySelectorAll('.pane')].some((one) => one.scrollHeight > one.clientHeight + 1)";
    assert_eq!(browser.eval(hidden), false);
    browser.call("Emulation.setEmulatedMedia", json!({"media": ""}));
    let on_screen = browser.text(".pane > svg > .message");
    browser.eval("dispatchEvent(new Event('beforeprint'))");
    assert_eq!(browser.text(".sheets .message"), on_screen);
}

fn markup_stays_text(browser: &mut Browser, scratch: &Scratch) {
    replay_with_markup(scratch);
    browser.open_file(&scratch.path("page.html"));
    browser.click("[data-frame='1']");
    for part in ["dl", ".source", ".fields"] {
        assert_has(&browser.text(part), &[SCRIPT]);
    }
    assert_has(&browser.text(".heads"), &["<script>"]);
    assert_has(&browser.text("#suite"), &["<b>"]);
    assert_eq!(browser.eval("[document.scripts.length, typeof hacked]"), json!([1, "undefined"]));
    browser.screenshot("markup");
}

fn forced_spans_are_marked(browser: &mut Browser, scratch: &Scratch) {
    let (scenario, page) = (scenario(scratch, "forced", FORCED), scratch.path("page.html"));
    petriwire(&[&"demo", &scenario, &"--plant", &"stamp", &"--html", &page]);
    browser.open_file(&page);
    browser.assert_pictures_are_legible();
    assert_eq!(browser.text(".forced title"), "forced to true forced to 2.5 bar");
    let widths = browser
        .eval("[...document.querySelectorAll('.forced rect')].map((one) => one.getBBox().width)");
    let ratio = widths[0].as_f64().unwrap() / widths[1].as_f64().unwrap();
    assert!((ratio - 500.0 / 800.0).abs() < 0.01, "{widths}");
    browser.click(".timing .mark.warning");
    assert_has(&browser.text(".line.selected"), &["force"]);
    browser.screenshot("signals");
}

fn drawings_are_legible(browser: &mut Browser, scratch: &Scratch) {
    for (name, scenario) in [
        ("lost-connect", "builtin:lost_connect"),
        ("nested", NESTED),
        ("hold", "builtin:data_hold"),
    ] {
        for (kind, is_net) in [("sequence", false), ("net", true)] {
            let path = scratch.path(&format!("{name}-{kind}.svg"));
            draw_to(scenario, &path, is_net);
            browser.open_file(&path);
            browser.assert_pictures_are_legible();
            browser.screenshot(&format!("{name}-{kind}"));
        }
    }
}
