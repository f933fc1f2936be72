//! The trace: the frames of one test run, kept for its sequence diagram.
//!
//! Memory is bounded in two ways. Periodic frames of one flow share an entry until another kind of
//! frame comes. And when the trace is full, each class of frame keeps only its first and last
//! entries.

use petriwire_petri::{StepId, Time};
use petriwire_wire::Frame;
use rustc_hash::{FxHashMap, FxHashSet};

use super::recent_frames::RecentFrames;
use super::resolved_actions::{FieldChange, ResolvedActions};
use crate::intake::{Endpoints, Mac, Stations, is_periodic};
use crate::matching::{Incoming, NearMatches};

/// How many entries may be added before the trace is thinned again.
const THINNING_INTERVAL: usize = 600;

/// The frames of a test run. A long run has only a selection.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Trace {
    /// In the order of their numbers.
    pub frames: Vec<TracedFrame>,
    /// How many frames were left out to bound memory.
    pub omitted: u64,
    /// The stations in it whose names are known.
    pub names: Vec<(Mac, String)>,
}

/// One entry of a trace: a frame, and possibly later periodic frames of the same flow.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TracedFrame {
    /// The frame's number.
    pub number: u64,
    /// Nanoseconds since the Unix epoch.
    pub time: Time,
    /// The sending station's interface address, if it is known.
    pub source: Option<Mac>,
    /// The receiving station's. `None` for a multicast or broadcast.
    pub destination: Option<Mac>,
    /// The step that it fired or matched.
    pub step: Option<StepId>,
    /// What the test did to it.
    pub treatment: ResolvedActions,
    /// The fields that `modify` rewrote.
    pub changes: Vec<FieldChange>,
    /// Cyclic data, or a protocol that repeats itself on a timer.
    pub is_periodic: bool,
    /// How many later frames of its flow this entry also stands for.
    pub repeats: u64,
    /// The highest number that one of those frames can have.
    pub last_number: u64,
    /// How many frames were left out just before it.
    pub omitted_before: u64,
    bytes: Vec<u8>,
    link_type: u32,
    original_len: u32,
    traffic_class: (u16, u16),
    destination_ip: Option<[u8; 4]>,
}

impl TracedFrame {
    /// The frame as it arrived, before any action.
    pub fn frame(&self) -> Frame<'_> {
        let Self { number, time, link_type, original_len, .. } = *self;
        Frame { number, time, link_type, original_len, bytes: &self.bytes }
    }

    pub(crate) fn endpoints(&self) -> Endpoints {
        let Self { source, destination, destination_ip, .. } = *self;
        Endpoints { source, destination, destination_ip }
    }

    /// Overwrites this entry with a frame, and reuses its buffer.
    #[inline]
    pub(crate) fn fill(&mut self, incoming: &Incoming, step: Option<StepId>) {
        let frame = incoming.packet.frame();
        frame.bytes.clone_into(&mut self.bytes);
        (self.number, self.last_number, self.time) = (frame.number, frame.number, incoming.now);
        (self.link_type, self.original_len) = (frame.link_type, frame.original_len);
        Endpoints {
            source: self.source,
            destination: self.destination,
            destination_ip: self.destination_ip,
        } = *incoming.endpoints;
        (self.step, self.traffic_class) = (step, incoming.packet.traffic_class());
        self.is_periodic = is_periodic(incoming.packet);
    }

    fn fill_with_actions(
        &mut self,
        incoming: &Incoming,
        step: Option<StepId>,
        actions: &ResolvedActions,
    ) {
        self.fill(incoming, step);
        self.treatment.clone_from(actions);
        self.changes = actions.changes(incoming.packet);
    }

    fn flow(&self) -> Flow {
        Flow::new(&self.endpoints(), self.traffic_class, self.step, &self.treatment)
    }

    fn stations(&self) -> impl Iterator<Item = Mac> + use<> {
        [self.source, self.destination].into_iter().flatten()
    }
}

/// What the frames that share an entry have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Flow {
    endpoints: [Option<Mac>; 2],
    traffic_class: (u16, u16),
    step: Option<StepId>,
    is_modified: bool,
}

impl Flow {
    fn new(
        endpoints: &Endpoints,
        traffic_class: (u16, u16),
        step: Option<StepId>,
        actions: &ResolvedActions,
    ) -> Self {
        let is_modified = !actions.edits.is_empty();
        Self { endpoints: endpoints.stations(), traffic_class, step, is_modified }
    }
}

/// Frames that share one quota of entries.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum FrameClass {
    Step(StepId),
    /// A frame is involved if both of its stations also occur in frames that fired steps.
    Other {
        is_involved: bool,
        is_periodic: bool,
    },
}

impl FrameClass {
    fn of(frame: &TracedFrame, involved: &FxHashSet<Mac>) -> Self {
        let is_involved = frame.stations().all(|station| involved.contains(&station));
        frame.step.map_or(Self::Other { is_involved, is_periodic: frame.is_periodic }, Self::Step)
    }

    /// How many entries stay at the start of the class, and how many at its end.
    fn quota(self) -> usize {
        match self {
            Self::Step(_) | Self::Other { is_involved: true, is_periodic: false } => 100,
            Self::Other { is_involved: false, is_periodic: true } => 20,
            Self::Other { .. } => 50,
        }
    }
}

/// Makes the trace of a running test.
pub(crate) struct TraceRecorder {
    frames: Vec<TracedFrame>,
    limit: usize,
    /// The entry of each flow in the current series of periodic frames.
    folds: FxHashMap<Flow, usize>,
    /// For each step, the latest frame that matched it and its closest near match. A verdict may
    /// refer to these frames even if they have no entry of their own.
    step_frames: Vec<[TracedFrame; 2]>,
}

impl TraceRecorder {
    pub fn new(steps: usize) -> Self {
        let step_frames = vec![Default::default(); steps];
        Self {
            frames: Vec::new(),
            limit: THINNING_INTERVAL,
            folds: FxHashMap::default(),
            step_frames,
        }
    }

    pub fn record(
        &mut self,
        incoming: &Incoming,
        fired: Option<StepId>,
        actions: &ResolvedActions,
        near_matches: &NearMatches,
    ) {
        let number = incoming.number();
        let step = fired.or_else(|| near_matches.matched_by(number).next());
        for matched in near_matches.matched_by(number).chain(fired) {
            self.step_frames[matched.index()][0].fill_with_actions(incoming, step, actions);
        }
        for missed in near_matches.missed_by(number) {
            self.step_frames[missed.index()][1].fill_with_actions(incoming, step, actions);
        }

        if is_periodic(incoming.packet) {
            let flow =
                Flow::new(incoming.endpoints, incoming.packet.traffic_class(), step, actions);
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
        let mut frame = TracedFrame::default();
        frame.fill_with_actions(incoming, step, actions);
        self.frames.push(frame);
        if self.frames.len() >= self.limit {
            self.thin();
        }
    }

    fn thin(&mut self) {
        let stepped = self.frames.iter().filter(|frame| frame.step.is_some());
        let involved: FxHashSet<Mac> = stepped.flat_map(TracedFrame::stations).collect();
        // How many of each class have been passed, and how many there are.
        let mut counts = FxHashMap::<FrameClass, (usize, usize)>::default();
        for frame in &self.frames {
            counts.entry(FrameClass::of(frame, &involved)).or_default().1 += 1;
        }
        let mut omitted = 0;
        self.frames.retain_mut(|frame| {
            let class = FrameClass::of(frame, &involved);
            let (passed, all) = counts.entry(class).or_default();
            *passed += 1;
            let stays = *passed <= class.quota() || *passed + class.quota() > *all;
            if stays {
                frame.omitted_before += std::mem::take(&mut omitted);
            } else {
                omitted += frame.omitted_before + 1 + frame.repeats;
            }
            stays
        });
        self.folds.clear();
        self.limit = self.frames.len() + THINNING_INTERVAL;
    }

    /// The trace so far, with a separate entry for each `wanted` frame.
    pub fn trace(&self, wanted: &[u64], recent: &RecentFrames, stations: &Stations) -> Trace {
        let mut frames = self.frames.clone();
        for &number in wanted {
            let mut step_frames = self.step_frames.iter().flatten().chain(recent.iter());
            if let Some(kept) = step_frames.find(|kept| kept.number == number) {
                restore(&mut frames, kept);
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

/// Gives a frame its own entry, and subtracts it from the count that it was part of.
fn restore(frames: &mut Vec<TracedFrame>, kept: &TracedFrame) {
    let Err(at) = frames.binary_search_by_key(&kept.number, |frame| frame.number) else {
        return;
    };
    let (before, after) = frames.split_at_mut(at);
    let fold = before.iter_mut().rev().find(|fold| {
        fold.repeats > 0 && fold.last_number >= kept.number && fold.flow() == kept.flow()
    });
    if let Some(fold) = fold {
        fold.repeats -= 1;
        fold.last_number -= u64::from(fold.last_number == kept.number);
    } else if let Some(next) = after.first_mut() {
        next.omitted_before = next.omitted_before.saturating_sub(1);
    }
    frames.insert(at, kept.clone());
}
