//! `force` and `release`, by the bytes that the receiver gets.

use super::fixture::*;
use crate::support::{Scratch, corpus, petriwire};

const SIGNALS: &str = "signal A [from=Device, slot=1, byte=0, bit=0]
signal B [from=Device, slot=1, byte=0, bit=7]
signal Pressure [from=Device, slot=2, byte=1, type=int16, scale=0.01, unit=bar]
signal Weight [from=Device, slot=2, byte=4, type=float32]
signal Code [to=Device, slot=3, byte=1]
signal Provider [from=Device, slot=1, status=provider]
signal Consumer [from=Device, slot=1, status=consumer]";

#[test]
fn only_the_signals_bits_change_and_only_while_it_is_forced() {
    let fixture = Fixture::new(SIGNALS).idle();
    for (name, value, bytes) in [
        ("B", "true", &[(0, 0x80)][..]),
        ("Pressure", "-250kPa", &[(3, 0xff), (4, 0x06)]),
        ("Weight", "2.5", &[(6, 0x40), (7, 0x20)]),
        ("Code", "0x5a", &[(1, 0x5a)]),
        ("Provider", "0x40", &[(1, 0x40)]),
        ("Consumer", "0", &[(9, 0)]),
    ] {
        let steps =
            format!("wait 15ms | force {name} = {value} | wait 20ms | release {name} | wait 10ms");
        fixture.expect(&steps, PASS, "");
        let expected = [20, 30].map(|time| bytes.iter().map(move |&(at, byte)| (time, at, byte)));
        assert_eq!(
            fixture.changed_bytes(),
            expected.into_iter().flatten().collect::<Vec<_>>(),
            "{name}"
        );
    }
}

#[test]
fn forces_add_up_and_end_with_the_run() {
    let mut fixture = Fixture::new(SIGNALS);
    fixture.inputs(10, 0, &[0x03]).inputs(20, 0, &[0x03]).inputs(30, 0, &[0x03]);
    fixture.expect("force A = false | wait 15ms | force B = true | wait 10ms", PASS, "");
    assert_eq!(fixture.changed_bytes(), [(10, 0, 0x02), (20, 0, 0x82)]);
}

#[test]
fn a_when_sees_what_was_sent_and_a_force_after_it_hides_the_change() {
    let mut fixture = Fixture::new(SIGNALS);
    fixture.inputs(10, 0, &[0]).inputs(20, 0, &[1]).inputs(30, 0, &[0x81]).inputs(40, 0, &[1]);
    fixture.expect("when A | force A = false | when A && B | when !B", PASS, "");
    assert_eq!(fixture.changed_bytes()[..2], [(20, 0, 0), (30, 0, 0x80)]);
}

#[test]
fn a_force_combines_with_other_actions() {
    let fixture = Fixture::new(SIGNALS).idle();
    fixture.expect(
        "force A = true | CyclicData(Device->Controller): modify pn_rt.data[2] = 7 | wait 5ms",
        PASS,
        "",
    );
    assert_eq!(fixture.changed_bytes(), [(10, 0, 1), (10, 2, 7)]);
}

#[test]
fn a_computed_value_that_the_signal_cannot_hold_is_not_written() {
    let fixture = Fixture::new(SIGNALS).idle();

    fixture.expect(
        "when Code == 0 | force Code = Code - 1 | wait 5ms",
        INCONCLUSIVE,
        "cannot hold",
    );
    assert_eq!(fixture.changed_bytes(), []);
}

#[test]
#[ignore = "needs the corpus"]
fn on_a_real_plant_with_one_frame_id_only_the_devices_bit_changes() {
    const DEVICE: [u8; 6] = [0x28, 0x63, 0x36, 0xe8, 0x91, 0x74];
    /// As Wireshark reads the Connect, slot 2 has the frame offset 6.
    const SLOT_2: usize = DATA + 6;
    let (scratch, capture) = (Scratch::new(), corpus("profinet/pypn_connectrequest.pcap"));
    let steps = "#import profinet
        participant Controller, Device
        signal Sensor [from=Device, slot=2, subslot=1, byte=0, bit=5]
        ConnectRes(Device->Controller)
        force Sensor = true
        wait 1min";
    let (test, out) = (scratch.write("test.seq", steps), scratch.path("out.pcap"));
    petriwire(&[&"replay", &capture, &test, &"--write", &out]);

    let mut expected = frames_of(&capture);
    let is_input =
        |frame: &&mut Vec<u8>| frame[6..12] == DEVICE && frame[16..20] == [0x88, 0x92, 0x80, 0];
    let inputs: Vec<_> = expected[29..].iter_mut().filter(is_input).collect();
    assert!(inputs.len() > 2000 && inputs.iter().all(|frame| frame[SLOT_2] & 0x20 == 0));
    inputs.into_iter().for_each(|frame| frame[SLOT_2] |= 0x20);
    assert!(frames_of(&out) == expected);
}
