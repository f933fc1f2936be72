//! The bridge on real interfaces with every back end, `watch`, and capture files.
//!
//! The bridge's logic has unit tests on a cable in memory, in `crates/runner/src/live/tests`.

mod actions;
mod captures;
mod downgrades;
mod ports;
mod recording;
mod suites;
mod transparency;
mod watch;

use std::path::PathBuf;

use petriwire_ports::PacketPort;

use crate::rig::{LEFT_MAC, Process, RIGHT_MAC, Rig, RigLock, Side, WAIT_LIMIT};
use crate::support::{Ran, Scratch};

const BACKENDS: &[&str] =
    if cfg!(feature = "pcap") { &["kernel", "packet", "pcap"] } else { &["kernel", "packet"] };

/// Frame IDs. The scenarios here apply actions to the first, only match the second, and end at the
/// third.
const TOUCHED: u16 = 0x8001;
const WATCHED: u16 = 0x8002;
const LAST: u16 = 0x8003;

const PRELUDE: &str = "\
message Touched = pn_rt.frame_id == 0x8001
message Watched = pn_rt.frame_id == 0x8002
message Last = pn_rt.frame_id == 0x8003
";

/// A rig in which the test itself sends and receives at both ends.
struct Bench {
    backend: &'static str,
    left: PacketPort,
    right: PacketPort,
    scratch: Scratch,
    rig: Rig,
}

/// The back ends run side by side, each in its own rig, and in a thread with its name.
fn on_every_backend(test: impl Fn(&mut Bench) + Sync) {
    let turn = RigLock::take();
    std::thread::scope(|scope| {
        for backend in BACKENDS {
            let thread = std::thread::Builder::new().name(format!("back end {backend}"));
            let run = || test(&mut Bench::in_rig(Rig::with_lock(&turn), backend));
            thread.spawn_scoped(scope, run).unwrap();
        }
    });
}

impl Bench {
    fn new(backend: &'static str) -> Self {
        Self::in_rig(Rig::new(), backend)
    }

    fn in_rig(rig: Rig, backend: &'static str) -> Self {
        let (left, right) = (rig.port(Side::Left, "left0"), rig.port(Side::Right, "right0"));
        Self { backend, left, right, scratch: Scratch::new(), rig }
    }

    fn scenario(&self, name: &str, steps: &str) -> PathBuf {
        self.scratch.write(&format!("{name}.seq"), format!("{PRELUDE}{steps}\n"))
    }

    /// Starts the bridge with JSON output. It forwards until it is interrupted.
    fn bridge(&self, args: &[&dyn AsRef<std::ffi::OsStr>]) -> Process {
        let usual: [&dyn AsRef<_>; _] =
            [&"--backend", &self.backend, &"--json", &"--linger", &"1h"];
        self.rig.bridge(&[&usual, args].concat())
    }

    /// Starts the bridge with JSON output. It ends with its last test.
    fn run(&self, args: &[&dyn AsRef<std::ffi::OsStr>]) -> Process {
        let usual: [&dyn AsRef<_>; _] = [&"--backend", &self.backend, &"--json", &"--linger", &"0"];
        self.rig.bridge(&[&usual, args].concat())
    }

    /// Sends a frame from the left, and asserts that it is the next frame on the right.
    #[track_caller]
    fn assert_crosses(&mut self, frame: &[u8]) {
        self.left.send(frame).unwrap();
        assert_eq!(next_frame(&mut self.right), frame);
    }
}

#[track_caller]
fn next_frame(port: &mut PacketPort) -> Vec<u8> {
    port.receive(WAIT_LIMIT).unwrap().expect("a frame should come").bytes.to_vec()
}

/// A frame from left to right: `head` follows the addresses, and a pattern fills it up to `len`.
fn frame(head: &[u8], len: usize) -> Vec<u8> {
    let mut frame = [&RIGHT_MAC, &LEFT_MAC, head].concat();
    frame.extend((frame.len()..len).map(|at| at as u8));
    frame
}

/// The same frame from the other side.
fn reversed(mut frame: Vec<u8>) -> Vec<u8> {
    frame[6..12].copy_from_slice(&RIGHT_MAC);
    if frame[..6] == RIGHT_MAC {
        frame[..6].copy_from_slice(&LEFT_MAC);
    }
    frame
}

/// A priority-tagged cyclic frame with a serial number in its data.
fn cyclic(id: u16, serial: u32) -> Vec<u8> {
    let head = [&[0x81, 0, 0xc0, 0, 0x88, 0x92][..], &id.to_be_bytes(), &serial.to_be_bytes()];
    [frame(&head.concat(), 60), vec![0, 0, 0x35, 0]].concat()
}

fn verdicts(ran: &Ran) -> Vec<String> {
    let tests = ran.json()["tests"].as_array().unwrap().clone();
    tests.iter().map(|test| test["verdict"].as_str().unwrap().to_owned()).collect()
}

/// Asserts that a test is inconclusive for a reason with these words.
#[track_caller]
fn assert_inconclusive(ran: &Ran, test: usize, words: &str) {
    let result = &ran.json()["tests"][test];
    assert_eq!(result["verdict"], "inconclusive", "{ran:#?}");
    assert!(result["reason"].as_str().unwrap().contains(words), "{ran:#?}");
}
