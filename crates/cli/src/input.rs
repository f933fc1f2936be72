//! Reads a capture with a progress bar, and logs the reader's warnings.

use std::path::Path;

use anyhow::Result;
use petriwire_ports::capture::{CaptureItem, Reader};
use petriwire_runner::frame_of;
use petriwire_wire::Frame;

use crate::progress::Progress;

const FRAMES_PER_UPDATE: u32 = 4096;

/// An open capture. Warnings about the file are logged when this is dropped.
pub struct Input {
    /// Set it to `None` while printing on the terminal, where a bar would mix with the text.
    pub progress: Option<Progress>,
    reader: Reader,
    count: u32,
}

impl Input {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &Path) -> Result<Self> {
        let progress = Some(Progress::new("{wide_bar} {bytes}/{total_bytes}, {eta} left"));
        Ok(Self { reader: Reader::open(path)?, progress, count: 0 })
    }

    /// The next frame. Skips the marks of a recording.
    #[inline(always)]
    pub fn next_frame(&mut self) -> Result<Option<Frame<'_>>> {
        self.update_progress();
        Ok(self.reader.next_record()?.map(frame_of))
    }

    /// The next frame with its interface, or the next mark of a recording.
    #[inline(always)]
    pub fn next_item(&mut self) -> Result<Option<CaptureItem<'_>>> {
        self.update_progress();
        Ok(self.reader.next_item()?)
    }

    #[inline]
    fn update_progress(&mut self) {
        self.count = self.count.wrapping_add(1);
        if self.count.is_multiple_of(FRAMES_PER_UPDATE)
            && let (Some(progress), Some((done, total))) = (&self.progress, self.reader.progress())
        {
            progress.show(done, total);
        }
    }
}

impl Drop for Input {
    fn drop(&mut self) {
        // The bar must be gone before anything is logged.
        self.progress = None;
        self.reader.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    }
}
