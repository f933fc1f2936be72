//! The listing for other programs.

use std::io::{Result, Write};

use petriwire_engine::{Reading, format_mac};
use petriwire_report::timing::{Sample, Timing, Track};
use petriwire_signals::{DataType, Raw, VcdWriter};
use serde_json::{Value, json};

use super::table::{Row, Table};

/// Written piece by piece, as there may be millions of changes.
pub fn json(table: &Table, out: &mut impl Write) -> Result<()> {
    write!(out, r#"{{"format": 1, "signals": ["#)?;
    for (at, row) in table.rows.iter().enumerate() {
        let head = json!({
            "name": row.name,
            "type": row.data_type().to_string(),
            "unit": Some(row.unit()).filter(|unit| !unit.is_empty()),
            "station": row.track.spot.map(|spot| format_mac(spot.device)),
            "where": row.place(),
            "locked": row.signal.is_some_and(|signal| signal.is_locked),
        })
        .to_string();
        let comma = |position| if position == 0 { "" } else { "," };
        write!(out, "{}\n  {},\"changes\":[", comma(at), &head[..head.len() - 1])?;
        for (nth, change) in row.track.changes.iter().enumerate() {
            let (time, frame, value) =
                (table.seconds(change), json!(change.frame), json_value(row, change));
            write!(
                out,
                "{}\n    {{\"time\":{time},\"frame\":{frame},\"value\":{value}}}",
                comma(nth)
            )?;
        }
        write!(out, "]}}")?;
    }
    writeln!(out, "\n]}}")
}

fn json_value(row: &Row, change: &Reading) -> Value {
    match row.value(change) {
        None => Value::Null,
        Some(Raw::Int(bit)) if row.data_type() == DataType::Bool => json!(bit != 0),
        Some(Raw::Int(number)) => serde_json::to_value(number).unwrap_or_default(),
        Some(Raw::Float(number)) => json!(number),
    }
}

/// Names and units are words that we have checked, so no cell needs quotes or is a formula.
pub fn csv(table: &Table, out: &mut impl Write) -> Result<()> {
    writeln!(out, "time,frame,signal,value,unit")?;
    for (row, nth) in table.changes() {
        let row = &table.rows[row];
        let change = &row.track.changes[nth];
        let frame = change.frame.map(|number| number.to_string()).unwrap_or_default();
        let value = row.value(change).filter(|value| value.as_f64().is_finite());
        let value = value.map(|value| value.to_string()).unwrap_or_default();
        writeln!(out, "{},{frame},{},{value},{}", table.seconds(change), row.name, row.unit())?;
    }
    Ok(())
}

pub fn vcd(table: &Table, out: &mut impl Write) -> Result<()> {
    let kind = |row: &Row| match row.signal {
        Some(signal) if signal.is_scaled() => DataType::Float64,
        _ => row.data_type(),
    };
    let wires: Vec<_> = table.rows.iter().map(|row| (&*row.name, kind(row))).collect();
    let mut writer = VcdWriter::new(out, "Time 0 is the capture's first frame.", &wires)?;
    for (wire, nth) in table.changes() {
        let row = &table.rows[wire];
        let change = &row.track.changes[nth];
        writer.change(table.time_of(change), wire, row.value(change))?;
    }
    writer.finish(table.length)
}

pub fn timing(table: &Table) -> Timing {
    let track = |row: &Row| {
        let sample = |change: &Reading| Sample {
            time: table.time_of(change),
            value: row.value(change).map(Raw::as_f64),
            forced: None,
        };
        Track {
            name: row.name.clone(),
            unit: row.unit().into(),
            is_bool: row.data_type() == DataType::Bool,
            samples: row.track.changes.iter().map(sample).collect(),
        }
    };
    let tracks = table.rows.iter().map(track).collect();
    Timing { title: "Signals".into(), length: table.length, tracks, marks: Vec::new() }
}
