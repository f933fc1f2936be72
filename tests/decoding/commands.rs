//! `decode` and `fields`, as a user runs them.

use crate::support::{Ran, petriwire};

fn decode(options: &[&str]) -> Ran {
    let mut args: Vec<&dyn AsRef<std::ffi::OsStr>> =
        vec![&"decode", &"captures/p-net_bad_send_clock.pcap"];
    args.extend(options.iter().map(|option| option as &dyn AsRef<std::ffi::OsStr>));
    petriwire(&args)
}

#[test]
fn decode_prints_a_line_a_frame_with_the_status_in_words() {
    let ran = decode(&[]);
    let lines: Vec<_> = ran.stdout.lines().collect();
    assert_eq!((ran.status, lines.len()), (0, 12));
    assert!(
        lines[9].ends_with("Connect refused, bad SendClockFactor in IOCRBlockReq (DB81020A)"),
        "{}",
        lines[9]
    );
}

#[test]
fn decode_prints_the_fields_of_the_frames_that_match() {
    let ran = decode(&[
        "-Y",
        "ConnectReq",
        "-e",
        "frame.number",
        "-e",
        "arp",
        "-e",
        "pn_io.send_clock_factor",
    ]);
    assert_eq!(ran.stdout, "9\t\t33,33\n");
    assert!(
        decode(&["-Y", "frame.number == 9", "-V"])
            .stdout
            .contains("    pn_io.iocr_type = 0x0001  (Input CR)\n")
    );
}

#[test]
fn a_misspelt_field_gets_the_nearest_name() {
    let ran = decode(&["-e", "pn_io.sendclock_factor"]);
    assert_eq!(ran.status, 2);
    assert!(ran.stderr.contains("did you mean `pn_io.send_clock_factor`?"), "{}", ran.stderr);
}

#[test]
fn fields_lists_the_names_that_contain_a_word() {
    let text = petriwire(&[&"fields", &"SEND_CLOCK"]).stdout;
    assert!(text.starts_with("pn_io.send_clock_factor  uint16    modify  Send clock"), "{text}");
    let json = petriwire(&[&"fields", &"--json", &"dcerpc.pkt_type"]).json();
    assert_eq!(json["fields"][0]["values"]["1"], "Ping");
}
