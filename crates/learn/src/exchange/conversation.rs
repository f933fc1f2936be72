//! Selects the steps between each pair of stations.
//!
//! A frame that matches no enabled step is ignored when the scenario runs. So a repeated event can
//! be left out, unless it would fire the next step too early.

use std::collections::HashMap;

use petriwire_engine::Mac;

use super::MessageEvent;
use super::messages::{
    ABORT, CONNECT, CYCLIC, CallId, MessageKind, MessageRole, MessageStatus, READY, RELEASE,
};

/// A shorter run of cyclic frames between two calls may be missing in the next capture.
const STEADY_CYCLIC_FRAMES: u64 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum FlowDirection {
    ToDevice,
    ToController,
    /// From the controller to everyone.
    ToAll,
    Both,
}

/// A step without its deadline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct StepPattern {
    pub message: MessageKind,
    pub direction: FlowDirection,
    pub status: MessageStatus,
    pub is_unanswered: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct LearnedStep {
    pub pattern: StepPattern,
    pub frame: u64,
    /// The time since the previous step, if this step is a reaction to that one.
    pub reaction_time: Option<i64>,
}

pub(super) struct Conversation {
    pub controller: Mac,
    pub device: Mac,
    pub steps: Vec<LearnedStep>,
}

/// The conversations, in the order in which they begin.
pub(super) fn all(events: &[MessageEvent]) -> Vec<Conversation> {
    let mut pairs = by_pair(events);
    let is_only_discovery =
        |pair: &Vec<MessageEvent>| pair.iter().all(|event| event.message.is_discovery());
    if !pairs.iter().all(is_only_discovery) {
        pairs.retain(|pair| !is_only_discovery(pair));
    }
    // A frame fires one step, so a multicast cannot serve several branches.
    if let [pair] = &mut pairs[..] {
        add_multicasts(pair, events);
    }
    pairs.iter().filter_map(|pair| conversation(pair)).collect()
}

fn by_pair(events: &[MessageEvent]) -> Vec<Vec<MessageEvent>> {
    let mut positions = HashMap::new();
    let mut pairs: Vec<Vec<MessageEvent>> = Vec::new();
    let mut requesters: HashMap<CallId, Mac> = HashMap::new();
    for event in events {
        if event.message.role == MessageRole::Request {
            requesters.insert(event.call, event.sender);
        }
        let requester =
            || requesters.get(&event.call).filter(|_| event.message.role == MessageRole::Response);
        let Some(other) = event.receiver.or_else(|| requester().copied()) else { continue };
        let key = (event.sender.min(other), event.sender.max(other));
        let position = *positions.entry(key).or_insert(pairs.len());
        pairs.resize_with(pairs.len().max(position + 1), Vec::new);
        pairs[position].push(MessageEvent { receiver: Some(other), ..*event });
    }
    pairs
}

/// Adds the multicast requests that were answered in this pair.
fn add_multicasts(pair: &mut Vec<MessageEvent>, events: &[MessageEvent]) {
    let mut open: HashMap<(Mac, CallId), MessageEvent> = HashMap::new();
    let mut multicasts = events.iter().filter(|event| event.receiver.is_none()).peekable();
    for event in std::mem::take(pair) {
        // Of several since the last step, the first is the one that fires.
        let mut firsts = HashMap::new();
        while let Some(&multicast) = multicasts.next_if(|next| next.frame < event.frame) {
            let first = *firsts.entry((multicast.sender, multicast.message)).or_insert(multicast);
            open.insert((multicast.sender, multicast.call), first);
        }
        let request = event.receiver.and_then(|requester| open.remove(&(requester, event.call)));
        let is_next =
            |request: &MessageEvent| pair.last().is_none_or(|last| last.frame < request.frame);
        let request =
            request.filter(is_next).filter(|_| event.message.role == MessageRole::Response);
        pair.extend(request.map(|request| MessageEvent { call: event.call, ..request }));
        pair.push(event);
    }
}

fn conversation(events: &[MessageEvent]) -> Option<Conversation> {
    let sides = |event: &MessageEvent| {
        let (sender, receiver) = (event.sender, event.receiver?);
        Some(if event.message.is_from_controller()? {
            [sender, receiver]
        } else {
            [receiver, sender]
        })
    };
    let candidates = events.iter().filter(|event| !event.message.is_discovery()).chain(events);
    let first = events.first()?;
    let [controller, device] =
        candidates.filter_map(sides).next().or_else(|| Some([first.sender, first.receiver?]))?;
    let mut selector = StepSelector { controller, awaits_cyclic: true, ..StepSelector::default() };
    for event in events {
        selector.take(event);
    }
    selector.take_cyclic(true);
    let steps = selector.steps;
    (!steps.is_empty()).then_some(Conversation { controller, device, steps })
}

#[derive(Default)]
struct StepSelector {
    controller: Mac,
    steps: Vec<LearnedStep>,
    last_time: Option<i64>,
    /// By requester and call: the step of its request, and whether it has been answered.
    calls: HashMap<(Mac, CallId), (Option<usize>, bool)>,
    /// The repeats since the last step.
    repeats: Vec<MessageEvent>,
    /// The runs of cyclic frames since the last message.
    cyclic: Vec<MessageEvent>,
    is_starting_up: bool,
    awaits_cyclic: bool,
}

impl StepSelector {
    fn take(&mut self, event: &MessageEvent) {
        if event.message == CYCLIC {
            self.cyclic.push(*event);
            return;
        }
        self.take_cyclic(false);
        if self.is_repeat(event) {
            self.repeats.push(*event);
            return;
        }
        for repeat in std::mem::take(&mut self.repeats) {
            if (repeat.message, repeat.sender) == (event.message, event.sender) {
                self.add(&repeat);
            }
        }
        self.add(event);
        self.note_call(event);
        match event.message {
            CONNECT => (self.is_starting_up, self.awaits_cyclic) = (true, true),
            READY => self.is_starting_up = false,
            ABORT | RELEASE => (self.is_starting_up, self.awaits_cyclic) = (false, false),
            _ => {}
        }
    }

    fn call_of(event: &MessageEvent) -> (Mac, CallId) {
        let answered = event.receiver.filter(|_| event.message.role == MessageRole::Response);
        (answered.unwrap_or(event.sender), event.call)
    }

    /// Whether the event says nothing new: a repeated request or response, or the abort that
    /// follows a Release.
    fn is_repeat(&self, event: &MessageEvent) -> bool {
        let call = self.calls.get(&Self::call_of(event));
        let is_like = |step: &LearnedStep| {
            (step.pattern.message, step.pattern.direction, step.pattern.status)
                == (event.message, self.direction(event), event.status)
        };
        match event.message.role {
            MessageRole::Request => {
                matches!(call, Some(&(Some(step), false)) if is_like(&self.steps[step]))
            }
            MessageRole::Response => matches!(call, Some((_, true))),
            _ => event.status == MessageStatus::RELEASED || self.steps.last().is_some_and(is_like),
        }
    }

    fn note_call(&mut self, event: &MessageEvent) {
        let last = self.steps.len() - 1;
        match event.message.role {
            MessageRole::Request => {
                self.steps[last].pattern.is_unanswered = true;
                self.calls.insert(Self::call_of(event), (Some(last), false));
            }
            MessageRole::Response => match self.calls.insert(Self::call_of(event), (None, true)) {
                Some((Some(request), _)) => self.steps[request].pattern.is_unanswered = false,
                _ => self.steps[last].reaction_time = None,
            },
            _ => {}
        }
    }

    fn direction(&self, event: &MessageEvent) -> FlowDirection {
        match event.receiver {
            _ if event.sender != self.controller => FlowDirection::ToController,
            Some(_) => FlowDirection::ToDevice,
            None => FlowDirection::ToAll,
        }
    }

    fn add(&mut self, event: &MessageEvent) {
        let MessageEvent { message, status, frame, time, .. } = *event;
        let is_reaction = match message.role {
            MessageRole::Response | MessageRole::Cyclic => true,
            _ => self.is_starting_up && message.continues_startup(),
        };
        let before = self.last_time.replace(time).filter(|_| is_reaction);
        let pattern =
            StepPattern { message, direction: self.direction(event), status, is_unanswered: false };
        self.steps.push(LearnedStep {
            pattern,
            frame,
            reaction_time: before.map(|before| time - before),
        });
    }

    /// Cyclic data becomes one step for each connection, at the end of the start-up or of the
    /// capture.
    fn take_cyclic(&mut self, is_at_end: bool) {
        let mut runs = std::mem::take(&mut self.cyclic);
        runs.retain(|run| run.frames >= STEADY_CYCLIC_FRAMES);
        let Some(latest) = runs.last() else { return };
        let is_due = is_at_end || !self.is_starting_up && !self.steps.is_empty();
        if !self.awaits_cyclic || !is_due {
            return;
        }
        let follows_ready = self.steps.last().is_some_and(|step| step.pattern.message == READY);
        self.last_time.take_if(|_| !follows_ready);
        self.add(latest);
        let Some(step) = self.steps.last_mut() else { return };
        if runs.len() > 1 {
            (step.pattern.direction, step.frame) = (FlowDirection::Both, runs[0].frame);
        }
        // In another capture, the start-up may end anywhere in a cycle.
        let cycles = runs.iter().map(|run| (run.last_time - run.time) / (run.frames as i64 - 1));
        step.reaction_time = step.reaction_time.map(|time| cycles.fold(time, i64::max));
        (self.awaits_cyclic, self.last_time) = (false, None);
    }
}

/// What makes the capture a poor example of good behaviour.
pub(super) fn warnings(conversations: &[Conversation]) -> Vec<String> {
    let steps = || conversations.iter().flat_map(|conversation| &conversation.steps);
    let about = |what: &str, is_such: fn(&StepPattern) -> bool| {
        let frames = || steps().filter(|step| is_such(&step.pattern)).map(|step| step.frame);
        let first = frames().min()?;
        let more = match frames().count() - 1 {
            0 => String::new(),
            more => format!(", and {more} more"),
        };
        Some(format!("the scenario expects {what}, as in frame {first}{more}"))
    };
    let is_failure = |pattern: &StepPattern| {
        matches!(pattern.status, MessageStatus::Pnio(1..) | MessageStatus::DcpSet(1..))
            || matches!(pattern.message.name, "Reject" | "Fault")
    };
    let unanswered = about("a request without its response", |pattern| pattern.is_unanswered);
    about("a refusal or an abort", is_failure).into_iter().chain(unanswered).collect()
}
