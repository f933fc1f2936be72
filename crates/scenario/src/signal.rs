//! Signals: named values in cyclic data or on digital lines, and their scaling.

use std::path::Path;
use std::sync::Arc;

use petriwire_signals::{Address, DataType, RawValue, SubmodulePart};
use petriwire_wire::Value;

use crate::filter::number_of;
use crate::participant::ParticipantId;
use crate::source::Span;
use crate::unit::Unit;

/// A value that `when` can read and, in cyclic data, `force` can overwrite.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Signal {
    /// Without the device. Signals from files may share a name.
    pub name: String,
    /// Its name in a `signal` line, or the option that names the file it comes from.
    pub site: Span,
    /// The GSDML file or tag table that it comes from.
    pub file: Option<Arc<Path>>,
    /// Where its value is read.
    pub source: SignalSource,
    /// Its type on the wire, before scaling.
    pub data_type: DataType,
    /// Its value is the number on the wire times `scale`, plus `offset`. Never zero.
    pub scale: f64,
    /// In its unit.
    pub offset: f64,
    /// As written, such as `bar`.
    pub unit: Option<String>,
    pub(crate) parsed_unit: Option<Unit>,
    /// The lowest valid value, in its unit.
    pub min: Option<f64>,
    /// The highest valid value, in its unit.
    pub max: Option<f64>,
    /// No action may change it.
    pub is_locked: bool,
    /// A GSDML file marks its submodule as PROFIsafe.
    pub is_safety: bool,
    /// `--unlock` has removed every lock on its bits.
    pub is_unlocked: bool,
    /// It has a `signal` line; otherwise it comes from a GSDML file or a tag table.
    pub is_declared: bool,
    /// A step reads or forces it.
    pub is_used: bool,
}

/// Where a signal's value comes from.
#[derive(Clone, Debug, PartialEq)]
pub enum SignalSource {
    /// PROFINET cyclic data.
    Cyclic {
        /// The IO device, for outputs as well as inputs.
        device: ParticipantId,
        /// The position in the device's data.
        address: Address,
    },
    /// A GPIO line such as `gpiochip0:17`, or a wire in a VCD file.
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
            parsed_unit: None,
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

    /// Whether its value differs from the number on the wire.
    pub fn is_scaled(&self) -> bool {
        (self.scale, self.offset) != (1.0, 0.0)
    }

    /// Applies scale and offset. An unscaled integer stays an exact integer.
    pub fn value_of(&self, raw: RawValue) -> Value<'static> {
        let number = match raw {
            RawValue::Int(number) if self.data_type == DataType::Bool => {
                return Value::Bool(number != 0);
            }
            RawValue::Int(number) if !self.is_scaled() => return Value::Int(number),
            RawValue::Int(number) => number as f64,
            // Convert through decimal text, so that the f32 nearest to 2.3 equals 2.3.
            RawValue::Float(number) if self.data_type == DataType::Float32 => {
                (number as f32).to_string().parse().unwrap_or(number)
            }
            RawValue::Float(number) => number,
        };
        let value = number * self.scale + self.offset;
        Value::Float(if value.abs() < self.offset.abs() * 1e-12 { 0.0 } else { value })
    }

    /// The inverse of [`Signal::value_of`], rounded. `None` if the data type cannot hold the
    /// result.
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

    /// Formats a value with its unit, as in `2.5bar`.
    pub fn format(&self, value: &Value) -> String {
        let unit = self.unit.as_deref().unwrap_or_default();
        match *value {
            Value::Bool(set) => set.to_string(),
            Value::Int(number) => format!("{number}{unit}"),
            _ => format!("{}{unit}", rounded(value)),
        }
    }

    /// Like [`Signal::value_of`], but a scaled value is rounded for printing.
    pub fn display_value(&self, raw: RawValue) -> RawValue {
        match self.value_of(raw) {
            value @ Value::Float(_) if self.is_scaled() => rounded(&value),
            Value::Float(number) => RawValue::Float(number),
            _ => raw,
        }
    }
}

/// Rounds to 12 significant digits, to hide the floating-point error of scaling.
fn rounded(value: &Value) -> RawValue {
    let number = number_of(value).unwrap_or(f64::NAN);
    RawValue::Float(format!("{number:.11e}").parse().unwrap_or(number))
}
