//! Signal declarations, units and forced values are checked before a run.

use super::{HEAD, assert_error, load};

const SIGNALS: &str = "signal A [from=Device, slot=1, byte=0, bit=0]
signal Code [to=Device, slot=3, byte=1]
signal Pressure [from=Device, slot=2, byte=0, type=int16, scale=0.01, unit=bar]
signal Speed [from=Device, slot=2, byte=0, type=int16, unit=mm/s]
signal Length [from=Device, slot=2, byte=0, type=int16, unit=mm]
signal Turns [from=Device, slot=2, byte=0, type=int16, unit=rpm]
signal Count [from=Device, slot=2, byte=0, type=int16, min=0]";

#[track_caller]
fn assert_step_error(step: &str, message: &str) {
    assert_error(load(format!("{HEAD}{SIGNALS}\n{step}")), &[message]);
}

#[test]
fn errors_in_a_declaration_are_named() {
    for (options, message) in [
        ("slot=1, byte=0", "one of `from`, `to` and `line`"),
        ("from=Devise, slot=1, byte=0", "Device"),
        ("from=Device, byte=0", "`slot`"),
        ("from=Device, slot=1, byte=0, bit=8", "0 to 7"),
        ("from=Device, slot=1, byte=0, type=word", "uint16"),
        ("from=Device, slot=1, byte=0, type=int8, bit=1", "only a bool"),
        ("from=Device, slot=1, byte=0, scale=0", "cannot be zero"),
        ("from=Device, slot=1, byte=0, scale=inf", "expected a number"),
        ("from=Device, slot=1, byte=0, min=2, max=1", "above its `max`"),
        ("from=Device, slot=1, byte=0, unit=furlong", "unknown unit"),
    ] {
        assert_error(load(format!("{HEAD}signal X [{options}]\nwhen X > 0")), &[message]);
    }
}

#[test]
fn a_mismatch_names_both_units() {
    for (steps, message) in [
        ("when Pressure > 3mm", "`bar` and `mm`"),
        ("when Speed + Length > 3mm", "`mm/s` and `mm`"),
        ("when Length * Length > 3mm", "`mm*mm` and `mm`"),
        ("when Pressure in {1mm..2mm}", "`bar` and `mm`"),
        ("when Pressure > 2.5", "`bar` and a plain number"),
        ("when Count > 2.5bar", "a plain number and `bar`"),
        ("when Length * Length > 1m^2", "m²"),
        ("force Pressure = 20°C", "`bar` and `°C`"),
        ("CyclicData(*->*) where Turns > 1l", "`rpm` and `l`"),
    ] {
        assert_step_error(steps, message);
    }
}

#[test]
fn a_constant_that_the_signal_cannot_hold_is_rejected() {
    for step in ["force A = 2", "force Code = 256", "force Code = -1", "force Pressure = 400bar"] {
        assert_step_error(step, "out of range");
    }
    assert_step_error("force Code = 1.5", "expected");
    assert_step_error("when Code == 256", "it holds 0 to 255");
}
