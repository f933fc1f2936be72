//! Statistics of each stream of cyclic data: cycle time, jitter, gaps and changed bytes.

use petriwire_petri::Time;
use petriwire_wire::{IoLayout, Packet};
use rustc_hash::FxHashMap;

use super::byte_changes::ByteChanges;
use crate::intake::{Mac, pair};

const MAX_RUNS: usize = 100;
/// This many cycles without a frame are a pause.
const PAUSE: Time = 4;
const COUNTER_UNIT: Time = 31_250;

#[derive(Default)]
pub(super) struct StreamStats {
    pub provider: Mac,
    pub consumer: Mac,
    pub frame_id: u16,
    pub frames: u64,
    /// The finished periods between pauses, and the start of the current one.
    runs: Vec<(Time, Time)>,
    running_since: Time,
    pub last_time: Time,

    /// Its connection has ended or restarted since its last frame, so the pause is not a gap.
    is_interrupted: bool,
    /// Its connection has ended, so its timing no longer counts.
    is_closed: bool,
    /// From the Connect, or else the smallest step of the counter; 0 while unknown.
    pub cycle: Time,
    pub layout: Option<Box<IoLayout>>,
    pub jitter: Option<Time>,
    pub longest_gap: Option<Time>,
    pub changes: ByteChanges,
}

#[derive(Default)]
pub(super) struct StreamStatsTable {
    by_pair: FxHashMap<[Mac; 2], Vec<u32>>,
    pub all: Vec<StreamStats>,
}

impl StreamStatsTable {
    /// Adds the stream that this frame begins. The order is the intake's, so its numbers hold here.
    #[cold]
    pub fn add(&mut self, packet: &Packet) {
        let [provider, consumer] =
            [packet.source(), packet.destination()].map(Option::unwrap_or_default);
        let frame_id = packet.traffic_class().1;
        self.by_pair.entry(pair(provider, consumer)).or_default().push(self.all.len() as u32);
        self.all.push(StreamStats {
            provider,
            consumer,
            frame_id,
            is_interrupted: true,
            ..StreamStats::default()
        });
    }

    pub fn between(&self, one: Mac, other: Mac) -> impl Iterator<Item = &StreamStats> {
        self.by_pair.get(&pair(one, other)).into_iter().flatten().map(|&at| &self.all[at as usize])
    }

    /// A connection between the two begins, or ends.
    pub fn interrupt(&mut self, endpoints: [Mac; 2], is_closed: bool) {
        for &at in self.by_pair.get(&endpoints).into_iter().flatten() {
            let stream = &mut self.all[at as usize];
            (stream.is_interrupted, stream.is_closed) = (true, is_closed);
        }
    }

    pub fn interrupt_all(&mut self) {
        self.all.iter_mut().for_each(|stream| stream.is_interrupted = true);
    }
}

impl StreamStats {
    /// `step` is how far the cycle counter has advanced.
    #[inline]
    pub fn note(&mut self, packet: &Packet, step: Option<u16>, data: &[u8], now: Time) {
        let interval = now.saturating_sub(self.last_time);
        if self.frames == 0 || self.cycle > 0 && interval >= PAUSE * self.cycle {
            self.begin_run(now);
        }
        if self.is_interrupted {
            self.begin(packet);
        } else if !self.is_closed {
            self.note_interval(interval, step);
            self.changes.note(data, packet.frame().number, now);
        }
        self.last_time = now;
        self.frames += 1;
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

    /// The pause after a lost frame counts as a gap, but not as jitter.
    #[inline]
    fn note_interval(&mut self, interval: Time, step: Option<u16>) {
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
