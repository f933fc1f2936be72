//! The frames of one test, kept for a picture of what happened.
//!
//! Space is bounded in two ways. Periodic frames are folded, a flow at a time, until another kind
//! of frame comes. And when the trace is full, each class of frame loses its middle.

use petriwire_petri::{StepId, Time};
use petriwire_wire::Frame;
use rustc_hash::{FxHashMap, FxHashSet};

use super::recent_frames::RecentFrames;
use super::resolved_actions::{FieldChange, ResolvedActions};
use crate::intake::{Endpoints, Mac, Stations, is_periodic};
use crate::matching::{IncomingMessage, NearMatches};

/// So many entries may be added before it is thinned again.
const THINNING_INTERVAL: usize = 600;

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
    traffic_class: (u16, u16),
    destination_ip: Option<[u8; 4]>,
}

impl TracedFrame {
    pub fn frame(&self) -> Frame<'_> {
        let Self { number, time, link_type, original_len, .. } = *self;
        Frame { number, time, link_type, original_len, bytes: &self.bytes }
    }

    pub(crate) fn endpoints(&self) -> Endpoints {
        let Self { source, destination, destination_ip, .. } = *self;
        Endpoints { source, destination, destination_ip }
    }

    /// Becomes a copy of another frame, in the memory that it has.
    #[inline]
    pub(crate) fn fill(&mut self, incoming: &IncomingMessage, step: Option<StepId>) {
        let frame = incoming.packet.frame();
        frame.bytes.clone_into(&mut self.bytes);
        (self.number, self.last_number, self.time) = (frame.number, frame.number, incoming.now);
        (self.link_type, self.original_len) = (frame.link_type, frame.original_len);
        Endpoints {
            source: self.source,
            destination: self.destination,
            destination_ip: self.destination_ip,
        } = incoming.endpoints;
        (self.step, self.traffic_class) = (step, incoming.packet.traffic_class());
        self.is_periodic = is_periodic(incoming.packet);
    }

    fn fill_with_actions(
        &mut self,
        incoming: &IncomingMessage,
        step: Option<StepId>,
        resolved: &ResolvedActions,
    ) {
        self.fill(incoming, step);
        self.treatment.clone_from(resolved);
        self.changes = resolved.changes(incoming.packet);
    }

    fn flow(&self) -> Flow {
        Flow::new(&self.endpoints(), self.traffic_class, self.step, &self.treatment)
    }

    fn stations(&self) -> impl Iterator<Item = Mac> + use<> {
        [self.source, self.destination].into_iter().flatten()
    }
}

/// What the frames of one fold have in common.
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
        resolved: &ResolvedActions,
    ) -> Self {
        let is_modified = !resolved.edits.is_empty();
        Self {
            endpoints: [endpoints.source, endpoints.destination],
            traffic_class,
            step,
            is_modified,
        }
    }
}

/// Frames that share one allowance of space.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum FrameClass {
    Step(StepId),
    /// A frame is near if it passed between stations that have to do with the steps.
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

    /// So many of its first entries stay, and so many of its last.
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
    /// Where the flows of the present run of periodic frames are counted.
    folds: FxHashMap<Flow, usize>,
    /// For each step, the latest frame that matched it and its nearest miss. A verdict may rest on
    /// them, though they have been folded or thinned out.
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
        incoming: &IncomingMessage,
        fired: Option<StepId>,
        resolved: &ResolvedActions,
        near_matches: &NearMatches,
    ) {
        let number = incoming.number();
        let step = fired.or_else(|| near_matches.matched_by(number).next());
        for matched in near_matches.matched_by(number).chain(fired) {
            self.step_frames[matched.index()][0].fill_with_actions(incoming, step, resolved);
        }
        for missed in near_matches.missed_by(number) {
            self.step_frames[missed.index()][1].fill_with_actions(incoming, step, resolved);
        }

        if is_periodic(incoming.packet) {
            let flow =
                Flow::new(&incoming.endpoints, incoming.packet.traffic_class(), step, resolved);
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
        frame.fill_with_actions(incoming, step, resolved);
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

    /// The trace so far, in which each `wanted` frame stands on its own.
    pub fn trace(&self, wanted: &[u64], recent: &RecentFrames, stations: &Stations) -> Trace {
        let mut frames = self.frames.clone();
        for &number in wanted {
            let mut step_frames = self.step_frames.iter().flatten().chain(recent.iter());
            if let Some(step_frame) = step_frames.find(|step_frame| step_frame.number == number) {
                restore(&mut frames, step_frame);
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
fn restore(frames: &mut Vec<TracedFrame>, step_frame: &TracedFrame) {
    let Err(at) = frames.binary_search_by_key(&step_frame.number, |frame| frame.number) else {
        return;
    };
    let (before, after) = frames.split_at_mut(at);
    let fold = before.iter_mut().rev().find(|fold| {
        fold.repeats > 0
            && fold.last_number >= step_frame.number
            && fold.flow() == step_frame.flow()
    });
    if let Some(fold) = fold {
        fold.repeats -= 1;
        fold.last_number -= u64::from(fold.last_number == step_frame.number);
    } else if let Some(next) = after.first_mut() {
        next.omitted_before = next.omitted_before.saturating_sub(1);
    }
    frames.insert(at, step_frame.clone());
}
