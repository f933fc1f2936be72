//! The listing for a terminal: the signals, then their changes.

use std::io::{Result, Write};

use petriwire_signals::{DataType, RawValue};

use super::table::{SignalRow, SignalTable};

pub fn write(table: &SignalTable, out: &mut impl Write) -> Result<()> {
    let Some(width) = table.rows.iter().map(|row| row.name.chars().count().max(6)).max() else {
        return Ok(());
    };
    writeln!(out, "{:width$}  {:7}  changes  where", "signal", "type")?;
    for row in &table.rows {
        // The first value is not a change.
        let changes = row.track.changes.len().saturating_sub(1);
        let lock = if row.is_locked() { ", locked" } else { "" };
        let (name, data_type, location) = (&row.name, row.data_type(), row.location());
        writeln!(out, "{name:width$}  {data_type:7}  {changes:7}  {location}{lock}")?;
    }
    writeln!(out, "\n{:>14}  {:>7}  {:width$}  value", "time", "frame", "signal")?;
    for (row, nth) in table.changes() {
        let row = &table.rows[row];
        let change = &row.track.changes[nth];
        let frame = change.frame.map(|number| number.to_string()).unwrap_or_default();
        let (time, name) = (table.seconds(change), &row.name);
        writeln!(out, "{time:>14}  {frame:>7}  {name:width$}  {}", value(row, nth))?;
    }
    Ok(())
}

fn value(row: &SignalRow, nth: usize) -> String {
    let changes = &row.track.changes;
    match row.value(&changes[nth]) {
        None => "no value".into(),
        Some(RawValue::Int(byte)) if row.signal.is_none() => {
            let before = nth.checked_sub(1).and_then(|nth| changes[nth].raw);
            let flipped = if let Some(RawValue::Int(before)) = before { before ^ byte } else { 0 };
            let bits = (0..8).filter(|bit| flipped >> bit & 1 == 1);
            let bits =
                bits.map(|bit| format!(" {}{bit}", if byte >> bit & 1 == 1 { '+' } else { '-' }));
            let bits: String = bits.collect();
            format!("{byte:#04x}{}{bits}", if bits.is_empty() { "" } else { "  bits" })
        }
        Some(RawValue::Int(bit)) if row.data_type() == DataType::Bool => (bit != 0).to_string(),
        Some(number) => format!("{number}{}", row.unit()),
    }
}
