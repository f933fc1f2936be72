//! Reports and diagrams, as the binary writes them.

pub mod browser;
mod clicks;
mod draw;
mod explanations;
mod files;
mod live;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use petriwire_ports::Record;
use petriwire_ports::capture::Writer;

use crate::support::{Ran, Scratch, petriwire};

const REFUSED: &str = "captures/p-net_bad_send_clock.pcap";
const STARTUP: &str = "captures/p-net_data_hold_expired.pcap";
const NESTED: &str = "tests/reports/nested.seq";
const SCRIPT: &str = "<script>window.hacked=1</script>";

/// Its steps start in line 3.
fn scenario(scratch: &Scratch, name: &str, steps: &str) -> PathBuf {
    let text = format!("#import profinet\nparticipant Controller, Device\n{steps}\n");
    scratch.write(&format!("{name}.seq"), text)
}

/// One frame each millisecond.
fn capture(scratch: &Scratch, frames: impl IntoIterator<Item = Vec<u8>>) -> PathBuf {
    let path = scratch.path("made.pcapng");
    let mut writer = Writer::create(&path).unwrap();
    for (at, frame) in (0..).zip(frames) {
        writer
            .write(&Record::ethernet(1_700_000_000_000_000_000 + at * 1_000_000, &frame))
            .unwrap();
    }
    writer.finish().unwrap();
    path
}

fn profinet(from: u8, to: u8, frame_id: u16, payload: &[u8]) -> Vec<u8> {
    let header = [2, 0, 0, 0, 0, to, 2, 0, 0, 0, 0, from, 0x88, 0x92];
    [&header[..], &frame_id.to_be_bytes(), payload].concat()
}

fn cyclic(from: u8, to: u8, frame_id: u16, counter: u16) -> Vec<u8> {
    profinet(from, to, frame_id, &[&[0; 40][..], &counter.to_be_bytes(), &[0x35, 0]].concat())
}

fn identify_response(from: u8, to: u8, name: &str) -> Vec<u8> {
    let (length, padding) = (name.len() as u8 + 2, vec![0; name.len() % 2]);
    let header =
        [5, 1, 0, 0, 0, 1, 0, 0, 0, length + 4 + padding.len() as u8, 2, 2, 0, length, 0, 0];
    profinet(from, to, 0xfeff, &[&header[..], name.as_bytes(), &padding].concat())
}

/// Replays a failure in which a station and the scenario's text hold markup and terminal codes.
/// Leaves `page.html` and `junit.xml`.
fn replay_with_markup(scratch: &Scratch) -> Ran {
    let capture = capture(scratch, [identify_response(2, 1, &format!("{SCRIPT}\x1b[2J"))]);
    let steps = format!(
        "// {SCRIPT}\nDcpIdentifyRes(Device->Controller) expect pn_dcp.suboption_device_nameofstation == \"]]>\""
    );
    let (page, junit) = (scratch.path("page.html"), scratch.path("junit.xml"));
    let scenario = scenario(scratch, "<b>", &steps);
    petriwire(&[&"replay", &capture, &scenario, &"--html", &page, &"--junit", &junit])
}

fn draw_to(scenario: impl AsRef<OsStr>, path: &Path, is_net: bool) -> Ran {
    let args: [&dyn AsRef<OsStr>; 5] = [&"draw", &scenario, &"-o", &path, &"--net"];
    petriwire(&args[..4 + usize::from(is_net)])
}

fn read(scratch: &Scratch, name: &str) -> String {
    std::fs::read_to_string(scratch.path(name)).unwrap()
}

/// The text of every element with this name. The XML must be well formed.
fn texts(xml: &str, element: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(xml).unwrap_or_else(|error| panic!("{error}: {xml}"));
    let elements = document.descendants().filter(|node| node.has_tag_name(element));
    elements.map(|node| node.text().unwrap_or_default().to_owned()).collect()
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no `{part}` in:\n{text}");
    }
}
