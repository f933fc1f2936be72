//! Syntax from other languages gets a hint that shows ours.

use super::assert_errors;

#[test]
fn statements_get_hints() {
    assert_errors(&[
        ("#include profinet", "write `#import NAME`"),
        ("#import <profinet>", "write only the name"),
        ("# remark", "a comment starts with `//`"),
        ("/* remark */", "a comment starts with `//`"),
        ("STEP # remark", "a comment starts with `//`"),
        ("Controller -> Device : ConnectReq", "`ConnectReq(Controller->Device)`"),
        ("Controller->>Device: ConnectReq", "`ConnectReq(Controller->Device)`"),
        ("sleep 5s", "`wait 500ms`"),
        ("loop [min=1]", "write `loop_begin`"),
        ("loop_begin {", "no braces"),
        ("loop_begin 3", "`[min=1, max=3]`"),
        ("loop_begin(min=1)", "`[min=1, max=3]`"),
        ("else", "`alt_next`"),
        ("end", "an end of its own"),
        ("participant valve-1", "`[name=\"valve-1\"]`"),
        ("participant A mac=00:1b:1b:35:84:10", "write options in square brackets"),
        ("ref S(Controller->Device)", "`ref Startup(Controller, Device)`"),
    ]);
}

#[test]
fn steps_get_hints() {
    assert_errors(&[
        ("ConnectReq(Device<-Controller)", "the sender comes first"),
        ("Startup(Controller, Device)", "a sequence is used with `ref`"),
        ("STEP within 1s", "`[within=1s]`"),
        ("STEP [within: 1s]", "`[within=1s]`"),
        ("STEP [within=1,5s]", "`1.5s`"),
        ("STEP: delay 1,5s", "`1.5s`"),
        ("STEP: delay 100 ms", "with no space"),
        ("STEP: delay 1s, duplicate", "a `;` separates the actions"),
        ("STEP: modify pn_io.send_clock_factor == 3", "write one `=`"),
        ("STEP: modify pn_io.sendclock = 3", "did you mean `pn_io.send_clock_factor`?"),
        ("STEP; STEP", "a line of its own"),
    ]);
}
