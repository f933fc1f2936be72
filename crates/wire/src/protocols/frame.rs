//! The `frame.*` fields (number, length, time), and the entry point of a full decode.

use super::{ethernet, link, problems};
use crate::decoder::Frame;
use crate::field::FieldId;
use crate::protocols::prelude::*;

fields! { Once in &[];
    FRAME = protocol("frame", "The whole frame");
    NUMBER = dec(8, "frame.number", "Its number in the capture, from 1").derived();
    LEN = dec(4, "frame.len", "Its length on the wire").derived();
    CAP_LEN = dec(4, "frame.cap_len", "How much of it was captured").derived();
    TIME = typed(FieldType::Time, 0, "frame.time", "When it arrived, as a date in UTC").style(Style::Date).aliases(&["frame.time_utc"]).derived();
    TIME_EPOCH = typed(FieldType::Time, 0, "frame.time_epoch", "When it arrived, in seconds since 1970").derived();
    TIME_DELTA = typed(FieldType::Time, 0, "frame.time_delta", "Time since the frame before it").derived();
    TIME_RELATIVE = typed(FieldType::Time, 0, "frame.time_relative", "Time since the first frame").derived();
}

/// The time and number of the current frame.
#[derive(Default)]
pub(crate) struct FrameClock {
    first: Option<i64>,
    pub now: i64,
    /// The number of the current frame.
    pub number: u64,
}

impl FrameClock {
    /// Advances to this frame. Returns the times of the first frame and of the previous one.
    #[inline]
    pub fn tick(&mut self, frame: &Frame) -> (i64, i64) {
        let previous = if self.first.is_some() { self.now } else { frame.time };
        (self.now, self.number) = (frame.time, frame.number);
        (*self.first.get_or_insert(frame.time), previous)
    }
}

/// The value of a `frame.*` field that differs between frames of one layout; `None` for any other
/// field. `times` is the result of [`FrameClock::tick`].
#[inline]
pub(crate) fn per_frame_value(field: FieldId, frame: &Frame, times: (i64, i64)) -> Option<u64> {
    let (first, previous) = times;
    Some(match field {
        id if id == NUMBER.id => frame.number,
        id if id == TIME_RELATIVE.id => frame.time.saturating_sub(first) as u64,
        id if id == TIME_DELTA.id => frame.time.saturating_sub(previous) as u64,
        id if id == TIME.id || id == TIME_EPOCH.id => frame.time as u64,
        _ => return None,
    })
}

#[inline]
pub(crate) fn decode(c: &mut Cursor, state: &mut DecoderState, frame: &Frame) {
    let times = state.clock.tick(frame);
    if c.wants_any(GROUP) {
        c.emit_rest(FRAME);
        for field in [TIME, TIME_EPOCH, TIME_DELTA, TIME_RELATIVE, NUMBER] {
            c.emit(field, per_frame_value(field.id, frame, times).unwrap_or_default());
        }
        c.emit(LEN, c.end as u64);
        c.emit(CAP_LEN, frame.bytes.len() as u64);
    }
    let _ = match frame.link_type {
        link::ETHERNET => ethernet::decode(c, state),
        other => link::decode(c, state, other),
    };
    if let Some(problem) = c.out.info.problem {
        problems::emit(c, problem);
    }
}
