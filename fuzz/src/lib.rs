//! Code that the fuzz targets share.
//!
//! A target that takes frames reads its input as a capture file. So a failing input opens in
//! Wireshark, and `petriwire` can replay it.

use std::io::Cursor;
use std::path::{Path, PathBuf};

use libfuzzer_sys::fuzzer_mutate;
use petriwire_engine::{Engine, StopReason};
use petriwire_ports::capture::{ETHERNET, Reader, Record};
use petriwire_scenario::Suite;
use petriwire_verify::{Budget, Component, Composition, CtlProperty};
use petriwire_wire::{Decoder, Frame, Packet};
use tempfile::NamedTempFile;

/// Keeps the verification of one input short.
const MAX_STATES: usize = 200;
/// How many bytes one mutation may add to a frame.
const MAX_GROWTH: usize = 64;

/// A path relative to the root of the repository.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// For the readers that take a path. The file is deleted when the result is dropped.
pub fn temporary_file(content: &[u8]) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    file
}

/// The frames of a capture file, up to its first error.
pub struct Capture(Vec<(Record<'static>, Vec<u8>)>);

impl Capture {
    /// A file that is not a capture has no frames.
    pub fn parse(file: &[u8]) -> Self {
        let mut frames = Vec::new();
        if let Ok(mut reader) = Reader::from_stream("input", Cursor::new(file.to_vec())) {
            while let Ok(Some(record)) = reader.next_record() {
                frames.push((Record { bytes: &[], ..record }, record.bytes.to_vec()));
            }
        }
        Self(frames)
    }

    /// The frames in file order.
    pub fn frames(&self) -> impl Iterator<Item = Frame<'_>> {
        self.0.iter().map(|(record, bytes)| {
            let Record { number, time, link_type, original_len, .. } = *record;
            Frame { number, time, link_type, original_len, bytes }
        })
    }

    /// Encodes the frames as a pcap file with nanosecond timestamps.
    fn to_pcap(&self) -> Vec<u8> {
        let link_type = self.0.first().map_or(ETHERNET, |(record, _)| record.link_type);
        let header = [0xa1b2_3c4d, 2 | 4 << 16, 0, 0, 262_144, link_type];
        let mut file = header.map(u32::to_le_bytes).concat();
        for Frame { time, original_len, bytes, .. } in self.frames() {
            let (seconds, nanos) = (time / 1_000_000_000, time % 1_000_000_000);
            let header = [seconds as u32, nanos as u32, bytes.len() as u32, original_len];
            file.extend(header.map(u32::to_le_bytes).concat());
            file.extend(bytes);
        }
        file
    }
}

/// A libFuzzer mutator that keeps a capture valid: it mutates, removes, repeats or moves one
/// frame. Sometimes it mutates the raw file, which reaches the timestamps and the link type.
pub fn mutate_capture(data: &mut [u8], size: usize, max_size: usize, seed: u32) -> usize {
    let mut capture = Capture::parse(&data[..size]);
    let (frames, choice, seed) = (&mut capture.0, seed % 16, seed as usize / 16);
    if frames.is_empty() || choice < 2 {
        return fuzzer_mutate(data, size, max_size);
    }
    let (at, other) = (seed % frames.len(), seed / frames.len() % frames.len());
    match choice {
        2 | 3 => drop(frames.remove(at)),
        4 => frames.insert(at, frames[at].clone()),
        5 => {
            let (first, second) = (frames[at].0.time, frames[other].0.time);
            frames.swap(at, other);
            (frames[at].0.time, frames[other].0.time) = (first, second);
        }
        _ => {
            let (record, bytes) = &mut frames[at];
            let len = bytes.len();
            let uncaptured = record.original_len - len as u32;
            bytes.resize(len + MAX_GROWTH, 0);
            let new_len = fuzzer_mutate(bytes, len, len + MAX_GROWTH);
            bytes.truncate(new_len);
            record.original_len = uncaptured.saturating_add(new_len as u32);
        }
    }
    let file = capture.to_pcap();
    let len = file.len().min(max_size);
    data[..len].copy_from_slice(&file[..len]);
    len
}

/// Decodes a frame, and visits each packet of it. A TCP segment can complete several.
pub fn for_each_packet(decoder: &mut Decoder, frame: Frame, mut visit: impl FnMut(&Packet)) {
    let mut packet = decoder.decode(frame);
    visit(&packet);
    while packet.has_more() {
        packet = decoder.next_message(frame);
        visit(&packet);
    }
}

/// Runs all tests of a suite together on a capture, and formats their outcomes.
pub fn run_tests(suite: &Suite, capture: &Capture) {
    let mut engine = Engine::new(suite);
    let tests = 0..suite.tests().len();
    let mut now = capture.frames().next().map_or(0, |frame| frame.time);
    engine.keep_trace(true);
    tests.clone().for_each(|test| engine.start(test, now));
    for frame in capture.frames() {
        now = now.max(frame.time);
        engine.handle_frame(frame, 0);
        while engine.poll_transmit().is_some() {}
    }
    for test in tests {
        engine.stop(test, now, StopReason::InputEnded);
        let outcome = engine.take_outcome(test).expect("a stopped test has an outcome");
        petriwire_report::text(&outcome, false);
        petriwire_report::json(&[outcome]);
    }
    assert!(!engine.is_holding(), "frames are still held after the last test");
}

/// Parses a PNML text and the properties, and verifies the net within a small budget.
pub fn verify_pnml(text: &str, properties: &[CtlProperty]) {
    let components = Component::parse(Path::new("input.pnml"), text);
    match components.and_then(|components| Composition::new(components, properties)) {
        Ok(composition) => drop(composition.verify(Budget::of(MAX_STATES))),
        Err(error) => assert!(!error.render(false).is_empty()),
    }
}
