//! A named value in the cyclic data, or the level of a digital line.

use std::path::Path;
use std::sync::Arc;

use petriwire_signals::{Address, DataType, RawValue, SubmodulePart};
use petriwire_wire::{Carriers, FieldTable, Value};

use crate::participant::ParticipantId;
use crate::source::Span;
use crate::unit::Unit;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Signal {
    pub name: String,
    /// Its name in a `signal` line, or the option that names the file it comes from.
    pub site: Span,
    /// The GSDML file or tag table that it comes from.
    pub file: Option<Arc<Path>>,
    pub source: SignalSource,
    pub data_type: DataType,
    /// Its value is the number on the wire times `scale`, plus `offset`.
    pub scale: f64,
    pub offset: f64,
    pub unit: Option<String>,
    pub(crate) measure: Option<Unit>,
    /// Its valid range, in its unit.
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// No action may change it.
    pub is_locked: bool,
    /// A GSDML file marks its submodule as PROFIsafe.
    pub is_safety: bool,
    /// The command line has lifted every lock on its bits.
    pub is_unlocked: bool,
    /// It has a `signal` line; else a GSDML file or a tag table gave it.
    pub is_declared: bool,
    /// A step reads or forces it.
    pub is_used: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum SignalSource {
    Cyclic {
        device: ParticipantId,
        address: Address,
    },
    /// Such as `gpiochip0:17`.
    Line(String),
}

impl Signal {
    pub(crate) fn new(name: &str, site: &Span, source: SignalSource, data_type: DataType) -> Self {
        Self {
            name: name.to_owned(),
            site: site.clone(),
            file: None,
            source,
            data_type,
            scale: 1.0,
            offset: 0.0,
            unit: None,
            measure: None,
            min: None,
            max: None,
            is_locked: false,
            is_safety: false,
            is_unlocked: false,
            is_declared: false,
            is_used: false,
        }
    }

    /// `SLOT.SUBSLOT`, as `--unlock` takes it.
    pub(crate) fn submodule(&self) -> Option<String> {
        let SignalSource::Cyclic { address, .. } = &self.source else { return None };
        Some(format!("{}.{}", address.slot?, address.subslot?))
    }

    /// Whether they are known to share a bit, before any Connect has been seen.
    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        let (
            SignalSource::Cyclic { device, address: a },
            SignalSource::Cyclic { device: other_device, address: b },
        ) = (&self.source, &other.source)
        else {
            return false;
        };
        let bits = |address: &Address| match address.part {
            SubmodulePart::Data { byte, bit, data_type } if address.is_fixed() => {
                let first = byte * 8 + usize::from(bit);
                Some(first..first + data_type.bits())
            }
            _ => None,
        };
        let same_submodule = (a.direction, a.slot, a.subslot) == (b.direction, b.slot, b.subslot);
        let share_bits =
            bits(a).zip(bits(b)).is_some_and(|(a, b)| a.start < b.end && b.start < a.end);
        device == other_device && (a == b || same_submodule && share_bits)
    }

    pub fn is_scaled(&self) -> bool {
        (self.scale, self.offset) != (1.0, 0.0)
    }

    /// What a number on the wire means.
    pub fn value_of(&self, raw: RawValue) -> Value<'static> {
        let number = match raw {
            RawValue::Int(number) if self.data_type == DataType::Bool => {
                return Value::Bool(number != 0);
            }
            RawValue::Int(number) if !self.is_scaled() => return Value::Int(number),
            RawValue::Int(number) => number as f64,
            // The nearest 32-bit number to 2.3 is meant as 2.3.
            RawValue::Float(number) if self.data_type == DataType::Float32 => {
                (number as f32).to_string().parse().unwrap_or(number)
            }
            RawValue::Float(number) => number,
        };
        let value = number * self.scale + self.offset;
        Value::Float(if value.abs() < self.offset.abs() * 1e-12 { 0.0 } else { value })
    }

    /// The nearest number on the wire, if its type can hold it.
    pub fn raw_of(&self, value: &Value) -> Option<RawValue> {
        let exact = match *value {
            Value::Bool(set) => Some(set.into()),
            Value::Int(number) if !self.is_scaled() => Some(number),
            _ => None,
        };
        let number = (number_of(value)? - self.offset) / self.scale;
        match self.data_type.range() {
            _ if !number.is_finite() => None,
            Some(range) => Some(exact.unwrap_or(number.round() as i128))
                .filter(|raw| range.contains(raw))
                .map(RawValue::Int),
            None if self.data_type == DataType::Float32 && !(number as f32).is_finite() => None,
            None => Some(RawValue::Float(number)),
        }
    }

    /// A value as a scenario would have it.
    pub fn format(&self, value: &Value) -> String {
        let unit = self.unit.as_deref().unwrap_or_default();
        match *value {
            Value::Bool(set) => set.to_string(),
            Value::Int(number) => format!("{number}{unit}"),
            _ => format!("{}{unit}", rounded(value)),
        }
    }

    /// What a number on the wire means, for people to read.
    pub fn display_value(&self, raw: RawValue) -> RawValue {
        match self.value_of(raw) {
            value @ Value::Float(_) if self.is_scaled() => rounded(&value),
            Value::Float(number) => RawValue::Float(number),
            _ => raw,
        }
    }
}

/// Without the noise that scaling leaves in the last digits.
fn rounded(value: &Value) -> RawValue {
    let number = number_of(value).unwrap_or(f64::NAN);
    RawValue::Float(format!("{number:.11e}").parse().unwrap_or(number))
}

/// A signal's value as a plain number.
pub fn number_of(value: &Value) -> Option<f64> {
    crate::filter::float_of(value)
}

pub(crate) fn cyclic_frames(table: &FieldTable) -> Carriers {
    table.find("pn_io.ioxs").map_or_else(Carriers::any, |status| table.carriers(status))
}
