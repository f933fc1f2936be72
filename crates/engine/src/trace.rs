//! The frames of one test, kept for a picture of what happened.

use petriwire_petri::{StepId, Time};

use crate::judge::Arrival;
use crate::stations::Mac;
use crate::treatment::{Change, Treatment};

const MAX_FRAMES: usize = 2000;

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Trace {
    pub frames: Vec<TracedFrame>,
    /// Frames for which there was no room.
    pub omitted: u64,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TracedFrame {
    pub number: u64,
    pub time: Time,
    pub link_type: u32,
    pub bytes: Vec<u8>,
    pub source: Option<Mac>,
    /// `None` for a frame that reaches everyone.
    pub destination: Option<Mac>,
    /// The step whose actions it got, in any reading.
    pub step: Option<StepId>,
    pub treatment: Treatment,
    pub changes: Vec<Change>,
}

impl Trace {
    pub(crate) fn record(
        &mut self,
        arrival: &Arrival,
        step: Option<StepId>,
        treatment: &Treatment,
    ) {
        if self.frames.len() == MAX_FRAMES {
            self.omitted += 1;
            return;
        }
        let frame = arrival.packet.frame();
        self.frames.push(TracedFrame {
            number: frame.number,
            time: arrival.now,
            link_type: frame.link_type,
            bytes: frame.bytes.to_vec(),
            source: arrival.ends.source,
            destination: arrival.ends.destination,
            step,
            treatment: treatment.clone(),
            changes: treatment.changes(arrival.packet),
        });
    }
}
