//! A mistake is shown with its place, its line, a caret, and the nearest known name.

use super::{CONNECT, HEAD, assert_errors, assert_refused, inside, replay};
use crate::support::Scratch;

#[test]
fn an_error_looks_like_rustcs() {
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
        let ran = inside(&scratch, command);
        assert_eq!((ran.status, &*ran.stderr), (2, expected));
    }
}

#[test]
fn the_caret_counts_letters_and_not_bytes() {
    let ran = replay("\u{feff}participant Förderband\r\n\r\nAny(Förderband->Tür)\r\n");
    assert_refused(&ran, &["test.seq:3:17", "3 | Any(Förderband->Tür)\n  |                 ^^^\n"]);
}

#[test]
fn all_mistakes_come_at_once_each_in_its_own_file() {
    let ran = replay(format!("{HEAD}Conect(*->*)\n{CONNECT}\n{CONNECT} where ip.scr\n"));
    assert_refused(&ran, &["test.seq:3:1", "test.seq:5:38"]);
    let scratch = Scratch::new();
    scratch.write("lib/own.seq", "\nmessage Mine = ip.scr");
    scratch.write("test.seq", "#import own\nAny(*->*)");
    assert_refused(&inside(&scratch, &["check", "-I", "lib", "test.seq"]), &["own.seq:2:16"]);
}

#[test]
fn a_file_cannot_steer_the_terminal() {
    let ran = replay("Any(*->*) where \x1b[2J \u{202e}\n");
    assert_refused(&ran, &["test.seq:1:17"]);
    assert!(!ran.stderr.contains(['\x1b', '\u{202e}']), "{ran:?}");
}

#[test]
fn unknown_names_get_the_nearest_known_one() {
    assert_errors(&[
        ("ConnectRequest(Controller->Device)", "did you mean `ConnectReq`?"),
        ("ConnectReq(controller->Device)", "did you mean `Controller`?"),
        ("ConnectReq(PLC->Device)", "declare it with `participant PLC`"),
        ("STEP where pn_io.eror_code == 0", "did you mean `pn_io.error_code`?"),
        ("STEP as call\nSTEP where cal.ip.src == ip.src", "did you mean `call`?"),
        ("STEP expect OK", "did you mean `Ok`?"),
        ("STEP [witin=1s]", "did you mean `within`?"),
        ("STEP: Erase", "did you mean `erase`?"),
        ("STEP were ip", "did you mean `where`?"),
        ("#import Profinet", "did you mean `profinet`?"),
        ("Loop_Begin\nSTEP\nloop_end", "did you mean `loop_begin`?"),
    ]);
}

#[test]
fn types_and_ranges_are_checked_before_a_run() {
    assert_errors(&[
        ("STEP: modify pn_io.send_clock_factor = 70000", "it holds 0 to 65535"),
        ("STEP: delay 100", "give it a unit"),
        ("STEP [within=-1s]", "below zero"),
        ("STEP [within=1s, within=2s]", "given twice"),
        ("STEP where ip.src == 192.168.0.256", "not an IPv4 address"),
        ("STEP where pn_io.cminitiator_station_name == plc1", "a string needs quotes"),
        ("STEP where pn_io.cminitiator_station_name == “plc1”", "typographic quotes"),
        ("STEP where pn_io.error_code = 0", "write `==`"),
        ("participant A [mac=00:1b:1b:35:84]", "not a MAC address"),
        ("loop_begin [min=3, max=2]\nSTEP\nloop_end", "`max` is below `min`"),
        ("wait 1s * (1 / 0)", "divides by zero"),
    ]);
}

#[test]
fn the_structure_is_checked() {
    assert_errors(&[
        ("loop_begin\nSTEP", "never closed"),
        ("loop_begin\nSTEP\npar_end", "`loop_begin` in line 3 is still open"),
        ("neg_begin\nSTEP: erase\nneg_end", "cannot stand inside `neg`"),
        ("participant Device", "defined twice"),
        ("message M = M\nM(*->*)", "defined by itself"),
        ("const X = Y\nconst Y = X\nwait X", "defined by itself"),
        ("sequence_begin S(A)\nref S(A)\nsequence_end\nref S(Device)", "`S` calls itself"),
        (
            "sequence_begin S\nref T\nsequence_end\nsequence_begin T\nref S\nsequence_end",
            "calls itself",
        ),
        ("sequence_begin S(A, B)\nAny(A->B)\nsequence_end\nref S(Device)", "takes 2 participant"),
    ]);
}
