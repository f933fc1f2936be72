//! Physical units: their dimensions and scales.

use std::fmt;

/// Exponents of length, mass, time, current, temperature, amount, luminosity and angle.
type Dimension = [i8; 8];

const fn dimension(length: i8, mass: i8, time: i8, current: i8) -> Dimension {
    [length, mass, time, current, 0, 0, 0, 0]
}

const NONE: Dimension = [0; 8];
const TIME: Dimension = dimension(0, 0, 1, 0);
const TEMPERATURE: Dimension = [0, 0, 0, 0, 1, 0, 0, 0];
const ANGLE: Dimension = [0, 0, 0, 0, 0, 0, 0, 1];
const PRESSURE: Dimension = dimension(-1, 1, -2, 0);
const ENERGY: Dimension = dimension(2, 1, -2, 0);

/// Each with its spellings and its size in SI base units.
const WITH_PREFIXES: &[(&[&str], Dimension, f64)] = &[
    (&["m"], dimension(1, 0, 0, 0), 1.0),
    (&["g"], dimension(0, 1, 0, 0), 1e-3),
    (&["s"], TIME, 1.0),
    (&["A"], dimension(0, 0, 0, 1), 1.0),
    (&["K"], TEMPERATURE, 1.0),
    (&["mol"], [0, 0, 0, 0, 0, 1, 0, 0], 1.0),
    (&["cd"], [0, 0, 0, 0, 0, 0, 1, 0], 1.0),
    (&["rad"], ANGLE, 1.0),
    (&["Hz"], dimension(0, 0, -1, 0), 1.0),
    (&["N"], dimension(1, 1, -2, 0), 1.0),
    (&["Pa"], PRESSURE, 1.0),
    (&["bar"], PRESSURE, 1e5),
    (&["J", "Nm"], ENERGY, 1.0),
    (&["Wh"], ENERGY, 3600.0),
    (&["W", "VA"], dimension(2, 1, -3, 0), 1.0),
    (&["C"], dimension(0, 0, 1, 1), 1.0),
    (&["Ah"], dimension(0, 0, 1, 1), 3600.0),
    (&["V"], dimension(2, 1, -3, -1), 1.0),
    (&["Ω", "\u{2126}", "ohm", "Ohm"], dimension(2, 1, -3, -2), 1.0),
    (&["S"], dimension(-2, -1, 3, 2), 1.0),
    (&["F"], dimension(-2, -1, 4, 2), 1.0),
    (&["H"], dimension(2, 1, -2, -2), 1.0),
    (&["T"], dimension(0, 1, -2, -1), 1.0),
    (&["l", "L"], dimension(3, 0, 0, 0), 1e-3),
];

const WITHOUT_PREFIXES: &[(&[&str], Dimension, f64)] = &[
    (&["1"], NONE, 1.0),
    (&["%", "percent"], NONE, 0.01),
    (&["min"], TIME, 60.0),
    (&["h"], TIME, 3600.0),
    (&["rpm"], dimension(0, 0, -1, 0), 1.0 / 60.0),
    (&["t"], dimension(0, 1, 0, 0), 1e3),
    (&["litre", "litres", "liter"], dimension(3, 0, 0, 0), 1e-3),
    (&["psi"], PRESSURE, 6_894.757_293_168),
    (&["°", "deg"], ANGLE, std::f64::consts::PI / 180.0),
    (CELSIUS, TEMPERATURE, 1.0),
];

const CELSIUS: &[&str] = &["°C", "℃", "degC"];

const PREFIXES: &[(&str, f64)] = &[
    ("", 1.0),
    ("p", 1e-12),
    ("n", 1e-9),
    ("u", 1e-6),
    ("µ", 1e-6),
    ("μ", 1e-6),
    ("m", 1e-3),
    ("c", 1e-2),
    ("d", 1e-1),
    ("da", 1e1),
    ("h", 1e2),
    ("k", 1e3),
    ("M", 1e6),
    ("G", 1e9),
    ("T", 1e12),
];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Unit {
    name: String,
    dimension: Dimension,
    /// Its size in SI base units.
    pub size: f64,
    /// Its zero point in SI base units, such as 273.15 for °C. `None` for a difference.
    pub zero: Option<f64>,
}

impl Unit {
    /// Reads `kPa`, `m/s^2`, `l/min` or `N*m`.
    pub fn parse(text: &str) -> Option<Self> {
        let mut unit = Self::plain();
        let mut sign = 1;
        for part in text.split_inclusive(['/', '*', '·']) {
            let (symbol, power) = split_power(part.trim_end_matches(['/', '*', '·']).trim())?;
            unit = unit.times(&Self::simple(symbol)?, sign * power)?;
            sign = if part.ends_with('/') { -1 } else { 1 };
        }
        let zero = Some(if CELSIUS.contains(&text) { 273.15 } else { 0.0 });
        (!text.is_empty() && !text.ends_with(['/', '*', '·'])).then(|| Self {
            name: text.to_owned(),
            zero,
            ..unit
        })
    }

    fn simple(symbol: &str) -> Option<Self> {
        let find = |table: &[(&[&str], Dimension, f64)], name: &str, scale: f64| {
            let &(_, dimension, size) = table.iter().find(|entry| entry.0.contains(&name))?;
            Some(Self { name: symbol.to_owned(), dimension, size: size * scale, zero: None })
        };
        let prefixed = |&(prefix, scale): &(&str, f64)| {
            find(WITH_PREFIXES, symbol.strip_prefix(prefix)?, scale)
        };
        find(WITHOUT_PREFIXES, symbol, 1.0).or_else(|| PREFIXES.iter().find_map(prefixed))
    }

    /// The unit of a plain number.
    pub fn plain() -> Self {
        Self { name: "1".into(), dimension: NONE, size: 1.0, zero: Some(0.0) }
    }

    pub fn nanoseconds() -> Self {
        Self { name: "s".into(), dimension: TIME, size: 1e-9, zero: Some(0.0) }
    }

    pub fn has_dimension(&self) -> bool {
        self.dimension != NONE
    }

    pub fn has_same_dimension(&self, other: &Self) -> bool {
        self.dimension == other.dimension
    }

    /// This unit times a power of another.
    pub fn times(&self, other: &Self, power: i8) -> Option<Self> {
        let mut dimension = self.dimension;
        for (exponent, added) in dimension.iter_mut().zip(other.dimension) {
            *exponent = exponent.checked_add(added.checked_mul(power)?)?;
        }
        let other_name =
            if other.name.contains(['/', '*']) { format!("({other})") } else { other.name.clone() };
        let name = format!("{self}{}{other_name}", if power < 0 { '/' } else { '*' });
        Some(Self { name, dimension, size: self.size * other.size.powi(power.into()), zero: None })
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.name)
    }
}

fn split_power(text: &str) -> Option<(&str, i8)> {
    if let Some((symbol, power)) = text.split_once('^') {
        return Some((symbol, power.parse::<i8>().ok().filter(|power| (-9..=9).contains(power))?));
    }
    let mut suffixes = [('²', 2), ('2', 2), ('³', 3), ('3', 3)].into_iter();
    let found = suffixes.find_map(|(suffix, power)| Some((text.strip_suffix(suffix)?, power)));
    found.or(Some((text, 1)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_read_with_prefixes_and_powers() {
        let pairs = [
            ("bar", "kPa", 100.0),
            ("m³/h", "l/min", 1000.0 / 60.0),
            ("N/mm^2", "MPa", 1.0),
            ("Hz", "rpm", 60.0),
        ];
        for (one, other, ratio) in pairs {
            let (one, other) = (Unit::parse(one).unwrap(), Unit::parse(other).unwrap());
            assert!(
                one.has_same_dimension(&other) && (one.size / other.size - ratio).abs() < 1e-9,
                "{one} {other}"
            );
        }
        assert!(["", "kbarr", "m/", "kmin"].iter().all(|text| Unit::parse(text).is_none()));
    }
}
