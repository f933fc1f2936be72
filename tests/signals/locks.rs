//! Nothing changes a locked signal until the command line unlocks it.

use super::files::gsdml;
use super::fixture::*;

const SIGNALS: &str = "signal Valve [to=Device, slot=3, byte=0, bit=0, locked]
signal Lamp [to=Device, slot=3, byte=0, bit=1]
signal Both [to=Device, slot=3, byte=0]
signal Stop [from=Device, slot=4, byte=0, bit=0]
signal StopStatus [from=Device, slot=4, status=provider]";
/// Flags, source and destination address, watchdog time, CRC.
const F_PARAMETERS: [u8; 10] = [0x08, 0x40, 0, 1, 0, 200, 0, 150, 0x12, 0x34];
const MODIFY_STOP: &str = "CyclicData(Device->Controller): modify pn_rt.data[11] = 1";

#[track_caller]
fn assert_refused(fixture: &Fixture, steps: &str, message: &str) {
    fixture.expect(steps, INCONCLUSIVE, message);
    assert_eq!(fixture.changed_bytes(), [], "{steps}");
}

#[track_caller]
fn assert_changes(fixture: &Fixture, steps: &str, at: usize, byte: u8) {
    fixture.expect(steps, PASS, "");
    assert_eq!(fixture.changed_bytes(), [(10, at, byte)], "{steps}");
}

#[test]
fn a_locked_bit_is_safe_under_any_name_and_its_neighbours_are_free() {
    let fixture = Fixture::new(SIGNALS).idle();
    let modify = |byte| format!("CyclicData(Controller->Device): modify pn_rt.data[0] = {byte}");
    fixture.expect("force Valve = true", BAD_INPUT, "--unlock Valve");
    fixture.expect("force Both = 0", BAD_INPUT, "shares bits with `Valve`");
    fixture.expect("force Valve = true @--unlock Lamp", BAD_INPUT, "is locked");
    fixture.expect("force Lamp = true @--unlock Valv", BAD_INPUT, "did you mean `Valve`");
    assert_refused(&fixture, &modify(1), "--unlock Valve");
    assert_changes(&fixture, &modify(2), 0, 2);
    assert_changes(&fixture, "force Lamp = true | wait 15ms", 0, 2);
    assert_changes(&fixture, "force Both = 3 | wait 15ms @--unlock Valve", 0, 3);
    assert_changes(&fixture, &(modify(1) + "@--unlock Valve"), 0, 1);
}

#[test]
fn a_lock_holds_when_a_step_has_taken_the_controller_for_the_device() {
    let mut fixture = Fixture::new(SIGNALS);
    fixture.outputs(10, 0, &[]);
    fixture.head = fixture.head.replace(" [ip=192.0.2.1]", "");
    assert_refused(&fixture, "CyclicData(Device->Controller): modify pn_rt.data[0] = 1", "locked");
}

#[test]
fn every_report_records_an_unlock() {
    let fixture = Fixture::new(SIGNALS).idle();
    let steps = "force Valve = true | wait 15ms @--unlock Valve";
    fixture.expect(steps, PASS, "unlocked");
    fixture.expect(&format!("{steps} --json --html out.html --junit out.xml"), PASS, "unlocked");
    for name in ["out.html", "out.xml"] {
        let report = std::fs::read_to_string(fixture.scratch.path(name)).unwrap();
        assert!(report.contains("unlocked"), "{name}");
    }
}

#[test]
fn without_the_connect_a_lock_covers_the_whole_frame() {
    let mut fixture = Fixture::new(SIGNALS).idle();
    fixture.frames.drain(..2);
    assert_refused(&fixture, "CyclicData(*->*): modify pn_rt.data[0] = 1", "Connect is missing");
}

#[test]
fn the_start_up_marks_a_submodule_as_profisafe() {
    let mut fixture = Fixture::new(SIGNALS);
    fixture.parameterise(&[2; 10]);
    let mut fixture = fixture.idle();
    assert_changes(&fixture, "force Stop = true | wait 15ms", 11, 1);

    fixture.frames.truncate(2);
    fixture.parameterise(&F_PARAMETERS);
    let fixture = fixture.idle();
    for steps in ["force Stop = true | wait 15ms", "force StopStatus = 0 | wait 15ms", MODIFY_STOP]
    {
        assert_refused(&fixture, steps, "PROFIsafe");
    }
    // The trailer stays as it was: no CRC is computed.
    assert_changes(&fixture, "force Stop = true | wait 15ms @--unlock Stop", 11, 1);
    assert_changes(&fixture, &format!("{MODIFY_STOP} @--unlock 4.1"), 11, 1);
    assert_changes(&fixture, "force Lamp = true | wait 15ms", 0, 2);
}

#[test]
fn a_gsdml_file_marks_a_submodule_as_profisafe() {
    let mut fixture = Fixture::new(SIGNALS).idle();
    fixture.head =
        fixture.head.replace("participant Device", "participant Device [gsdml=\"device.xml\"]");
    fixture.scratch.write("device.xml", gsdml());
    fixture.expect("force Guard = true", BAD_INPUT, "--unlock Guard");
    let trailer = "CyclicData(Device->Controller): modify pn_rt.data[15] = 1";
    for steps in
        ["force Stop = true | wait 15ms", "force StopStatus = 0 | wait 15ms", MODIFY_STOP, trailer]
    {
        assert_refused(&fixture, steps, "locked");
    }
    assert_changes(&fixture, "force Guard = true | wait 15ms @--unlock Guard", 11, 2);
    assert_changes(&fixture, "force Stop = true | wait 15ms @--unlock Stop", 11, 1);
    assert_changes(&fixture, &format!("{trailer} @--unlock 4.1"), 15, 1);
}
