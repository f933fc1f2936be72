//! What the capture lacks: lost frames, data that the decoder dropped, and times without any frame.

use std::collections::VecDeque;

use petriwire_petri::Time;
use petriwire_wire::Problem;

/// No data-hold time is shorter.
const MIN_PAUSE: Time = 90_000;
const MAX_PAUSES: usize = 256;

#[derive(Clone, Default)]
pub(crate) struct CaptureGaps {
    /// Frames that the driver reported as lost on this computer.
    pub lost_frames: u64,
    /// The latest memory limit at which the decoder had to forget something.
    pub decoder_limit: Option<Problem>,
    last_frame: Option<Time>,
    /// The end and the length of each pause that is longer than all later ones.
    pauses: VecDeque<(Time, Time)>,
}

impl CaptureGaps {
    #[inline]
    pub fn note_frame(&mut self, now: Time) {
        let length = now.saturating_sub(self.last_frame.replace(now).unwrap_or(now));
        if length >= MIN_PAUSE {
            while self.pauses.back().is_some_and(|pause| pause.1 <= length) {
                self.pauses.pop_back();
            }
            if self.pauses.len() == MAX_PAUSES {
                self.pauses.pop_front();
            }
            self.pauses.push_back((now, length));
        }
    }

    pub fn longest_pause_since(&self, since: Time) -> Time {
        self.pauses.iter().find(|pause| pause.0 > since).map_or(0, |pause| pause.1)
    }
}
