//! Signals and lines on a live cable.

use std::fs::File;
use std::io::Write;
use std::process::Command;

use super::fixture::*;
use crate::rig::{Process, Rig, Side, WAIT_LIMIT};
use crate::simulator::stations::{install_independent_stacks, pnio_device, profinet_py};
use crate::support::{PETRIWIRE, Scratch, petriwire, project, run};

#[test]
#[ignore = "needs root and the independent stacks"]
fn between_independent_stacks_a_forced_output_comes_back_echoed() {
    install_independent_stacks();
    let (rig, scratch) = (Rig::new().with_addresses(), Scratch::new());
    let steps = "participant Device [ip=192.0.2.2]
        signal Word [to=Device, slot=2, byte=0, type=uint16]
        signal Echo [from=Device, slot=1, byte=0, type=uint16]
        when Echo == 0x1234
        force Word = 0xbeef
        when Echo == 0xbeef && Word == 0x1234
        wait 500ms
        release Word
        when Echo == 0x1234";
    let mut bridge = rig.bridge(&[&scratch.write("test.seq", steps), &"--linger", &"30s"]);
    let _device = pnio_device(&rig, "");
    let mut controller = profinet_py(&rig, "");
    controller.await_line("echo beef");
    controller.await_line("echo 1234");
    bridge.await_line("all tests are over");
    assert_eq!(bridge.interrupt().status, PASS);
}

#[test]
#[ignore = "needs root"]
fn a_bridge_that_starts_in_mid_operation_forces_by_an_earlier_layout() {
    let (rig, mut fixture) = (Rig::new(), Fixture::new(""));
    let (mut left, right) = (rig.port(Side::Left, "left0"), rig.port(Side::Right, "right0"));
    let steps = "participant Device
        signal A [from=Device, slot=5, byte=0, bit=3]
        force A = true
        when A";
    let test = fixture.scratch.write("test.seq", steps);
    let bridge =
        rig.bridge(&[&test, &"--layout", &fixture.save("earlier.pcap"), &"--linger", &"0"]);
    for (sent, forced) in [(0x01, 0x09), (0x08, 0x08)] {
        right.send(fixture.inputs(0, 17, &[sent]).last_frame()).unwrap();
        let got = left.receive(WAIT_LIMIT).unwrap().unwrap().bytes.to_vec();
        assert_eq!(got, *fixture.inputs(0, 17, &[forced]).last_frame());
    }
    assert_eq!(bridge.wait().status, PASS);
}

/// Starts `petriwire` on a mock GPIO chip, and returns the file that drives its line.
fn with_chip(rig: &Rig, scratch: &Scratch, line: &str, steps: &str) -> (Process, File) {
    let build =
        "cc -shared -fPIC -o chip.so \"$0\" -ldl -lpthread && rm -f script && mkfifo script";
    let mut shell = Command::new("sh");
    shell
        .current_dir(scratch.path(""))
        .args(["-c", build])
        .arg(project("tests/signals/gpio_chip.c"));
    assert_eq!(run(&mut shell).stderr, "");
    let chip = scratch.write("chip", "");
    scratch.write("test.seq", format!("signal Trigger [line=\"{}:17\"]\n{steps}", chip.display()));

    let mut command = rig.command(Side::Mid, PETRIWIRE);
    command.current_dir(scratch.path("")).args(line.split(' '));
    command.env("LD_PRELOAD", scratch.path("chip.so")).env("CHIP_SCRIPT", "script");
    let mut process = Process::spawn(&mut command);
    process.await_line("ready");
    (process, File::create(scratch.path("script")).unwrap())
}

#[test]
#[ignore = "needs root and a C compiler"]
fn edges_and_frames_are_handled_in_order_and_replay_the_same() {
    let (rig, scratch) = (Rig::new(), Scratch::new());
    let (left, mut right) = (rig.port(Side::Left, "left0"), rig.port(Side::Right, "right0"));
    let frame = Fixture::new("").inputs(0, 0, &[]).last_frame().clone();
    let steps =
        "when !Trigger\nAny(*->*) expect !Trigger\nwhen Trigger\nwhen !Trigger [within=20s]";
    let line = "bridge left1 right1 test.seq --record run.pcapng --linger 0 --json";
    let (bridge, mut script) = with_chip(&rig, &scratch, line, steps);
    left.send(&frame).unwrap();
    assert!(right.receive(WAIT_LIMIT).unwrap().is_some());
    script.write_all(b"10").unwrap();
    let live = bridge.wait();
    assert_eq!(live.status, PASS, "{live:#?}");

    let (recording, test) = (scratch.path("run.pcapng"), scratch.path("test.seq"));
    let replay = ["replay", "run.pcapng", "test.seq", "--json"];
    let replayed = run(Command::new(PETRIWIRE).current_dir(scratch.path("")).args(replay));
    assert_eq!(replayed.json()["tests"][0]["steps"], live.json()["tests"][0]["steps"]);
    assert_eq!(replayed.status, PASS);
    let listing = petriwire(&[&"signals", &recording, &test, &"--json"]).json();
    let changes = listing["signals"][0]["changes"].as_array().unwrap().iter();
    let changes: Vec<_> =
        changes.map(|one| (one["time"].as_f64().unwrap() > 0.0, one["value"] == true)).collect();
    assert_eq!(changes, [(false, false), (true, true), (true, false)]);
}

#[test]
#[ignore = "needs root and a C compiler"]
fn lost_edges_make_a_test_inconclusive() {
    let (rig, scratch) = (Rig::new(), Scratch::new());
    let (watch, mut script) = with_chip(&rig, &scratch, "watch -i left1 test.seq", "when Trigger");
    script.write_all(b"xx1").unwrap();
    let ran = watch.wait();
    assert!(ran.status == INCONCLUSIVE && ran.stdout.contains("were lost"), "{ran:#?}");
}

#[test]
#[ignore = "needs root"]
fn a_line_that_cannot_be_watched_is_named() {
    let (rig, scratch) = (Rig::new(), Scratch::new());
    let not_a_chip = format!("{}:1", scratch.write("chip", "").display());
    let absent = format!("{}:1", scratch.path("absent").display());
    for (line, message) in
        [("D0", "gpiochip0:17"), (&absent, "there is no"), (&not_a_chip, "not a GPIO chip")]
    {
        let test = scratch.write("test.seq", format!("signal T [line=\"{line}\"]\nwhen T"));
        let ran = rig.petriwire(Side::Mid, &[&"watch", &"-i", &"left1", &test]).wait();
        assert!(ran.status == BAD_INPUT && ran.stderr.contains(message), "{ran:#?}");
    }
}
