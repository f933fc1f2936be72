//! The signal listing as JSON, with one line for each signal and for each change.

use std::io::{Result, Write};

use petriwire_engine::format_mac;
use petriwire_signals::{DataType, RawValue};
use serde::{Serialize, Serializer};
use serde_json::ser::Formatter;
use serde_json::{Value, value};

use super::table::{SignalRow, SignalTable};

#[derive(Serialize)]
struct Document<'a> {
    format: u32,
    signals: Vec<SignalEntry<'a>>,
}

#[derive(Serialize)]
struct SignalEntry<'a> {
    name: &'a str,
    r#type: String,
    unit: Option<&'a str>,
    station: Option<String>,
    r#where: String,
    locked: bool,
    changes: Changes<'a>,
}

#[derive(Serialize)]
struct ChangeEntry {
    /// Seconds with exactly nine decimals, which an `f64` cannot always hold.
    time: Option<Box<value::RawValue>>,
    frame: Option<u64>,
    value: Option<Value>,
}

/// Is serialized without being collected, because there may be millions of changes.
struct Changes<'a>(&'a SignalTable<'a>, &'a SignalRow<'a>);

impl Serialize for Changes<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let Self(table, row) = self;
        serializer.collect_seq(row.track.changes.iter().map(|change| ChangeEntry {
            time: value::RawValue::from_string(table.seconds(change)).ok(),
            frame: change.frame,
            value: row.value(change).map(|value| match value {
                RawValue::Int(bit) if row.data_type() == DataType::Bool => (bit != 0).into(),
                RawValue::Int(number) => serde_json::to_value(number).unwrap_or_default(),
                RawValue::Float(number) => number.into(),
            }),
        }))
    }
}

pub fn write(table: &SignalTable, out: &mut impl Write) -> Result<()> {
    let signals = table.rows.iter().map(|row| SignalEntry {
        name: &row.name,
        r#type: row.data_type().to_string(),
        unit: Some(row.unit()).filter(|unit| !unit.is_empty()),
        station: row.track.spot.map(|location| format_mac(location.device)),
        r#where: row.location(),
        locked: row.is_locked(),
        changes: Changes(table, row),
    });
    let mut serializer = serde_json::Serializer::with_formatter(&mut *out, LinePerElement(0));
    Document { format: 1, signals: signals.collect() }.serialize(&mut serializer)?;
    writeln!(out)
}

/// Starts a line for each array element. The number is the count of open arrays.
struct LinePerElement(usize);

impl Formatter for LinePerElement {
    fn begin_array<W: Write + ?Sized>(&mut self, out: &mut W) -> Result<()> {
        self.0 += 1;
        out.write_all(b"[")
    }

    fn end_array<W: Write + ?Sized>(&mut self, out: &mut W) -> Result<()> {
        self.0 -= 1;
        out.write_all(if self.0 == 0 { b"\n]" } else { b"]" })
    }

    fn begin_array_value<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> Result<()> {
        write!(out, "{}\n{:2$}", if first { "" } else { "," }, "", 2 * self.0)
    }

    fn begin_object_key<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> Result<()> {
        let comma: &[u8] = if self.0 == 0 { b", " } else { b"," };
        out.write_all(if first { b"" } else { comma })
    }

    fn begin_object_value<W: Write + ?Sized>(&mut self, out: &mut W) -> Result<()> {
        out.write_all(if self.0 == 0 { b": " } else { b":" })
    }
}
