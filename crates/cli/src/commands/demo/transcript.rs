//! What crossed the cut, and what became of it.

use std::fmt;
use std::sync::Arc;

use petriwire_sim::Side;
use petriwire_wire::{Decoder, FieldTable, Frame};

const FATES: [&str; 4] = ["erased", "modified", "delayed", "duplicated"];

/// One line for each message. A run of cyclic frames shares a line.
pub struct Transcript {
    start: i64,
    decoder: Decoder,
    /// By frame number, from 1.
    entries: Vec<Entry>,
}

struct Entry {
    sender: Side,
    time: i64,
    bytes: Vec<u8>,
    /// None for cyclic data.
    summary: Option<String>,
    deliveries: u32,
    is_modified: bool,
    is_delayed: bool,
}

impl Entry {
    /// Which of [`FATES`] it met.
    fn fates(&self) -> [bool; 4] {
        [self.deliveries == 0, self.is_modified, self.is_delayed, self.deliveries > 1]
    }
}

impl Transcript {
    pub fn new(start: i64) -> Self {
        let decoder = Decoder::new(Arc::new(FieldTable::builtin()), []);
        Self { start, decoder, entries: Vec::new() }
    }

    pub fn arrived(&mut self, sender: Side, frame: Frame) {
        let packet = self.decoder.decode(frame);
        let is_cyclic = matches!(packet.carrier(), (0x8892, 0x8000..=0xfbff));
        self.entries.push(Entry {
            sender,
            time: frame.time,
            bytes: frame.bytes.to_vec(),
            summary: (!is_cyclic).then(|| without_aside(packet.summary())),
            deliveries: 0,
            is_modified: false,
            is_delayed: false,
        });
    }

    pub fn delivered(&mut self, frame: Frame) {
        let entry = &mut self.entries[frame.number as usize - 1];
        entry.deliveries += 1;
        entry.is_modified |= frame.bytes != entry.bytes;
        entry.is_delayed |= frame.time > entry.time;
    }
}

/// "Ping (Connect)" becomes "Ping": here, brackets say what became of a message.
fn without_aside(mut summary: String) -> String {
    summary.truncate(summary.find(" (").unwrap_or(summary.len()));
    summary
}

impl fmt::Display for Transcript {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "frame  seconds")?;
        let mut number = 1;
        for run in self.entries.chunk_by(|a, b| a.summary.is_none() && b.summary.is_none()) {
            let Entry { sender, time, summary, .. } = &run[0];
            let arrow = match sender {
                _ if run.iter().any(|entry| entry.sender != *sender) => "<->",
                Side::Controller => "-->",
                Side::Device => "<--",
            };
            let seconds = (time - self.start) as f64 / 1e9;
            write!(f, "{number:5} {seconds:8.4}  Controller {arrow} Device  ")?;
            match (summary, run.len()) {
                (Some(summary), _) => write!(f, "{summary}")?,
                (None, 1) => write!(f, "Cyclic data")?,
                (None, count) => write!(f, "Cyclic data, {count} frames")?,
            }
            for (index, fate) in FATES.iter().enumerate() {
                match run.iter().filter(|entry| entry.fates()[index]).count() {
                    0 => {}
                    _ if run.len() == 1 => write!(f, " ({fate})")?,
                    count => write!(f, " ({count} {fate})")?,
                }
            }
            writeln!(f)?;
            number += run.len();
        }
        Ok(())
    }
}
