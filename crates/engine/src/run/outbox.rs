//! The queue of frames that are sent in place of received ones, at once or after a delay.

use std::collections::{BTreeMap, VecDeque};

use petriwire_petri::Time;
use petriwire_wire::Frame;

use super::resolved_actions::ResolvedActions;
use crate::intake::IPV4;
use crate::matching::Incoming;

pub(crate) const MAX_DELAYED_FRAMES: usize = 100_000;
pub(crate) const MAX_DELAYED_BYTES: usize = 32 << 20;

/// What the caller must do with the frame that it has just given to the engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    /// Forward the frame unchanged.
    Forward,
    /// Do not forward it. Any replacement comes from
    /// [`poll_transmit`](crate::Engine::poll_transmit).
    Withhold,
}

/// A frame that the caller must send: a modified, delayed, duplicated or released one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transmit {
    /// The port where the original came in. Send it on the other one.
    pub port: u8,
    /// The original's frame number.
    pub number: u64,
    /// When the original arrived, plus its delay.
    pub time: Time,
    /// As in pcap files: 1 is Ethernet.
    pub link_type: u32,
    /// How many bytes at its end the capture left out.
    pub missing: u32,
    /// The frame, from its link-layer header on.
    pub bytes: Vec<u8>,
    pub(crate) is_ip: bool,
}

impl Transmit {
    pub(crate) fn new(incoming: &Incoming, bytes: Vec<u8>) -> Self {
        let frame = incoming.packet.frame();
        let missing = frame.original_len.saturating_sub(frame.bytes.len() as u32);
        Self {
            port: incoming.port,
            number: frame.number,
            time: frame.time,
            link_type: frame.link_type,
            missing,
            bytes,
            is_ip: incoming.packet.traffic_class().0 == IPV4,
        }
    }

    /// The frame as it came in.
    pub(crate) fn unchanged(incoming: &Incoming) -> Self {
        Self::new(incoming, incoming.packet.frame().bytes.to_vec())
    }

    pub(crate) fn frame(&self) -> Frame<'_> {
        let Self { number, time, link_type, .. } = *self;
        let original_len = self.bytes.len() as u32 + self.missing;
        Frame { number, time, link_type, original_len, bytes: &self.bytes }
    }
}

/// The step that a frame fired, as a comment for a recording.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StepNote {
    /// The frame's number.
    pub frame: u64,
    /// The test's name, and the step's line number and text.
    pub text: String,
}

#[derive(Default)]
pub(crate) struct Outbox {
    /// If set, it gets the steps that fire.
    pub notes: Option<VecDeque<StepNote>>,
    ready: VecDeque<Transmit>,
    /// By when they are due, then in the order in which they came.
    delayed: BTreeMap<(Time, u64), Transmit>,
    delayed_bytes: usize,
    delayed_ever: u64,
    /// If set, it gets a copy of each IP frame that is sent, for learning layouts.
    pub copies: Option<Vec<Transmit>>,
}

impl Outbox {
    /// Queues as many copies as the actions ask for. If a limit on delayed frames is reached, the
    /// frame is sent at once and the error names the limit.
    pub fn send(
        &mut self,
        frame: Transmit,
        actions: &ResolvedActions,
        now: Time,
    ) -> Result<(), String> {
        let copies = if actions.is_erased { 0 } else { 1 + actions.extra_copies as usize };
        if copies > 0 {
            self.copy(&frame);
        }
        let mut result = Ok(());
        for mut copy in std::iter::repeat_n(frame, copies) {
            if actions.delay == 0 {
                self.ready.push_back(copy);
            } else if self.delayed.len() < MAX_DELAYED_FRAMES
                && self.delayed_bytes < MAX_DELAYED_BYTES
            {
                copy.time = copy.time.saturating_add(actions.delay);
                self.delayed_bytes += copy.bytes.len();
                self.delayed_ever += 1;
                self.delayed.insert((now.saturating_add(actions.delay), self.delayed_ever), copy);
            } else {
                self.ready.push_back(copy);
                let megabytes = MAX_DELAYED_BYTES >> 20;
                result = Err(format!(
                    "the limit of {MAX_DELAYED_FRAMES} delayed frames or {megabytes} MiB was reached"
                ));
            }
        }
        result
    }

    pub fn send_unchanged(&mut self, frame: Transmit) {
        self.copy(&frame);
        self.ready.push_back(frame);
    }

    /// Drops what was queued in place of the frame at which a panic occurred.
    pub fn recover(&mut self, interrupted: Option<u64>) {
        self.ready.retain(|frame| Some(frame.number) != interrupted);
        self.delayed.retain(|_, frame| Some(frame.number) != interrupted);
        self.delayed_bytes = self.delayed.values().map(|frame| frame.bytes.len()).sum();
        self.copies.iter_mut().for_each(Vec::clear);
    }

    fn copy(&mut self, frame: &Transmit) {
        if let Some(copies) = self.copies.as_mut().filter(|_| frame.is_ip) {
            copies.push(frame.clone());
        }
    }

    #[inline]
    pub fn next_due(&self) -> Option<Time> {
        self.delayed.first_key_value().map(|(key, _)| key.0)
    }

    #[inline]
    pub fn release_due(&mut self, now: Time) {
        while let Some(entry) = self.delayed.first_entry().filter(|entry| entry.key().0 <= now) {
            let frame = entry.remove();
            self.delayed_bytes -= frame.bytes.len();
            self.ready.push_back(frame);
        }
    }

    #[inline]
    pub fn poll(&mut self) -> Option<Transmit> {
        self.ready.pop_front()
    }
}
