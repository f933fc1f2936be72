//! `--vcd`: a logic analyser's file, on the capture's clock.

use std::collections::VecDeque;
use std::path::PathBuf;

use petriwire_engine::Level;
use petriwire_signals::{WantedWire, vcd_levels};

use super::Wires;
use crate::duration;

#[derive(clap::Args, Default)]
pub struct VcdArgs {
    /// Read the levels of digital lines from this value change dump
    #[arg(long, value_name = "FILE")]
    pub vcd: Option<PathBuf>,
    /// How long after the capture's first frame the dump's time 0 lies; may be negative
    #[arg(long, value_name = "T", requires = "vcd", allow_hyphen_values = true)]
    #[arg(value_parser = signed_duration)]
    vcd_offset: Option<i64>,
}

fn signed_duration(text: &str) -> Result<i64, String> {
    let (sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    Ok(sign * duration::parse(text)?.as_nanos() as i64)
}

/// Times count from the capture's first frame.
pub struct Dump {
    levels: VecDeque<petriwire_signals::Level>,
    pub end: i64,
}

impl VcdArgs {
    pub(super) fn read(&self, wires: &Wires) -> anyhow::Result<Option<Dump>> {
        let Some(path) = &self.vcd else { return Ok(None) };
        let wanted: Vec<_> = (wires.0.iter())
            .map(|wire| WantedWire { name: &wire.name, line: &wire.line, is_bool: wire.is_bool })
            .collect();
        let (mut levels, end) = vcd_levels(path, &wanted).map_err(anyhow::Error::msg)?;
        if wanted.is_empty() {
            tracing::warn!("--vcd has no effect, as no signal with a `line` is in use");
        }
        let offset = self.vcd_offset.unwrap_or(0);
        levels.iter_mut().for_each(|level| level.time += offset);
        Ok(Some(Dump { levels: levels.into(), end: end + offset }))
    }
}

impl Dump {
    #[inline]
    pub fn next_time(&self) -> Option<i64> {
        self.levels.front().map(|level| level.time)
    }

    /// Takes the levels that change next, together. A pulse shorter than a nanosecond stays two steps.
    pub fn take<'a>(&mut self, wires: &'a Wires) -> Vec<Level<'a>> {
        let (time, mut last_wire, mut taken) = (self.next_time(), None, Vec::new());
        while let Some(level) = (self.levels)
            .pop_front_if(|level| Some(level.time) == time && Some(level.wire) > last_wire)
        {
            last_wire = Some(level.wire);
            taken.push(wires.0[level.wire].level(level.value));
        }
        taken
    }
}
