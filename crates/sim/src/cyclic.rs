//! Cyclic data: the provider, and the consumer with its data-hold watchdog.
//!
//! A process *image* is the concatenated data of all of a station's submodules in one direction.

use std::ops::Range;

use crate::MILLISECOND;
use petriwire_wire::build::Mac;
use petriwire_wire::build::connect::{Iocr, IocrEntry, Submodule};
use petriwire_wire::build::rt::{self, GOOD, HEALTHY};

/// One submodule's data, in the frame and in the image. Its provider status follows in the frame.
struct DataRange {
    frame: Range<usize>,
    image: Range<usize>,
}

/// The positions of the submodules that both sides agree on.
pub struct ImageLayout {
    iocr: Iocr,
    ranges: Vec<DataRange>,
    consumer_statuses: Vec<usize>,
    image_len: usize,
}

impl ImageLayout {
    /// Leaves out what is not `plugged` as `expected`, and what does not fit into the frame.
    pub fn new(iocr: &Iocr, expected: &[Submodule], plugged: &[Submodule]) -> Self {
        let offset = |entries: &[IocrEntry], submodule: &Submodule, len: usize| {
            let entry = entries.iter().find(|entry| submodule.is_at(entry.slot, entry.subslot))?;
            let offset = usize::from(entry.offset);
            (expected.contains(submodule) && offset + len < iocr.data_len.into()).then_some(offset)
        };
        let (mut ranges, mut consumer_statuses, mut image_len) = (Vec::new(), Vec::new(), 0);
        for submodule in plugged {
            let len = usize::from(submodule.provides(iocr.direction).unwrap_or(0));
            if let Some(start) = offset(&iocr.data, submodule, len) {
                let image = image_len..image_len + len;
                ranges.push(DataRange { frame: start..start + len, image });
            }
            consumer_statuses.extend(offset(&iocr.consumer_statuses, submodule, 0));
            image_len += len;
        }
        Self { iocr: iocr.clone(), ranges, consumer_statuses, image_len }
    }
}

pub struct Provider {
    layout: ImageLayout,
    start: i64,
    /// The number of the next cycle.
    cycle: i64,
}

impl Provider {
    pub fn new(layout: ImageLayout, now: i64) -> Self {
        Self { layout, start: now + MILLISECOND, cycle: 0 }
    }

    pub fn next_deadline(&self) -> i64 {
        self.start + self.cycle * self.period()
    }

    /// The frame for `now`; missed cycles are skipped. Without an image, all statuses are bad.
    pub fn provide(&mut self, from: Mac, to: Mac, image: Option<&[u8]>, now: i64) -> Vec<u8> {
        let ImageLayout { iocr, ranges, consumer_statuses, .. } = &self.layout;
        let mut data = vec![0; iocr.data_len.into()];
        if let Some(image) = image {
            for range in ranges {
                if let Some(value) = image.get(range.image.clone()) {
                    data[range.frame.clone()].copy_from_slice(value);
                    data[range.frame.end] = GOOD;
                }
            }
            consumer_statuses.iter().for_each(|&offset| data[offset] = GOOD);
        }
        let cycle = (now - self.start) / self.period();
        self.cycle = cycle + 1;
        let step = iocr.timing.send_clock_factor.wrapping_mul(iocr.timing.reduction_ratio);
        rt::cyclic(from, to, iocr.frame_id, &data, (cycle as u16).wrapping_mul(step), HEALTHY)
    }

    fn period(&self) -> i64 {
        self.layout.iocr.timing.cycle().max(MILLISECOND)
    }
}

pub struct Consumer {
    layout: ImageLayout,
    /// In nanoseconds; `None` disables the watchdog.
    data_hold: Option<i64>,
    last_counter: Option<u16>,
    /// The time of the last valid frame; `None` until the watchdog starts.
    last_valid: Option<i64>,
    image: Option<Vec<u8>>,
}

impl Consumer {
    pub fn new(layout: ImageLayout, data_hold: Option<i64>) -> Self {
        Self { layout, data_hold, last_counter: None, last_valid: None, image: None }
    }

    /// `None` while the provider is stopped or marks any of its data as bad.
    pub fn image(&self) -> Option<&[u8]> {
        self.image.as_deref()
    }

    pub fn start_watchdog(&mut self, now: i64) {
        self.last_valid.get_or_insert(now);
    }

    pub fn expiry(&self) -> Option<i64> {
        Some(self.last_valid?.saturating_add(self.data_hold?))
    }

    /// `payload` is all that follows the frame ID. An invalid or stale frame counts as lost.
    pub fn consume(&mut self, frame_id: u16, payload: &[u8], now: i64) {
        const VALID: u8 = 0x04;
        const RUN: u8 = 0x10;
        const MAX_ADVANCE: u16 = 61440;
        let Some((data, &[high, low, status, 0, ..])) =
            payload.split_at_checked(self.layout.iocr.data_len.into())
        else {
            return;
        };
        let counter = u16::from_be_bytes([high, low]);
        let is_new = |last: u16| (1..=MAX_ADVANCE).contains(&counter.wrapping_sub(last));
        if frame_id != self.layout.iocr.frame_id
            || status & VALID == 0
            || !self.last_counter.is_none_or(is_new)
        {
            return;
        }
        (self.last_counter, self.last_valid) = (Some(counter), Some(now));
        self.image = if status & RUN == 0 { None } else { self.read_image(data) };
    }

    fn read_image(&self, data: &[u8]) -> Option<Vec<u8>> {
        let mut image = vec![0; self.layout.image_len];
        let mut covered = 0;
        for range in self.layout.ranges.iter().filter(|range| data[range.frame.end] & GOOD != 0) {
            image[range.image.clone()].copy_from_slice(&data[range.frame.clone()]);
            covered += range.image.len();
        }
        (covered == image.len()).then_some(image)
    }
}
