//! The frames of one test, kept for a picture of what happened.
//!
//! Space is bounded in two ways. Periodic frames are folded, a flow at a time, until another kind
//! of frame comes. And when the trace is full, each class of frame loses its middle.

use petriwire_petri::{StepId, Time};
use petriwire_wire::{Frame, Packet};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::judge::Arrival;
use crate::miss::Misses;
use crate::stations::{Ends, Mac, Stations};
use crate::treatment::{FieldChange, ResolvedActions};

/// So many entries may be added before it is thinned again.
const ROOM: usize = 600;

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Trace {
    /// In the order of their numbers.
    pub frames: Vec<TracedFrame>,
    /// Frames for which there was no room.
    pub omitted: u64,
    /// The stations in it whose names are known.
    pub names: Vec<(Mac, String)>,
}

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TracedFrame {
    pub number: u64,
    pub time: Time,
    pub source: Option<Mac>,
    /// `None` for a frame that reaches everyone.
    pub destination: Option<Mac>,
    /// The step that it fired or matched, in any reading.
    pub step: Option<StepId>,
    pub treatment: ResolvedActions,
    pub changes: Vec<FieldChange>,
    /// Cyclic data, or a protocol that repeats itself on a timer.
    pub is_periodic: bool,
    /// How many later frames of its flow it stands for as well.
    pub repeats: u64,
    /// None of them has a higher number.
    pub last_number: u64,
    /// So many frames were left out just before it.
    pub omitted_before: u64,
    bytes: Vec<u8>,
    link_type: u32,
    original_len: u32,
    carrier: (u16, u16),
    destination_ip: Option<[u8; 4]>,
}

/// PROFINET's cyclic data and clock frames, LLDP and MRP.
#[inline]
pub(crate) fn is_periodic(packet: &Packet) -> bool {
    matches!(packet.traffic_class(), (0x8892, ..=0xfbff | 0xff00..=0xff43) | (0x88cc | 0x88e3, _))
}

impl TracedFrame {
    pub fn frame(&self) -> Frame<'_> {
        let Self { number, time, link_type, original_len, .. } = *self;
        Frame { number, time, link_type, original_len, bytes: &self.bytes }
    }

    pub(crate) fn ends(&self) -> Ends {
        let Self { source, destination, destination_ip, .. } = *self;
        Ends { source, destination, destination_ip }
    }

    /// Becomes a copy of another frame, in the memory that it has.
    #[inline]
    pub(crate) fn fill(&mut self, arrival: &Arrival, step: Option<StepId>) {
        let frame = arrival.packet.frame();
        frame.bytes.clone_into(&mut self.bytes);
        (self.number, self.last_number, self.time) = (frame.number, frame.number, arrival.now);
        (self.link_type, self.original_len) = (frame.link_type, frame.original_len);
        Ends {
            source: self.source,
            destination: self.destination,
            destination_ip: self.destination_ip,
        } = arrival.ends;
        (self.step, self.carrier) = (step, arrival.packet.traffic_class());
        self.is_periodic = is_periodic(arrival.packet);
    }

    fn fill_treated(
        &mut self,
        arrival: &Arrival,
        step: Option<StepId>,
        treatment: &ResolvedActions,
    ) {
        self.fill(arrival, step);
        self.treatment.clone_from(treatment);
        self.changes = treatment.changes(arrival.packet);
    }

    fn flow(&self) -> Flow {
        Flow::new(&self.ends(), self.carrier, self.step, &self.treatment)
    }

    fn stations(&self) -> impl Iterator<Item = Mac> + use<> {
        [self.source, self.destination].into_iter().flatten()
    }
}

/// What the frames of one fold have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Flow {
    ends: [Option<Mac>; 2],
    carrier: (u16, u16),
    step: Option<StepId>,
    is_modified: bool,
}

impl Flow {
    fn new(
        ends: &Ends,
        carrier: (u16, u16),
        step: Option<StepId>,
        treatment: &ResolvedActions,
    ) -> Self {
        let is_modified = !treatment.edits.is_empty();
        Self { ends: [ends.source, ends.destination], carrier, step, is_modified }
    }
}

/// Frames that share one allowance of space.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Class {
    Step(StepId),
    /// A frame is near if it passed between stations that have to do with the steps.
    Other {
        is_near: bool,
        is_periodic: bool,
    },
}

impl Class {
    fn of(frame: &TracedFrame, involved: &FxHashSet<Mac>) -> Self {
        let is_near = frame.stations().all(|station| involved.contains(&station));
        frame.step.map_or(Self::Other { is_near, is_periodic: frame.is_periodic }, Self::Step)
    }

    /// So many of its first entries stay, and so many of its last.
    fn allowance(self) -> usize {
        match self {
            Self::Step(_) | Self::Other { is_near: true, is_periodic: false } => 100,
            Self::Other { is_near: false, is_periodic: true } => 20,
            Self::Other { .. } => 50,
        }
    }
}

/// Makes the trace of a running test.
pub(crate) struct Tracer {
    frames: Vec<TracedFrame>,
    limit: usize,
    /// Where the flows of the present run of periodic frames are counted.
    folds: FxHashMap<Flow, usize>,
    /// For each step, the latest frame that matched it and its nearest miss. A verdict may rest on
    /// them, though they have been folded or thinned out.
    spares: Vec<[TracedFrame; 2]>,
}

impl Tracer {
    pub fn new(steps: usize) -> Self {
        let spares = vec![Default::default(); steps];
        Self { frames: Vec::new(), limit: ROOM, folds: FxHashMap::default(), spares }
    }

    pub fn record(
        &mut self,
        arrival: &Arrival,
        fired: Option<StepId>,
        treatment: &ResolvedActions,
        misses: &Misses,
    ) {
        let number = arrival.packet.frame().number;
        let step = fired.or_else(|| misses.matched_by(number).next());
        for matched in misses.matched_by(number).chain(fired) {
            self.spares[matched.index()][0].fill_treated(arrival, step, treatment);
        }
        for missed in misses.missed_by(number) {
            self.spares[missed.index()][1].fill_treated(arrival, step, treatment);
        }

        if is_periodic(arrival.packet) {
            let flow = Flow::new(&arrival.ends, arrival.packet.traffic_class(), step, treatment);
            if let Some(&at) = self.folds.get(&flow) {
                self.frames[at].repeats += 1;
                self.frames[at].last_number = number;
                return;
            }
            // What came before a step must not be counted with what comes after it.
            if step.is_some() {
                self.folds.retain(|flow, _| flow.step.is_some());
            }
            self.folds.insert(flow, self.frames.len());
        } else {
            self.folds.clear();
        }
        self.frames.push(TracedFrame::default());
        if let Some(frame) = self.frames.last_mut() {
            frame.fill_treated(arrival, step, treatment);
        }
        if self.frames.len() >= self.limit {
            self.thin();
        }
    }

    fn thin(&mut self) {
        let stepped = self.frames.iter().filter(|frame| frame.step.is_some());
        let involved: FxHashSet<Mac> = stepped.flat_map(TracedFrame::stations).collect();
        // How many of each class have been passed, and how many there are.
        let mut counts = FxHashMap::<Class, (usize, usize)>::default();
        for frame in &self.frames {
            counts.entry(Class::of(frame, &involved)).or_default().1 += 1;
        }
        let mut omitted = 0;
        self.frames.retain_mut(|frame| {
            let class = Class::of(frame, &involved);
            let (passed, all) = counts.entry(class).or_default();
            *passed += 1;
            let stays = *passed <= class.allowance() || *passed + class.allowance() > *all;
            match stays {
                true => frame.omitted_before += std::mem::take(&mut omitted),
                false => omitted += frame.omitted_before + 1 + frame.repeats,
            }
            stays
        });
        self.folds.clear();
        self.limit = self.frames.len() + ROOM;
    }

    /// The trace so far, in which each `wanted` frame stands on its own.
    pub fn trace(&self, wanted: &[u64], misses: &Misses, stations: &Stations) -> Trace {
        let mut frames = self.frames.clone();
        for &number in wanted {
            let mut spares = self.spares.iter().flatten().chain(misses.recent());
            if let Some(spare) = spares.find(|spare| spare.number == number) {
                restore(&mut frames, spare);
            }
        }
        let present: FxHashSet<Mac> = frames.iter().flat_map(TracedFrame::stations).collect();
        let named = stations.names().filter_map(|name| Some((stations.with_name(name)?, name)));
        let named = named.filter(|(station, _)| present.contains(station));
        let mut names: Vec<_> = named.map(|(station, name)| (station, name.to_owned())).collect();
        names.sort();
        Trace { omitted: frames.iter().map(|frame| frame.omitted_before).sum(), frames, names }
    }
}

/// Puts a frame in its place, and takes it from the count that it was in.
fn restore(frames: &mut Vec<TracedFrame>, spare: &TracedFrame) {
    let Err(at) = frames.binary_search_by_key(&spare.number, |frame| frame.number) else { return };
    let (before, after) = frames.split_at_mut(at);
    let fold = before.iter_mut().rev().find(|fold| {
        fold.repeats > 0 && fold.last_number >= spare.number && fold.flow() == spare.flow()
    });
    if let Some(fold) = fold {
        fold.repeats -= 1;
        fold.last_number -= u64::from(fold.last_number == spare.number);
    } else if let Some(next) = after.first_mut() {
        next.omitted_before = next.omitted_before.saturating_sub(1);
    }
    frames.insert(at, spare.clone());
}
