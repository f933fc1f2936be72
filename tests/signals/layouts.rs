//! The Connect gives a signal's position. A signal that is not found makes a test inconclusive.

use super::fixture::*;

const SIGNALS: &str = "signal A [from=Device, slot=5, byte=0, bit=0]";

#[test]
fn a_capture_from_mid_operation_needs_an_earlier_one() {
    let mut fixture = Fixture::new(SIGNALS);
    fixture.save("earlier.pcap");
    fixture.frames.clear();
    fixture.inputs(0, 17, &[1]).inputs(10, 17, &[1]);
    for steps in [
        "when A",
        "force A = false | wait 5ms",
        "neg_begin | when A | neg_end",
        "CyclicData(*->*) where A",
        "CyclicData(*->*) expect A",
    ] {
        fixture.expect(steps, INCONCLUSIVE, "the Connect is missing");
        assert_eq!(fixture.changed_bytes(), []);
    }
    fixture.expect("when A | force A = false | wait 5ms @--layout earlier.pcap", PASS, "");
    assert_eq!(fixture.changed_bytes(), [(0, 17, 0)]);
    fixture.expect("when A @--layout absent.pcap", BAD_INPUT, "absent.pcap");

    let ran = fixture.petriwire("", "signals plant.pcap");
    assert!(ran.status == INCONCLUSIVE && ran.stderr.contains("Connect is missing"), "{ran:#?}");
    let ran =
        fixture.petriwire("", "signals plant.pcap test.seq --layout earlier.pcap --format csv");
    assert!(ran.status == PASS && ran.stdout.ends_with(",1,A,1,\n"), "{ran:#?}");
}

#[test]
fn a_new_connect_moves_the_signal() {
    let mut fixture = Fixture::new(SIGNALS);
    fixture.inputs(10, 0, &[]).connect(20, 4).inputs(30, 13, &[0, 0x80]);
    fixture.expect("force A = true | wait 30ms", PASS, "");
    assert_eq!(fixture.changed_bytes(), [(10, 17, 1), (30, 13, 1)]);
}

#[test]
fn the_layout_is_that_of_the_connect_as_it_was_forwarded() {
    let mut fixture = Fixture::new(SIGNALS);
    fixture.inputs(10, 30, &[1, 0x80]);
    let moved = "ConnectReq(Controller->Device): modify pn_io.io_data_object.frame_offset#4 = 30";
    fixture.expect(&format!("{moved} | when A"), PASS, "");
    fixture.expect("when A", FAIL, "");
}

#[test]
fn a_signal_that_the_connect_does_not_have_is_inconclusive() {
    let fixture = Fixture::new("").idle();
    for place in
        ["from=Device, slot=9, byte=0", "from=Device, slot=1, byte=1", "to=Device, slot=1, byte=0"]
    {
        for steps in ["when X == 1", "force X = 1 | wait 30ms", "neg_begin | when X == 1 | neg_end"]
        {
            fixture.expect(&format!("signal X [{place}] | {steps}"), INCONCLUSIVE, "no such slot");
            assert_eq!(fixture.changed_bytes(), []);
        }
    }
    let steps =
        "signal X [from=Controller, slot=3, byte=0] | ConnectReq(Controller->Device) | when X == 0";
    fixture.expect(steps, INCONCLUSIVE, "never the controller");
    fixture.expect(
        &format!("{SIGNALS} | when A @--bind Device=valve-9"),
        INCONCLUSIVE,
        "no station was seen",
    );
}

#[test]
fn of_two_devices_only_the_named_one_is_read_and_forced() {
    let mut fixture = Fixture::new(SIGNALS);
    fixture.inputs(10, 17, &[2]);
    (fixture.device.mac[5], fixture.device.ip[3]) = (3, 3);
    fixture.connect(15, 8).inputs(20, 17, &[1]).inputs(30, 17, &[1]);
    fixture.expect("when A", INCONCLUSIVE, "--bind Device=");
    fixture.expect("when A @--bind Device=192.0.2.2", FAIL, "");
    fixture.expect("when A @--bind Device=02:00:00:00:00:03", PASS, "");
    fixture.expect("force A = true | wait 30ms @--bind Device=192.0.2.2", PASS, "");
    assert_eq!(fixture.changed_bytes(), [(10, 17, 3)]);
    fixture.expect("wait 17ms | force A = false | wait 13ms", INCONCLUSIVE, "--bind Device=");
    assert_eq!(fixture.changed_bytes(), []);
}
