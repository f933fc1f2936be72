//! A wrong command line or scenario gives exit status 2, and names the file and the cause.

use super::{CONNECT, HEAD, assert_refused, run_in};
use crate::support::Scratch;

fn folder() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("test.seq", format!("{HEAD}{CONNECT}"));
    scratch.write("papers/notes.txt", "");
    scratch
}

#[test]
fn swapped_missing_or_wrong_arguments_are_named() {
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
        (&["replay", "CAPTURE", "test.seq", "--bind", "Devise=a"], &["--bind", "`Device`?"]),
    ];
    for (args, parts) in cases {
        assert_refused(&run_in(&scratch, args), parts);
    }
}

#[test]
fn no_output_replaces_an_input() {
    let scratch = folder();
    let capture = std::fs::read(crate::support::project(super::CAPTURE)).unwrap();
    scratch.write("own.pcap", &capture);
    for flag in ["--write", "--junit", "--html"] {
        for input in ["./test.seq", "./own.pcap"] {
            let ran = run_in(&scratch, &["replay", "own.pcap", "test.seq", flag, input]);
            assert_eq!(ran.status, 2, "{flag} {input}: {ran:#?}");
        }
    }
    assert_eq!(std::fs::read(scratch.path("own.pcap")).unwrap(), capture);
    assert!(std::fs::read_to_string(scratch.path("test.seq")).unwrap().ends_with(CONNECT));
}

#[test]
fn a_scenario_name_without_extension_or_prefix_gets_a_hint() {
    let scratch = Scratch::new();
    scratch.write("own.seq", "Any(*->*)");
    assert_refused(&run_in(&scratch, &["replay", "CAPTURE", "own"]), &["`own.seq`?"]);
    assert_refused(
        &run_in(&scratch, &["replay", "CAPTURE", "data_hold"]),
        &["`builtin:data_hold`?"],
    );
}

#[test]
fn an_error_is_printed_in_the_style_of_rustc() {
    let scratch = Scratch::new();
    scratch.write("test.seq", format!("{HEAD}ConnectReq(Controller->Devise)\n"));
    let expected = "\
error: unknown participant `Devise`
 --> test.seq:3:24
  |
3 | ConnectReq(Controller->Devise)
  |                        ^^^^^^
  |
  = help: did you mean `Device`?
";
    for command in [&["check", "test.seq"][..], &["replay", "CAPTURE", "test.seq"]] {
        let ran = run_in(&scratch, command);
        assert_eq!((ran.status, &*ran.stderr), (2, expected));
    }
}
