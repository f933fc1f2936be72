//! The listing for a terminal: the signals, then their changes.

use std::io::{Result, Write};

use petriwire_signals::{DataType, Raw};

use super::table::{Row, Table};

pub fn write(table: &Table, out: &mut impl Write) -> Result<()> {
    let Some(width) = table.rows.iter().map(|row| row.name.chars().count().max(6)).max() else {
        return Ok(());
    };
    writeln!(out, "{:width$}  {:7}  changes  where", "signal", "type")?;
    for row in &table.rows {
        // Its first value is no change.
        let changes = row.track.changes.len().saturating_sub(1);
        let lock = if row.signal.is_some_and(|signal| signal.is_locked) { ", locked" } else { "" };
        writeln!(
            out,
            "{:width$}  {:7}  {changes:7}  {}{lock}",
            row.name,
            row.data_type(),
            row.place()
        )?;
    }
    writeln!(out, "\n{:>14}  {:>7}  {:width$}  value", "time", "frame", "signal")?;
    for (row, nth) in table.changes() {
        let row = &table.rows[row];
        let change = &row.track.changes[nth];
        let frame = change.frame.map(|number| number.to_string()).unwrap_or_default();
        writeln!(
            out,
            "{:>14}  {frame:>7}  {:width$}  {}",
            table.seconds(change),
            row.name,
            value(row, nth)
        )?;
    }
    Ok(())
}

fn value(row: &Row, nth: usize) -> String {
    let changes = &row.track.changes;
    match row.value(&changes[nth]) {
        None => "no value".into(),
        Some(Raw::Int(byte)) if row.signal.is_none() => {
            let before = nth.checked_sub(1).and_then(|nth| changes[nth].raw);
            let flipped = if let Some(Raw::Int(before)) = before { before ^ byte } else { 0 };
            let bits = (0..8).filter(|bit| flipped >> bit & 1 == 1);
            let bits =
                bits.map(|bit| format!(" {}{bit}", if byte >> bit & 1 == 1 { '+' } else { '-' }));
            let bits: String = bits.collect();
            format!("{byte:#04x}{}{bits}", if bits.is_empty() { "" } else { "  bits" })
        }
        Some(Raw::Int(bit)) if row.data_type() == DataType::Bool => (bit != 0).to_string(),
        Some(number) => format!("{number}{}", row.unit()),
    }
}
