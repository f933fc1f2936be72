//! Units are converted when a condition is evaluated.

use super::fixture::*;

/// Every one of these reads the number 600.
fn fixture() -> Fixture {
    let signal = |(name, options)| {
        format!("signal {name} [from=Device, slot=2, byte=0, type=int16, {options}]\n")
    };
    let signals = [
        ("Pressure", "scale=0.01, unit=bar"),
        ("Heat", "scale=0.1, unit=°C"),
        ("Speed", "unit=mm/s"),
        ("Length", "unit=mm"),
        ("Turns", "unit=rpm"),
        ("Level", "scale=0.1, unit=%"),
        ("Flow", "scale=0.1, unit=\"l/min\""),
        ("Count", "min=0"),
    ];
    let mut fixture = Fixture::new(&signals.map(signal).concat());
    fixture.inputs(10, 2, &600_i16.to_be_bytes());
    fixture
}

#[test]
fn equal_amounts_are_equal_in_any_unit() {
    let fixture = fixture();
    for (left, right) in [
        ("Pressure", "600kPa"),
        ("Pressure", "6000mbar"),
        ("Pressure", "6e5Pa"),
        ("Heat", "333.15K"),
        ("Heat - 20°C", "40K"),
        ("Heat + 5K", "65°C"),
        ("Length / 2s", "0.3m/s"),
        ("Length / Speed", "1s"),
        ("Speed * 2s", "1.2m"),
        ("Length * Length", "0.36m²"),
        ("Length * Length * Length", "216l"),
        ("Length + 1m", "160cm"),
        ("Turns", "10Hz"),
        ("Level * Pressure", "3.6bar"),
        ("Flow * 1min", "60l"),
        ("Flow", "3.6m³/h"),
        ("Pressure / 2bar", "3"),
    ] {
        fixture.expect(
            &format!("when {left} == {right} && {left} >= {right} && {left} <= {right}"),
            PASS,
            "",
        );
        fixture.expect(
            &format!("when {left} != {right} || {left} > {right} || {left} < {right}"),
            FAIL,
            "",
        );
    }
    fixture.expect(
        "const LIMIT = 599kPa | when Pressure > LIMIT && Pressure in {5bar..0.7MPa}",
        PASS,
        "",
    );
    fixture.expect("when Pressure > 601kPa", FAIL, "`Pressure` was 6bar");
}
