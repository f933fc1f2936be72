//! Frames that go out in place of the ones that came in, now or later.

use std::collections::{BTreeMap, VecDeque};

use petriwire_petri::Time;
use petriwire_wire::Frame;

use super::resolved_actions::ResolvedActions;
use crate::intake::IPV4;
use crate::matching::IncomingMessage;

pub(crate) const MAX_DELAYED_FRAMES: usize = 100_000;
pub(crate) const MAX_DELAYED_BYTES: usize = 32 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    /// Send the frame on as it is.
    Forward,
    /// Do not: what takes its place comes from [`Engine::poll_transmit`](crate::Engine::poll_transmit).
    Withhold,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transmit {
    /// Where the frame came in.
    pub port: u8,
    pub number: u64,
    /// When it arrived, plus its delay.
    pub time: Time,
    pub link_type: u32,
    /// Bytes at its end that the capture left out.
    pub missing: u32,
    pub bytes: Vec<u8>,
    pub(crate) is_ip: bool,
}

impl Transmit {
    pub(crate) fn new(incoming: &IncomingMessage, bytes: Vec<u8>) -> Self {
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
    pub(crate) fn unchanged(incoming: &IncomingMessage) -> Self {
        Self::new(incoming, incoming.packet.frame().bytes.to_vec())
    }

    pub(crate) fn frame(&self) -> Frame<'_> {
        let Self { number, time, link_type, .. } = *self;
        let original_len = self.bytes.len() as u32 + self.missing;
        Frame { number, time, link_type, original_len, bytes: &self.bytes }
    }
}

#[derive(Default)]
pub(crate) struct Outbox {
    ready: VecDeque<Transmit>,
    /// By when they are due, then in the order in which they came.
    delayed: BTreeMap<(Time, u64), Transmit>,
    delayed_bytes: usize,
    delayed_ever: u64,
    /// If set, it gets each IP frame that is sent, for the layouts to learn from.
    pub copies: Option<Vec<Transmit>>,
}

impl Outbox {
    /// The error names a limit; the frame is then sent at once.
    pub fn send(
        &mut self,
        frame: Transmit,
        resolved: &ResolvedActions,
        now: Time,
    ) -> Result<(), String> {
        let copies = if resolved.is_erased { 0 } else { 1 + resolved.extra_copies as usize };
        if copies > 0 {
            self.copy(&frame);
        }
        let mut result = Ok(());
        for mut copy in std::iter::repeat_n(frame, copies) {
            if resolved.delay == 0 {
                self.ready.push_back(copy);
            } else if self.delayed.len() < MAX_DELAYED_FRAMES
                && self.delayed_bytes < MAX_DELAYED_BYTES
            {
                copy.time = copy.time.saturating_add(resolved.delay);
                self.delayed_bytes += copy.bytes.len();
                self.delayed_ever += 1;
                self.delayed.insert((now.saturating_add(resolved.delay), self.delayed_ever), copy);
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
