//! The levels that belong to a capture: from a VCD file, or else from the recording's marks.

use std::collections::VecDeque;
use std::path::Path;

use petriwire_engine::LineLevel;
use petriwire_ports::capture::{CaptureItem, Mark, MarkEvent};
use petriwire_signals::{Level, WireSelector, vcd_levels};

use super::LineSignals;

/// Merges level changes into the frames of a capture, by time.
#[derive(Default)]
pub struct RecordedLevels {
    signals: LineSignals,
    /// The changes of the VCD file that are still to come. Their times count from `origin`.
    changes: VecDeque<Level>,
    /// The last time in the VCD file, from `origin`. `None` without a VCD file.
    vcd_end: Option<i64>,
    /// The time of the first frame.
    origin: Option<i64>,
}

impl RecordedLevels {
    /// `vcd` is a file, and the time from the capture's first frame to that file's time 0.
    pub fn open(signals: LineSignals, vcd: Option<(&Path, i64)>) -> anyhow::Result<Self> {
        let Some((path, offset)) = vcd else { return Ok(Self { signals, ..Self::default() }) };
        let wires: Vec<_> = (signals.0.iter())
            .map(|it| WireSelector { name: &it.name, line: &it.line, is_bool: it.is_bool })
            .collect();
        let (mut changes, end) = vcd_levels(path, &wires).map_err(anyhow::Error::msg)?;
        if wires.is_empty() {
            tracing::warn!("--vcd has no effect, as no signal with a `line` is in use");
        }
        changes.iter_mut().for_each(|change| change.time += offset);
        Ok(Self { signals, changes: changes.into(), vcd_end: Some(end + offset), origin: None })
    }

    /// Calls `emit` with each change up to and including this item. Call it for every item.
    #[inline]
    pub fn advance(&mut self, item: &CaptureItem, mut emit: impl FnMut(i64, &[LineLevel])) {
        match (item, self.vcd_end.is_some()) {
            (CaptureItem::Frame(record), true) => {
                self.origin.get_or_insert(record.time);
                self.emit_until(record.time, emit);
            }
            (CaptureItem::Mark(mark), true) => self.emit_until(mark.time, emit),
            (CaptureItem::Mark(Mark { time, event: MarkEvent::Level { line, high } }), false) => {
                emit(*time, &self.signals.levels(line, *high));
            }
            (_, false) => {}
        }
    }

    /// Calls `emit` with each change of the VCD file up to and including `until`. Wires that change
    /// together come in one call, but a pulse shorter than 1 ns comes in two.
    pub fn emit_until(&mut self, until: i64, mut emit: impl FnMut(i64, &[LineLevel])) {
        while let Some(next) = self.next_time().filter(|next| *next <= until) {
            let (time, mut last_wire, mut levels) = (self.changes[0].time, None, Vec::new());
            while let Some(change) =
                self.changes.pop_front_if(|it| it.time == time && Some(it.wire) > last_wire)
            {
                last_wire = Some(change.wire);
                levels.push(self.signals.0[change.wire].level(change.value));
            }
            emit(next, &levels);
        }
    }

    /// The time of the VCD file's next change. `None` before the first frame.
    #[inline]
    pub fn next_time(&self) -> Option<i64> {
        Some(self.origin?.saturating_add(self.changes.front()?.time))
    }

    /// The time at which the VCD file ends. `None` before the first frame.
    pub fn end(&self) -> Option<i64> {
        Some(self.origin?.saturating_add(self.vcd_end?))
    }
}
