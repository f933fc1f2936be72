//! An error shows its position, its line, a caret, and the closest known name.

use super::{CONNECT, HEAD, assert_error, assert_errors, folder, load};
use crate::Loader;

#[test]
fn the_caret_counts_letters_and_not_bytes() {
    let result = load("\u{feff}participant Förderband\r\n\r\nAny(Förderband->Tür)\r\n");
    assert_error(result, &["test.seq:3:17", "3 | Any(Förderband->Tür)\n  |                 ^^^\n"]);
}

#[test]
fn all_errors_are_reported_at_once_each_in_its_own_file() {
    let result = load(format!("{HEAD}Conect(*->*)\n{CONNECT}\n{CONNECT} where ip.scr\n"));
    assert_error(result, &["test.seq:3:1", "test.seq:5:38"]);
    let library = folder(&[("own.seq", b"\nmessage Mine = ip.scr")]);
    let test = "#import own\nAny(*->*)";
    let result = Loader::new().include(library.path()).add_text("test.seq", test).finish();
    assert_error(result, &["own.seq:2:16"]);
}

#[test]
fn control_characters_do_not_reach_the_terminal() {
    let error = assert_error(load("Any(*->*) where \x1b[2J \u{202e}\n"), &["test.seq:1:17"]);
    assert!(!error.contains(['\x1b', '\u{202e}']), "{error:?}");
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
        ("neg_begin\nSTEP: erase\nneg_end", "is not allowed inside `neg`"),
        ("participant Device", "defined twice"),
        ("message M = M\nM(*->*)", "refers to itself"),
        ("const X = Y\nconst Y = X\nwait X", "refers to itself"),
        ("sequence_begin S(A)\nref S(A)\nsequence_end\nref S(Device)", "`S` calls itself"),
        (
            "sequence_begin S\nref T\nsequence_end\nsequence_begin T\nref S\nsequence_end",
            "calls itself",
        ),
        ("sequence_begin S(A, B)\nAny(A->B)\nsequence_end\nref S(Device)", "takes 2 participant"),
    ]);
}

#[test]
fn a_wrong_binding_is_explained() {
    let test = format!("{HEAD}{CONNECT}");
    for (binding, part) in [
        ("Device", "NAME=VALUE"),
        ("Devise=dev1", "did you mean `Device`"),
        ("Device=", "cannot be empty"),
        ("Device=192.0.2", "not an IP address"),
        ("Device=02:00:00:00:02", "not a MAC address"),
        ("Device=01:0e:cf:00:00:00", "multicast"),
    ] {
        let result = Loader::new().bind(binding).add_text("test.seq", &test).finish();
        assert_error(result, &["--bind", part]);
    }
}
