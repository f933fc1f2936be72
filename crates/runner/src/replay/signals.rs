//! Lists the signal changes of a capture.

use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use petriwire_engine::SignalListing;
use petriwire_ports::capture::CaptureItem;
use petriwire_scenario::Signal;

use crate::digital::{LineSignals, RecordedLevels};
use crate::frame_of;

/// Fills a listing from the frames and digital lines of a capture.
pub struct SignalReplay {
    listing: SignalListing,
    levels: RecordedLevels,
    start: Option<i64>,
    end: i64,
}

impl SignalReplay {
    /// `all` are the signals of the listing's scenario. `vcd` is as in [`crate::Replay::new`].
    pub fn new(listing: SignalListing, all: &[Signal], vcd: Option<(&Path, i64)>) -> Result<Self> {
        let levels = RecordedLevels::open(LineSignals::new(all), vcd)?;
        Ok(Self { listing, levels, start: None, end: i64::MIN })
    }

    /// Handles the next frame or mark.
    #[inline]
    pub fn handle(&mut self, item: CaptureItem) {
        self.levels.advance(&item, |time, levels| self.listing.handle_levels(time, levels));
        if let CaptureItem::Frame(record) = item {
            self.start.get_or_insert(record.time);
            self.end = self.end.max(record.time);
            self.listing.handle_frame(frame_of(record));
        }
    }

    /// Returns the listing, and the time from the first frame to the end of capture and VCD file.
    pub fn finish(mut self) -> (SignalListing, Range<i64>) {
        self.levels.emit_until(i64::MAX, |time, levels| self.listing.handle_levels(time, levels));
        let times = self.listing.tracks().iter().flat_map(|it| &it.changes).map(|it| it.time);
        let start = self.start.or(times.clone().min()).unwrap_or(0);
        let end = times.chain(self.levels.end()).fold(self.end.max(start), i64::max);
        (self.listing, start..end)
    }
}
