//! A capture as the commands read it: with warnings, and a progress bar if it takes long.

use std::path::Path;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use petriwire_ports::capture::{Item, Reader, Record};
use petriwire_wire::Frame;

const FRAMES_PER_UPDATE: u32 = 4096;
const BAR_AFTER: Duration = Duration::from_millis(500);

/// Warnings about the file are logged when this is dropped.
pub struct Input {
    reader: Reader,
    opened: Instant,
    until_update: u32,
    bar: Option<ProgressBar>,
}

impl Input {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let reader = Reader::open(path)?;
        Ok(Self { reader, opened: Instant::now(), until_update: FRAMES_PER_UPDATE, bar: None })
    }

    /// For a command that prints on the terminal as it reads, where a bar would be in the way.
    pub fn without_progress(mut self) -> Self {
        self.bar = Some(ProgressBar::hidden());
        self
    }

    #[inline(always)]
    pub fn next_frame(&mut self) -> anyhow::Result<Option<Frame<'_>>> {
        self.count();
        Ok(self.reader.next_record()?.map(frame_of))
    }

    /// The next frame with its interface, or the next mark of a recording.
    #[inline(always)]
    pub fn next_item(&mut self) -> anyhow::Result<Option<Item<'_>>> {
        self.count();
        Ok(self.reader.next_item()?)
    }

    #[inline]
    fn count(&mut self) {
        self.until_update -= 1;
        if self.until_update == 0 {
            self.until_update = FRAMES_PER_UPDATE;
            self.show_progress();
        }
    }

    /// The bar draws on stderr, and only if that is a terminal.
    #[cold]
    fn show_progress(&mut self) {
        if self.opened.elapsed() < BAR_AFTER {
            return;
        }
        let Some((done, total)) = self.reader.progress() else { return };
        let bar = self.bar.get_or_insert_with(|| {
            let style =
                ProgressStyle::with_template("{wide_bar} {bytes}/{total_bytes}, {eta} left");
            ProgressBar::new(total)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        });
        bar.set_position(done);
    }
}

impl Drop for Input {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
        for warning in self.reader.warnings() {
            tracing::warn!("{warning}");
        }
    }
}

#[inline]
pub fn frame_of(record: Record<'_>) -> Frame<'_> {
    let Record { number, time, link_type, original_len, bytes, .. } = record;
    Frame { number, time, link_type, original_len, bytes }
}
