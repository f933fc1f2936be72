//! The live page of `bridge --serve`.

use std::io::{Read, Write};
use std::net::TcpStream;

use super::browser::Browser;
use super::*;
use crate::rig::{Process, Rig, Side, WAIT_LIMIT};

const STEPS: &str = "\
DcpIdentifyRes(Device->Controller): erase
CyclicData(Controller->Device) where pn_rt.frame_id == 0x8001
CyclicData(Controller->Device) where pn_rt.frame_id == 0x8002";

/// Starts the bridge and waits until it forwards. Also returns the address of its page.
fn serve(rig: &Rig, scratch: &Scratch) -> (Process, String) {
    rig.sh(Side::Mid, "ip link set lo up");
    let (scenario, page) = (scenario(scratch, "live", STEPS), scratch.path("page.html"));
    let mut bridge = rig.petriwire(
        Side::Mid,
        &[
            &"bridge",
            &"left1",
            &"right1",
            &scenario,
            &"--serve",
            &"0",
            &"--linger",
            &"1min",
            &"--html",
            &page,
        ],
    );
    let line = bridge.await_line("http://127.0.0.1:");
    bridge.await_line("ready");
    (bridge, line.rsplit_once("http://").unwrap().1.trim_end_matches('/').to_owned())
}

fn has_text(selector: &str, text: &str) -> String {
    format!("document.querySelector(\"{selector}\")?.textContent.includes({text:?})")
}

#[test]
#[ignore = "needs root and Chromium"]
fn tokens_move_as_frames_arrive() {
    let (rig, scratch) = (Rig::new(), Scratch::new());
    let mut browser = Browser::through(rig.command(Side::Mid, "sh"));
    let (bridge, address) = serve(&rig, &scratch);
    let (left, right) = (rig.port(Side::Left, "left0"), rig.port(Side::Right, "right0"));
    browser.open(&format!("http://{address}/"));
    browser.await_true(&has_text(".place:has(.token)", "start"));

    right.send(&identify_response(2, 1, SCRIPT)).unwrap();
    browser.await_true(&has_text(".transition.awaited", "0x8001"));
    assert_eq!(browser.text(".place:has(.token)"), "1 token");
    browser.click("[data-frame='1']");
    assert_has(&browser.text(".fields"), &[SCRIPT]);

    (0..20).for_each(|counter| left.send(&cyclic(1, 2, 0x8001, counter)).unwrap());
    browser.await_true(&has_text(".transition.awaited", "0x8002"));
    browser.await_true(&has_text("#ports", "left1 frames 20 bytes 1200"));
    assert_has(&browser.text("#ports"), &["right1 frames 1 "]);
    assert_has(
        &browser.text(".message.selected, .line.selected"),
        &["DCP Identify", "DcpIdentifyRes("],
    );
    browser.await_true("document.getAnimations().length == 0");
    browser.screenshot("live");

    left.send(&cyclic(1, 2, 0x8002, 0)).unwrap();
    browser.await_true(&has_text("#test-1 h2", "pass live"));
    assert_has(&browser.text(".place:has(.token)"), &["end"]);
    assert_eq!(bridge.interrupt().status, 0);
    browser.await_true(&has_text("#ports", "ended"));
    assert_eq!(browser.eval("typeof hacked"), "undefined");
    assert_has(&read(&scratch, "page.html"), &["0x8001 × 19", "21 and 1 frames forwarded, 0 lost"]);
}

#[test]
#[ignore = "needs root"]
fn the_server_is_read_only_and_a_stalled_client_does_not_block_the_bridge() {
    let (rig, scratch) = (Rig::new(), Scratch::new());
    let (mut bridge, address) = serve(&rig, &scratch);
    let ask = |request: &str| {
        let mut stream = rig.inside(Side::Mid, || TcpStream::connect(&address).unwrap());
        stream.set_read_timeout(Some(WAIT_LIMIT)).unwrap();
        stream.write_all(request.as_bytes()).unwrap();
        stream
    };
    let answer = |method: &str, host: &str| {
        let mut text = String::new();
        let request = format!("{method} / HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n\r\n");
        ask(&request).read_to_string(&mut text).unwrap();
        text
    };
    // One never finishes its request, and one asks for more than a socket holds and never reads.
    let _stalled = [ask("GET / HT"), ask(&"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n".repeat(400))];
    assert_has(&answer("GET", &address), &["HTTP/1.1 200", "left1"]);
    assert_has(&answer("POST", &address), &["HTTP/1.1 405"]);
    assert_has(&answer("GET", "plant.example"), &["HTTP/1.1 403"]);

    let (left, right) = (rig.port(Side::Left, "left0"), rig.port(Side::Right, "right0"));
    right.send(&identify_response(2, 1, "dev1")).unwrap();
    [0x8001, 0x8002].iter().for_each(|&id| left.send(&cyclic(1, 2, id, 0)).unwrap());
    bridge.await_line("all tests are over");
    let ran = bridge.interrupt();
    assert_has(&ran.stdout, &["pass live", "2 and 1 frames forwarded, 0 lost"]);
}
