//! A wrong command line gives exit status 2, and names the file and the cause.

use super::{CONNECT, HEAD, assert_refused, inside};
use crate::support::Scratch;

fn folder() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("test.seq", format!("{HEAD}{CONNECT}"));
    scratch.write("papers/notes.txt", "");
    scratch
}

#[test]
fn swapped_or_missing_files() {
    let scratch = folder();
    let cases: &[(&[&str], &[&str])] = &[
        (&["replay", "test.seq", "CAPTURE"], &["sim_lost_connect.pcap", "swapped"]),
        (&["replay", "test.seq", "test.seq"], &["test.seq", "swapped"]),
        (&["check", "CAPTURE"], &["sim_lost_connect.pcap", "a capture, not a scenario"]),
        (&["learn", "test.seq"], &["test.seq", "not a pcap"]),
        (&["replay", "CAPTURE"], &["<SCENARIO>"]),
        (&["replay", "CAPTURE", "gone.seq"], &["gone.seq", "No such file"]),
        (&["replay", "gone.pcap", "test.seq"], &["gone.pcap", "No such file"]),
        (&["replay", "papers", "test.seq"], &["papers", "a folder"]),
        (&["replay", "CAPTURE", "papers"], &["papers", "no .seq file"]),
        (&["replay", "CAPTURE", "builtin:datahold"], &["did you mean `data_hold`"]),
        (&["replay", "CAPTURE", "test.seq", "-I", "gone"], &["-I gone", "no such folder"]),
    ];
    for (args, parts) in cases {
        assert_refused(&inside(&scratch, args), parts);
    }
}

#[test]
fn a_wrong_binding() {
    let scratch = folder();
    for (binding, part) in [
        ("Device", "NAME=VALUE"),
        ("Devise=dev1", "did you mean `Device`"),
        ("Device=", "cannot be empty"),
        ("Device=192.0.2", "not an IP address"),
        ("Device=02:00:00:00:02", "not a MAC address"),
        ("Device=01:0e:cf:00:00:00", "multicast"),
    ] {
        let ran = inside(&scratch, &["replay", "CAPTURE", "test.seq", "--bind", binding]);
        assert_refused(&ran, &["--bind", part]);
    }
}

#[test]
fn no_output_replaces_an_input() {
    let scratch = folder();
    let capture = std::fs::read(crate::support::project(super::CAPTURE)).unwrap();
    scratch.write("own.pcap", &capture);
    for flag in ["--write", "--junit", "--html"] {
        for input in ["./test.seq", "./own.pcap"] {
            let ran = inside(&scratch, &["replay", "own.pcap", "test.seq", flag, input]);
            assert_eq!(ran.status, 2, "{flag} {input}: {ran:#?}");
        }
    }
    assert_eq!(std::fs::read(scratch.path("own.pcap")).unwrap(), capture);
    assert!(std::fs::read_to_string(scratch.path("test.seq")).unwrap().ends_with(CONNECT));
}

#[test]
fn an_import_cycle_is_shown_whole_and_a_diamond_is_none() {
    let scratch = folder();
    scratch.write("a.seq", "#import b\n#import c\nAny(*->*)");
    scratch.write("b.seq", "#import d");
    scratch.write("c.seq", "#import d");
    scratch.write("d.seq", "participant Device");
    assert_eq!(inside(&scratch, &["replay", "CAPTURE", "a.seq"]).status, 0);
    scratch.write("d.seq", "\n#import a");
    let ran = inside(&scratch, &["replay", "CAPTURE", "a.seq"]);
    assert_refused(&ran, &["d.seq:2:9", "import cycle: a.seq -> b.seq -> d.seq -> a.seq"]);
}
