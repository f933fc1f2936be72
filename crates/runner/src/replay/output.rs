//! Writes the frames of a replay as the receivers would get them.

use anyhow::Result;
use petriwire_engine::{Decision, Engine, Transmit};
use petriwire_ports::capture::{Record, Writer};

use crate::frame_of;

/// A capture whose time stands still would never release a held fragment.
const MAX_WAITING: usize = 10_000;

/// A capture file with the actions applied.
pub struct OutputCapture {
    writer: Writer,
    /// Frames wait here while fragments are held, so that those keep their place in the file.
    waiting: Vec<(Record<'static>, Vec<u8>)>,
}

impl OutputCapture {
    pub fn new(writer: Writer) -> Self {
        Self { writer, waiting: Vec::new() }
    }

    /// Gives the frame to the engine, and writes what the engine lets through.
    pub fn handle_frame(&mut self, record: Record, engine: &mut Engine) -> Result<()> {
        let port = u8::try_from(record.interface).unwrap_or(u8::MAX);
        let decision = engine.handle_frame(frame_of(record), port);
        self.collect(engine);
        if decision == Decision::Forward {
            if self.waiting.is_empty() && !engine.is_holding() {
                return Ok(self.writer.write(&record)?);
            }
            self.waiting.push((Record { bytes: &[], ..record }, record.bytes.to_vec()));
        }
        if engine.is_holding() && self.waiting.len() < MAX_WAITING { Ok(()) } else { self.flush() }
    }

    /// Call it after all tests have stopped, when the engine has released its delayed frames.
    pub fn finish(mut self, engine: &mut Engine) -> Result<()> {
        self.collect(engine);
        self.flush()?;
        Ok(self.writer.finish()?)
    }

    fn collect(&mut self, engine: &mut Engine) {
        while let Some(transmit) = engine.poll_transmit() {
            let Transmit { port, number, time, link_type, missing, bytes, .. } = transmit;
            let (original_len, interface) =
                (missing.saturating_add(bytes.len() as u32), port.into());
            let record = Record { number, time, link_type, original_len, interface, bytes: &[] };
            self.waiting.push((record, bytes));
        }
    }

    fn flush(&mut self) -> Result<()> {
        self.waiting.sort_by_key(|(record, _)| (record.time, record.number));
        for (record, bytes) in self.waiting.drain(..) {
            self.writer.write(&Record { bytes: &bytes, ..record })?;
        }
        Ok(())
    }
}
