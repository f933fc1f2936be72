//! What a signal's value is, and when a `when` fires.

use super::fixture::*;

const BITS: &str = "signal A [from=Device, slot=1, byte=0, bit=0]
signal B [from=Device, slot=1, subslot=1, byte=0, bit=7]
signal Valve [to=Device, slot=3, byte=1, bit=2]
signal Provider [from=Device, slot=1, status=provider]
signal Consumer [from=Device, slot=1, status=consumer]";

#[test]
fn every_type_reads_as_a_big_endian_number() {
    let mut fixture = Fixture::new("");
    fixture.inputs(10, 2, &[0xc0, 0x20, 0, 0, 0, 0, 0, 1]);
    for (options, value) in [
        ("byte=0", "192"),
        ("byte=0, bit=6", "true"),
        ("byte=0, bit=5, type=bool", "false"),
        ("byte=0, type=int8", "-64"),
        ("byte=0, type=uint16", "0xc020"),
        ("byte=0, type=int16", "-16352"),
        ("byte=4, type=uint32", "1"),
        ("byte=0, type=int32", "-1071644672"),
        ("byte=0, type=uint64", "0xc020000000000001"),
        ("byte=0, type=int64", "-4602678819172646911"),
        ("byte=0, type=float32", "-2.5"),
        ("byte=0, type=float64", "-8.000000000000002"),
        ("byte=1, scale=0.1, offset=-1", "2.2"),
        ("byte=1, scale=10/64", "5"),
        ("byte=1, scale=100/64", "50"),
        ("byte=1, scale=1e-3", "0.032"),
    ] {
        let signal = format!("signal X [from=Device, slot=2, {options}]");
        fixture.expect(&format!("{signal} | when X == {value}"), PASS, "");
        fixture.expect(&format!("{signal} | when X != {value}"), FAIL, "");
    }
    let long = "signal X [from=Device, slot=2, byte=0, type=uint64]";
    fixture.expect(&format!("{long} | when X == 0xc020000000000000"), FAIL, "");
}

#[test]
fn a_when_checks_within_and_after() {
    let mut fixture = Fixture::new(BITS);
    fixture.outputs(5, 0, &[]).inputs(10, 0, &[0]).inputs(20, 0, &[1]).outputs(70, 1, &[4]).inputs(
        200,
        0,
        &[0x81],
    );
    for (steps, status) in [
        ("when A | when Valve [within=50ms]", PASS),
        ("when A | when Valve [within=49ms]", FAIL),
        ("when A | when Valve [after=50ms]", PASS),
        ("when A | when Valve [after=51ms]", FAIL),
        ("when Valve | when A [within=0ms]", PASS),
        ("when A | wait 100ms | when Valve && !B [within=1ms]", PASS),
        ("when B | when !A", FAIL),
        ("when B | when !A [within=1s]", INCONCLUSIVE),
        ("neg_begin | when B && !A | neg_end", PASS),
        ("neg_begin | when B && Valve | neg_end", FAIL),
        ("par_begin | when B | par_next | when Valve [within=70ms] | par_end", PASS),
        ("alt_begin | when B [within=80ms] | alt_next | when Valve | alt_end", PASS),
        ("CyclicData(Device->Controller) where A expect !B", PASS),
        ("CyclicData(Device->Controller) where Valve expect !B", FAIL),
    ] {
        fixture.expect(steps, status, "");
    }
}

#[test]
fn a_signal_has_no_value_while_its_status_is_bad_or_its_frame_is_not_valid() {
    let mut fixture = Fixture::new(BITS);
    fixture.inputs(10, 0, &[0x01, 0x40]).outputs(15, 9, &[0x60]).inputs(20, 0, &[0x01]);
    fixture.last_frame()[DATA_STATUS] &= !0x04;
    fixture.inputs(30, 0, &[0x80]);
    fixture.expect("when A", FAIL, "");
    fixture.expect("when !B", FAIL, "");
    fixture.expect("when !A [after=30ms]", PASS, "");
    fixture.expect("when Provider == 0x40 && Consumer == 0x60 [within=15ms]", PASS, "");
    fixture.expect("when B [within=25ms]", FAIL, "had no value");
}

#[test]
fn truncated_frames_are_inconclusive() {
    let mut fixture = Fixture::new(BITS);
    fixture.inputs(10, 0, &[1]).inputs(20, 0, &[1]);
    for length in [DATA, DATA + 4, DATA_STATUS] {
        fixture.snap_length = length;
        for steps in ["when A", "neg_begin | when A | neg_end", "CyclicData(*->*) where A"] {
            fixture.expect(steps, INCONCLUSIVE, "");
        }
    }
    let ran = fixture.petriwire("", "signals plant.pcap");
    assert!(ran.status == INCONCLUSIVE && ran.stderr.contains("short"), "{ran:#?}");
}

#[test]
fn a_frame_check_sequence_at_the_end_is_not_taken_for_the_status() {
    let mut fixture = Fixture::new(BITS);
    fixture.inputs(10, 0, &[1]).last_frame().extend([0x12, 0x34, 0x00, 0x78]);
    fixture.expect("when A", PASS, "");
}

#[test]
fn a_rule_can_watch_signals() {
    let mut fixture = Fixture::new(BITS);
    fixture.outputs(5, 0, &[]).inputs(10, 0, &[0]).inputs(20, 0, &[1]).outputs(70, 1, &[4]);
    for (within, status) in [(50, PASS), (49, FAIL)] {
        let rule = format!(
            "rule_begin slow [severity=error, text=\"Slow.\"] | when A | when Valve [within={within}ms] | rule_end"
        );
        let ran = fixture.petriwire(&rule, "diagnose plant.pcap test.seq --no-builtin");
        assert_eq!(ran.status, status, "{ran:#?}");
    }
}
