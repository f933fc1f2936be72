//! The signal listing as CSV, as VCD and as a timing diagram.

use std::io::{Result, Write};

use petriwire_engine::SignalSample;
use petriwire_report::timing::{TimingDiagram, TimingTrack, TrackSample};
use petriwire_signals::{DataType, RawValue, VcdWriter};

use super::table::{SignalRow, SignalTable};

/// Names and units have been validated, so no cell needs quotes or can be a spreadsheet formula.
pub fn csv(table: &SignalTable, out: &mut impl Write) -> Result<()> {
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

pub fn vcd(table: &SignalTable, out: &mut impl Write) -> Result<()> {
    let kind = |row: &SignalRow| match row.signal {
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

pub fn timing(table: &SignalTable) -> TimingDiagram {
    let track = |row: &SignalRow| {
        let sample = |change: &SignalSample| TrackSample {
            time: table.time_of(change),
            value: row.value(change).map(RawValue::as_f64),
            forced: None,
        };
        TimingTrack {
            name: row.name.clone(),
            unit: row.unit().into(),
            is_bool: row.data_type() == DataType::Bool,
            samples: row.track.changes.iter().map(sample).collect(),
        }
    };
    let tracks = table.rows.iter().map(track).collect();
    TimingDiagram { title: "Signals".into(), length: table.length, tracks, marks: Vec::new() }
}
