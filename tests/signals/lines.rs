//! Digital lines from a value change dump, beside a capture.

use super::fixture::*;
use crate::support::{Scratch, corpus, petriwire};

fn dump(changes: &str) -> String {
    let wires = "$var wire 1 ! Trigger $end $var wire 1 \" D1 $end";
    format!("$timescale 1 us $end {wires} $enddefinitions $end #0 0! 0\" {changes}")
}

/// Cyclic frames come at 100 ms and at 200 ms.
fn fixture(changes: &str) -> Fixture {
    let mut fixture =
        Fixture::new("signal Trigger [line=\"gpiochip0:17\"]\nsignal Lamp [line=\"D1\"]");
    fixture.inputs(100, 0, &[]).inputs(200, 0, &[]);
    fixture.scratch.write("lines.vcd", dump(changes));
    fixture
}

#[test]
fn an_edge_starts_a_deadline_on_the_clock_of_the_frames() {
    let fixture = fixture("#60000 1! #60001 0!");
    for (within, flags, status) in [
        ("40ms", "", PASS),
        ("39999us", "", FAIL),
        ("10ms", "--vcd-offset 30ms", PASS),
        ("49ms", "--vcd-offset -10ms", FAIL),
        ("50ms", "--vcd-offset=-10ms", PASS),
        ("0ms", "--vcd-offset 40ms", PASS),
    ] {
        let steps =
            format!("when Trigger | CyclicData(*->*) [within={within}] @--vcd lines.vcd {flags}");
        fixture.expect(&steps, status, "");
    }
    fixture.expect("when Trigger @--vcd lines.vcd --vcd-offset -1s", FAIL, "");
    fixture.expect("when Trigger", INCONCLUSIVE, "--vcd FILE");
    fixture.expect(
        "signal Other [line=\"x\"] | when Other @--vcd lines.vcd",
        BAD_INPUT,
        "Trigger, D1",
    );
    fixture.expect("when Trigger @--vcd out.pcap", BAD_INPUT, "out.pcap");
}

#[test]
fn lines_that_change_together_show_no_state_between() {
    let fixture = fixture("#5000 1! 1\" #6000 0\" 0!");
    fixture.expect("neg_begin | when Trigger != Lamp | neg_end @--vcd lines.vcd", PASS, "");
    fixture.expect("neg_begin | when Trigger && Lamp | neg_end @--vcd lines.vcd", FAIL, "");
}

#[test]
fn after_the_last_frame_only_lines_decide() {
    let fixture = fixture("#300000 1\" #400000 1! #900000 0! #2000000");
    for (steps, status) in [
        ("CyclicData(*->*) | when Lamp [within=200ms]", PASS),
        ("CyclicData(*->*) | when Lamp [within=199ms]", FAIL),
        ("when Lamp | when !Lamp [within=1s]", FAIL),
        ("when Lamp | when !Lamp [within=2s]", INCONCLUSIVE),
        ("when Trigger | CyclicData(*->*) [within=100ms]", INCONCLUSIVE),
        ("when Trigger | wait 10ms | CyclicData(*->*) [after=10ms, within=100ms]", INCONCLUSIVE),
        ("when Lamp | neg_begin [for=1s] | CyclicData(*->*) | neg_end", INCONCLUSIVE),
        ("when Lamp | neg_begin [for=1s] | when !Lamp | neg_end", PASS),
    ] {
        fixture.expect(&format!("{steps} @--vcd lines.vcd"), status, "");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn a_real_denm_meets_or_misses_the_deadline_that_a_trigger_starts() {
    let (scratch, capture) = (Scratch::new(), corpus("car2x/etsi_denm_secured.pcapng"));
    let levels = scratch.write("lines.vcd", dump("#1000000 1!"));
    // In Wireshark, the first DENM after 1 s is frame 7, at 1.020342 s.
    for (cause, within, status) in [(3, "20342us", PASS), (3, "20341us", FAIL), (27, "2s", FAIL)] {
        let steps = format!(
            "#import car2x
            participant Unit
            signal Trigger [line=\"gpiochip0:17\"]
            when Trigger
            Denm(Unit->*) where its.causeCode == {cause} [within={within}]"
        );
        let test = scratch.write("test.seq", steps);
        let ran = petriwire(&[&"replay", &capture, &test, &"--vcd", &levels, &"--json"]);
        assert_eq!(ran.status, status, "{ran:#?}");
        assert_eq!(ran.json()["tests"][0]["steps"][1]["frame"] == 7, status == PASS);
    }
}
