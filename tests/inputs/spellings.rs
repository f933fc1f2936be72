//! Encoding, line breaks and spacing do not change what a scenario means.

use super::{assert_refused, replay, run_in};
use crate::support::Scratch;

const CLEAN: &str = "\
// Prüft das Förderband, für 5 €.
#import profinet
participant Steuerung [mac=02:00:00:00:00:01]
participant Förderband [name=\"dev1\"]

ConnectReq(Steuerung->Förderband): erase
loop_begin [min=1, max=2]
  Ping(Steuerung->Förderband): erase
loop_end
ConnectReq(Steuerung->Förderband) [within=20000000us]
";

/// Asserts that the same lines fire on the same frames as with [`CLEAN`].
#[track_caller]
fn assert_as_clean(file: impl AsRef<[u8]>) {
    let ran = replay(&file);
    assert_eq!(ran.status, 0, "{}\n{ran:#?}", file.as_ref().escape_ascii());
    let json = ran.json();
    let steps = json["tests"][0]["steps"].as_array().unwrap().iter();
    let fired = steps.map(|step| ["line", "frame"].map(|key| step[key].as_u64().unwrap()));
    assert_eq!(fired.collect::<Vec<_>>(), [[6, 3], [8, 4], [8, 5], [10, 8]]);
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

fn windows_1252(text: &str) -> Vec<u8> {
    text.chars().map(|c| if c == '€' { 0x80 } else { u8::try_from(c).unwrap() }).collect()
}

#[test]
fn in_every_encoding() {
    let (windows, marked) = (CLEAN.replace('\n', "\r\n"), format!("\u{feff}{CLEAN}"));
    assert_as_clean(CLEAN);
    assert_as_clean(&marked);
    assert_as_clean(windows_1252(&windows));
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        assert_as_clean(utf16(&marked, order));
        assert_as_clean(utf16(&windows, order));
    }
}

#[test]
fn with_any_line_ends_and_spaces() {
    assert_as_clean(CLEAN.trim_end());
    for (old, new) in [
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("\n", " \t\n"),
        ("\n", "; // remark\n"),
        (" ", "\t"),
        (" ", "\u{a0}"),
        ("->", " -> "),
        ("->", "→"),
        ("(", " ( "),
        ("=", " = "),
        (": erase", ":erase"),
        ("us]", "µs]"),
    ] {
        assert_as_clean(CLEAN.replace(old, new));
    }
}

#[test]
fn with_a_mac_address_in_any_spelling() {
    let scratch = Scratch::new();
    let capture = std::fs::read(crate::support::project(super::CAPTURE)).unwrap();
    let mut with_letters = capture.clone();
    for at in (0..capture.len()).filter(|&at| capture[at..].starts_with(&[2, 0, 0, 0, 0, 1])) {
        with_letters[at + 1] = 0xab;
    }
    scratch.write("lettered.pcap", with_letters);
    scratch.write("free.seq", "#import profinet\nparticipant C\nConnectReq(C->*)");
    for (mac, status) in [
        ("02:ab:00:00:00:01", 0),
        ("02:AB:00:00:00:01", 0),
        ("02-AB-00-00-00-01", 0),
        ("02ab.0000.0001", 0),
        ("02-AB-00-00-00-02", 1),
    ] {
        let declared = format!("#import profinet\nparticipant C [mac={mac}]\nConnectReq(C->*)");
        scratch.write("declared.seq", declared);
        scratch.write(
            "filter.seq",
            format!("#import profinet\nConnectReq(*->*) where eth.src == {mac}"),
        );
        let bind = format!("--bind=C={mac}");
        for args in [&["declared.seq"][..], &["filter.seq"], &["free.seq", &bind]] {
            let ran = run_in(&scratch, &[&["replay", "lettered.pcap"], args].concat());
            assert_eq!(ran.status, status, "{mac} {args:?}: {ran:#?}");
        }
    }
}

#[test]
fn a_test_and_its_import_may_be_saved_differently() {
    let scratch = Scratch::new();
    scratch.write("Prüf stand/Geräte.seq", windows_1252("participant Förderband\r\n"));
    let test = "\u{feff}#import Geräte\r\nAny(Förderband->*)";
    scratch.write("Prüf stand/Anlauf 1.SEQ", utf16(test, u16::to_le_bytes));
    let ran = run_in(&scratch, &["replay", "CAPTURE", "Prüf stand", "--json"]);
    assert_eq!(ran.status, 0, "{ran:#?}");
    assert_eq!(ran.json()["tests"][0]["name"], "Anlauf 1");
}

#[test]
fn an_empty_file_is_not_a_test() {
    assert_refused(&replay(""), &["test.seq", "no test"]);
}
