//! Tests of whole reports, on outcomes from the engine.

mod diagrams;
mod escaping;
mod explanations;
mod trace_diagram;

use std::path::Path;

use petriwire_engine::{Engine, Outcome, StopReason};
use petriwire_ports::capture::Reader;
use petriwire_scenario::{Loader, Suite};
use petriwire_wire::Frame;

/// The time and the bytes of each frame.
type Frames = Vec<(i64, Vec<u8>)>;

const REFUSED: &str = "p-net_bad_send_clock.pcap";
const STARTUP: &str = "p-net_data_hold_expired.pcap";

/// Compiles the file `NAME.seq`, in which `steps` start in line 3.
fn compile(name: &str, steps: &str) -> Suite {
    let source = ["#import profinet", "participant Controller, Device", steps].join("\n");
    Loader::new().add_text(&format!("{name}.seq"), &source).finish().unwrap()
}

fn read_capture(name: &str) -> Frames {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../captures").join(name);
    let (mut reader, mut frames) = (Reader::open(&path).unwrap(), Vec::new());
    while let Some(record) = reader.next_record().unwrap() {
        frames.push((record.time, record.bytes.to_vec()));
    }
    frames
}

fn one_per_millisecond(frames: impl IntoIterator<Item = Vec<u8>>) -> Frames {
    (0..).map(|index| 1_700_000_000_000_000_000 + index * 1_000_000).zip(frames).collect()
}

fn run(suite: &Suite, frames: &Frames) -> Outcome {
    let mut engine = Engine::new(suite);
    engine.keep_trace(true);
    engine.start(0, frames[0].0);
    for (number, (time, bytes)) in (1..).zip(frames) {
        engine.handle_frame(Frame::ethernet(number, *time, bytes), 0);
    }
    engine.stop(0, frames[frames.len() - 1].0, StopReason::InputEnded);
    engine.take_outcome(0).unwrap()
}

/// A PROFINET frame between the stations whose MAC addresses end in `from` and `to`.
fn profinet(from: u8, to: u8, parts: &[&[u8]]) -> Vec<u8> {
    [vec![2, 0, 0, 0, 0, to, 2, 0, 0, 0, 0, from, 0x88, 0x92], parts.concat()].concat()
}

fn cyclic(from: u8, to: u8, frame_id: u16, counter: u16) -> Vec<u8> {
    profinet(from, to, &[&frame_id.to_be_bytes(), &[0; 40], &counter.to_be_bytes(), &[0x35, 0]])
}

fn identify_response(from: u8, to: u8, name: &str) -> Vec<u8> {
    let (length, padding) = (name.len() as u8 + 2, vec![0; name.len() % 2]);
    let header = [0xfe, 0xff, 5, 1, 0, 0, 0, 1, 0, 0, 0, length + 4 + padding.len() as u8];
    profinet(from, to, &[&header, &[2, 2, 0, length, 0, 0], name.as_bytes(), &padding])
}

/// The text of every element with this name. Panics unless the XML is well-formed.
fn texts(xml: &str, name: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(xml).expect(xml);
    let elements = document.descendants().filter(|node| node.has_tag_name(name));
    elements.map(|element| element.text().unwrap_or_default().into()).collect()
}

#[track_caller]
fn assert_contains(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no `{part}` in:\n{text}"));
}
