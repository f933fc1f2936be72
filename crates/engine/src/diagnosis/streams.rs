//! The cyclic data of each provider: its timing, and the instances that its frames concern.

use petriwire_petri::Time;
use petriwire_wire::{IoLayout, Packet};
use rustc_hash::FxHashMap;

use super::changes::Changes;
use super::copies::NUMBERED_WINDOW;
use super::instances::Route;
use crate::stations::Mac;

pub(super) const MAX_STREAMS: usize = 8192;
const MAX_RUNS: usize = 100;
/// So many cycles without a frame are a pause.
const PAUSE: Time = 4;
const COUNTER_UNIT: Time = 31_250;

#[derive(Default)]
pub(super) struct Stream {
    pub provider: Mac,
    pub consumer: Mac,
    pub frame_id: u16,
    pub frames: u64,
    /// Its runs between pauses, but for the latest, and when that began.
    runs: Vec<(Time, Time)>,
    running_since: Time,
    pub last_time: Time,
    counter: Option<u16>,
    is_repeated: bool,
    /// Its connection has ended or begun anew since its last frame, so the pause is no gap.
    is_interrupted: bool,
    /// Its connection has ended, so that what its data does now is a consequence.
    is_closed: bool,
    /// From the Connect, or else the smallest step of the counter; 0 while unknown.
    pub cycle: Time,
    pub layout: Option<Box<IoLayout>>,
    pub jitter: Option<Time>,
    pub longest_gap: Option<Time>,
    pub changes: Changes,
    pub route: Route,
}

#[derive(Default)]
pub(super) struct Streams {
    positions: FxHashMap<(u64, u64), u32>,
    by_pair: FxHashMap<[Mac; 2], Vec<u32>>,
    pub all: Vec<Stream>,
    pub is_overfull: bool,
}

/// Two stations, whichever of them sends.
pub(super) fn pair(one: Mac, other: Mac) -> [Mac; 2] {
    [one.min(other), one.max(other)]
}

#[inline]
pub(super) fn number_of([a, b, c, d, e, f]: Mac) -> u64 {
    u64::from_le_bytes([a, b, c, d, e, f, 0, 0])
}

impl Streams {
    #[inline]
    pub fn of(&mut self, packet: &Packet) -> Option<usize> {
        let (provider, consumer, frame_id) =
            (packet.source()?, packet.destination()?, packet.traffic_class().1);
        let key = (number_of(provider) | u64::from(frame_id) << 48, number_of(consumer));
        match self.positions.get(&key) {
            Some(&at) => Some(at as usize),
            None => self.add(
                key,
                Stream { provider, consumer, frame_id, is_interrupted: true, ..Stream::default() },
            ),
        }
    }

    #[cold]
    fn add(&mut self, key: (u64, u64), stream: Stream) -> Option<usize> {
        self.is_overfull |= self.all.len() == MAX_STREAMS;
        let at = Some(self.all.len()).filter(|&at| at < MAX_STREAMS)?;
        self.positions.insert(key, at as u32);
        self.by_pair.entry(pair(stream.provider, stream.consumer)).or_default().push(at as u32);
        self.all.push(stream);
        Some(at)
    }

    pub fn between(&self, one: Mac, other: Mac) -> impl Iterator<Item = &Stream> {
        self.by_pair.get(&pair(one, other)).into_iter().flatten().map(|&at| &self.all[at as usize])
    }

    /// A connection between the two begins, or ends.
    pub fn interrupt(&mut self, ends: [Mac; 2], is_closed: bool) {
        for &at in self.by_pair.get(&ends).into_iter().flatten() {
            let stream = &mut self.all[at as usize];
            (stream.is_interrupted, stream.is_closed) = (true, is_closed);
        }
    }

    pub fn interrupt_all(&mut self) {
        self.all.iter_mut().for_each(|stream| stream.is_interrupted = true);
    }
}

impl Stream {
    /// False for the second copy of a frame.
    #[inline]
    pub fn note(&mut self, packet: &Packet, counter: Option<u16>, data: &[u8], now: Time) -> bool {
        let interval = now.saturating_sub(self.last_time);
        let step = counter.zip(self.counter).map(|(new, old)| new.wrapping_sub(old));
        let was_repeated =
            std::mem::replace(&mut self.is_repeated, step == Some(0) && interval < NUMBERED_WINDOW);
        if self.is_repeated && !was_repeated {
            return false;
        }
        if self.frames == 0 || self.cycle > 0 && interval >= PAUSE * self.cycle {
            self.begin_run(now);
        }
        if self.is_interrupted {
            self.begin(packet);
        } else if !self.is_closed {
            self.time(interval, step);
            self.changes.note(data, packet.frame().number, now);
        }
        (self.counter, self.last_time) = (counter, now);
        self.frames += 1;
        true
    }

    #[cold]
    fn begin_run(&mut self, now: Time) {
        if self.runs.len() < MAX_RUNS {
            self.runs.extend((self.frames > 0).then_some((self.running_since, self.last_time)));
            self.running_since = now;
        }
    }

    pub fn runs(&self) -> impl Iterator<Item = (Time, Time)> {
        self.runs.iter().copied().chain([(self.running_since, self.last_time)])
    }

    #[cold]
    fn begin(&mut self, packet: &Packet) {
        self.is_interrupted = false;
        if let Some(layout) = packet.io_layout() {
            self.cycle = layout.cycle_time;
            self.layout = Some(layout.clone().into());
        }
    }

    /// The pause that a lost frame leaves is a gap, but no jitter.
    #[inline]
    fn time(&mut self, interval: Time, step: Option<u16>) {
        let counted = Time::from(step.unwrap_or(0)) * COUNTER_UNIT;
        if self.layout.is_none() && counted > 0 && (self.cycle == 0 || counted < self.cycle) {
            self.cycle = counted;
        }
        self.longest_gap = self.longest_gap.max(Some(interval));
        if self.cycle > 0
            && (counted == self.cycle || interval < 2 * self.cycle && counted != 2 * self.cycle)
        {
            self.jitter = self.jitter.max(Some((interval - self.cycle).abs()));
        }
    }
}
