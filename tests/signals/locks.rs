//! Nothing changes a locked signal until the command line unlocks it.

use super::files::gsdml;
use super::plant::*;

const SIGNALS: &str = "signal Valve [to=Device, slot=3, byte=0, bit=0, locked]
signal Lamp [to=Device, slot=3, byte=0, bit=1]
signal Both [to=Device, slot=3, byte=0]
signal Stop [from=Device, slot=4, byte=0, bit=0]
signal StopStatus [from=Device, slot=4, status=provider]";
/// Flags, source and destination address, watchdog time, CRC.
const F_PARAMETERS: [u8; 10] = [0x08, 0x40, 0, 1, 0, 200, 0, 150, 0x12, 0x34];
const MODIFY_STOP: &str = "CyclicData(Device->Controller): modify pn_rt.data[11] = 1";

#[track_caller]
fn assert_refused(plant: &Plant, steps: &str, message: &str) {
    plant.expect(steps, INCONCLUSIVE, message);
    assert_eq!(plant.changed_bytes(), [], "{steps}");
}

#[track_caller]
fn assert_changes(plant: &Plant, steps: &str, at: usize, byte: u8) {
    plant.expect(steps, PASS, "");
    assert_eq!(plant.changed_bytes(), [(10, at, byte)], "{steps}");
}

#[test]
fn a_locked_bit_is_safe_under_any_name_and_its_neighbours_are_free() {
    let plant = Plant::new(SIGNALS).idle();
    let modify = |byte| format!("CyclicData(Controller->Device): modify pn_rt.data[0] = {byte}");
    plant.expect("force Valve = true", MISTAKE, "--unlock Valve");
    plant.expect("force Both = 0", MISTAKE, "shares bits with `Valve`");
    plant.expect("force Valve = true @--unlock Lamp", MISTAKE, "is locked");
    plant.expect("force Lamp = true @--unlock Valv", MISTAKE, "did you mean `Valve`");
    assert_refused(&plant, &modify(1), "--unlock Valve");
    assert_changes(&plant, &modify(2), 0, 2);
    assert_changes(&plant, "force Lamp = true | wait 15ms", 0, 2);
    assert_changes(&plant, "force Both = 3 | wait 15ms @--unlock Valve", 0, 3);
    assert_changes(&plant, &(modify(1) + "@--unlock Valve"), 0, 1);
}

#[test]
fn a_lock_holds_when_a_step_has_taken_the_controller_for_the_device() {
    let mut plant = Plant::new(SIGNALS);
    plant.outputs(10, 0, &[]);
    plant.head = plant.head.replace(" [ip=192.0.2.1]", "");
    assert_refused(&plant, "CyclicData(Device->Controller): modify pn_rt.data[0] = 1", "locked");
}

#[test]
fn every_report_records_an_unlock() {
    let plant = Plant::new(SIGNALS).idle();
    let steps = "force Valve = true | wait 15ms @--unlock Valve";
    plant.expect(steps, PASS, "unlocked");
    plant.expect(&format!("{steps} --json --html out.html --junit out.xml"), PASS, "unlocked");
    for name in ["out.html", "out.xml"] {
        let report = std::fs::read_to_string(plant.scratch.path(name)).unwrap();
        assert!(report.contains("unlocked"), "{name}");
    }
}

#[test]
fn without_the_connect_a_lock_covers_the_whole_frame() {
    let mut plant = Plant::new(SIGNALS).idle();
    plant.frames.drain(..2);
    assert_refused(&plant, "CyclicData(*->*): modify pn_rt.data[0] = 1", "Connect is missing");
}

#[test]
fn the_start_up_marks_a_submodule_as_profisafe() {
    let mut plant = Plant::new(SIGNALS);
    plant.parameterise(&[2; 10]);
    let mut plant = plant.idle();
    assert_changes(&plant, "force Stop = true | wait 15ms", 11, 1);

    plant.frames.truncate(2);
    plant.parameterise(&F_PARAMETERS);
    let plant = plant.idle();
    for steps in ["force Stop = true | wait 15ms", "force StopStatus = 0 | wait 15ms", MODIFY_STOP]
    {
        assert_refused(&plant, steps, "PROFIsafe");
    }
    // The trailer stays as it was: no CRC is computed.
    assert_changes(&plant, "force Stop = true | wait 15ms @--unlock Stop", 11, 1);
    assert_changes(&plant, &format!("{MODIFY_STOP} @--unlock 4.1"), 11, 1);
    assert_changes(&plant, "force Lamp = true | wait 15ms", 0, 2);
}

#[test]
fn a_gsdml_file_marks_a_submodule_as_profisafe() {
    let mut plant = Plant::new(SIGNALS).idle();
    plant.head =
        plant.head.replace("participant Device", "participant Device [gsdml=\"device.xml\"]");
    plant.scratch.write("device.xml", gsdml());
    plant.expect("force Guard = true", MISTAKE, "--unlock Guard");
    let trailer = "CyclicData(Device->Controller): modify pn_rt.data[15] = 1";
    for steps in
        ["force Stop = true | wait 15ms", "force StopStatus = 0 | wait 15ms", MODIFY_STOP, trailer]
    {
        assert_refused(&plant, steps, "locked");
    }
    assert_changes(&plant, "force Guard = true | wait 15ms @--unlock Guard", 11, 2);
    assert_changes(&plant, "force Stop = true | wait 15ms @--unlock Stop", 11, 1);
    assert_changes(&plant, &format!("{trailer} @--unlock 4.1"), 15, 1);
}
