//! `--write`: the frames as the receivers would have got them.

use std::path::Path;

use petriwire_engine::{Decision, Engine, Transmit};
use petriwire_ports::capture::{Record, Writer};

use crate::input::frame_of;

/// A capture whose time stands still would never release a held fragment.
const MAX_WAITING: usize = 10_000;

pub struct Received {
    writer: Writer,
    /// Frames wait here while fragments are held, so that those keep their place in the file.
    waiting: Vec<(Record<'static>, Vec<u8>)>,
}

impl Received {
    pub fn create(path: &Path) -> anyhow::Result<Self> {
        Ok(Self { writer: Writer::create(path)?, waiting: Vec::new() })
    }

    pub fn pass(&mut self, record: Record, engine: &mut Engine) -> anyhow::Result<()> {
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

    pub fn finish(mut self, engine: &mut Engine) -> anyhow::Result<()> {
        self.collect(engine);
        self.flush()?;
        Ok(self.writer.finish()?)
    }

    fn collect(&mut self, engine: &mut Engine) {
        while let Some(Transmit { port, number, time, link_type, missing, bytes, .. }) =
            engine.poll_transmit()
        {
            let original_len = missing.saturating_add(bytes.len() as u32);
            self.waiting.push((
                Record {
                    number,
                    time,
                    link_type,
                    original_len,
                    interface: port.into(),
                    bytes: &[],
                },
                bytes,
            ));
        }
    }

    fn flush(&mut self) -> anyhow::Result<()> {
        self.waiting.sort_by_key(|(record, _)| (record.time, record.number));
        for (record, bytes) in self.waiting.drain(..) {
            self.writer.write(&Record { bytes: &bytes, ..record })?;
        }
        Ok(())
    }
}
