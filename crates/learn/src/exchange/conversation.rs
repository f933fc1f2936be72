//! The steps between two stations.
//!
//! A frame that matches no enabled step is ignored when the scenario runs. So an event can be left
//! out unless it would fire the step after it too early; such an event is kept.

use std::collections::HashMap;

use super::Event;
use super::vocabulary::{ABORT, CONNECT, CYCLIC, CallId, Message, READY, RELEASE, Role, Status};
use crate::roster::Mac;

/// Fewer frames between two calls may as well not be there in the next run.
const STEADY_CYCLIC_FRAMES: u64 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Way {
    ToDevice,
    ToController,
    /// From the controller to everyone.
    ToAll,
    Both,
}

/// All that shows of a step but its deadline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Shape {
    pub message: Message,
    pub way: Way,
    pub status: Status,
    pub is_unanswered: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub shape: Shape,
    pub frame: u64,
    /// The time since the step before, if that step is what brought it about.
    pub reaction_time: Option<i64>,
}

pub(super) struct Conversation {
    pub controller: Mac,
    pub device: Mac,
    pub steps: Vec<Step>,
}

/// In the order in which they begin.
pub(super) fn all(events: &[Event]) -> Vec<Conversation> {
    let mut pairs = by_pair(events);
    let only_inquires = |pair: &Vec<Event>| pair.iter().all(|event| event.message.is_inquiry());
    if !pairs.iter().all(only_inquires) {
        pairs.retain(|pair| !only_inquires(pair));
    }
    // A frame fires one step, so a multicast cannot serve several branches.
    if let [pair] = &mut pairs[..] {
        add_multicasts(pair, events);
    }
    pairs.iter().filter_map(|pair| conversation(pair)).collect()
}

fn by_pair(events: &[Event]) -> Vec<Vec<Event>> {
    let mut positions = HashMap::new();
    let mut pairs: Vec<Vec<Event>> = Vec::new();
    let mut askers: HashMap<CallId, Mac> = HashMap::new();
    for event in events {
        if event.message.role == Role::Request {
            askers.insert(event.call, event.sender);
        }
        let asker = || askers.get(&event.call).filter(|_| event.message.role == Role::Response);
        let Some(other) = event.receiver.or_else(|| asker().copied()) else { continue };
        let key = (event.sender.min(other), event.sender.max(other));
        let position = *positions.entry(key).or_insert(pairs.len());
        pairs.resize_with(pairs.len().max(position + 1), Vec::new);
        pairs[position].push(Event { receiver: Some(other), ..*event });
    }
    pairs
}

/// Adds the multicast requests that were answered in this pair.
fn add_multicasts(pair: &mut Vec<Event>, events: &[Event]) {
    let mut open: HashMap<(Mac, CallId), Event> = HashMap::new();
    let mut multicasts = events.iter().filter(|event| event.receiver.is_none()).peekable();
    for event in std::mem::take(pair) {
        // Of several since the last step, the first is the one that fires.
        let mut firsts = HashMap::new();
        while let Some(&multicast) = multicasts.next_if(|next| next.frame < event.frame) {
            let first = *firsts.entry((multicast.sender, multicast.message)).or_insert(multicast);
            open.insert((multicast.sender, multicast.call), first);
        }
        let request = event.receiver.and_then(|asker| open.remove(&(asker, event.call)));
        let is_next = |request: &Event| pair.last().is_none_or(|last| last.frame < request.frame);
        let request = request.filter(is_next).filter(|_| event.message.role == Role::Response);
        pair.extend(request.map(|request| Event { call: event.call, ..request }));
        pair.push(event);
    }
}

fn conversation(events: &[Event]) -> Option<Conversation> {
    let sides = |event: &Event| {
        let (sender, receiver) = (event.sender, event.receiver?);
        Some(if event.message.is_from_controller()? {
            [sender, receiver]
        } else {
            [receiver, sender]
        })
    };
    let told = events.iter().filter(|event| !event.message.is_inquiry()).chain(events);
    let first = events.first()?;
    let [controller, device] =
        told.filter_map(sides).next().or_else(|| Some([first.sender, first.receiver?]))?;
    let mut picker = Picker { controller, awaits_cyclic: true, ..Picker::default() };
    for event in events {
        picker.take(event);
    }
    picker.take_cyclic(true);
    let steps = picker.steps;
    (!steps.is_empty()).then_some(Conversation { controller, device, steps })
}

#[derive(Default)]
struct Picker {
    controller: Mac,
    steps: Vec<Step>,
    last_time: Option<i64>,
    /// By asker, the step of each call's request, and whether it has been answered.
    calls: HashMap<(Mac, CallId), (Option<usize>, bool)>,
    /// The repeats since the last step.
    repeats: Vec<Event>,
    /// The runs of cyclic frames since the last message.
    cyclic: Vec<Event>,
    is_starting_up: bool,
    awaits_cyclic: bool,
}

impl Picker {
    fn take(&mut self, event: &Event) {
        if event.message == CYCLIC {
            return self.cyclic.push(*event);
        }
        self.take_cyclic(false);
        if self.is_repeat(event) {
            return self.repeats.push(*event);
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

    fn call_of(event: &Event) -> (Mac, CallId) {
        let answered = event.receiver.filter(|_| event.message.role == Role::Response);
        (answered.unwrap_or(event.sender), event.call)
    }

    /// Retransmissions, a mirror port's copies, and the abort that only echoes a Release.
    fn is_repeat(&self, event: &Event) -> bool {
        let call = self.calls.get(&Self::call_of(event));
        let is_like = |step: &Step| {
            (step.shape.message, step.shape.way, step.shape.status)
                == (event.message, self.way(event), event.status)
        };
        match event.message.role {
            Role::Request => {
                matches!(call, Some(&(Some(step), false)) if is_like(&self.steps[step]))
            }
            Role::Response => matches!(call, Some((_, true))),
            _ => event.status == Status::RELEASED || self.steps.last().is_some_and(is_like),
        }
    }

    fn note_call(&mut self, event: &Event) {
        let last = self.steps.len() - 1;
        match event.message.role {
            Role::Request => {
                self.steps[last].shape.is_unanswered = true;
                self.calls.insert(Self::call_of(event), (Some(last), false));
            }
            Role::Response => match self.calls.insert(Self::call_of(event), (None, true)) {
                Some((Some(request), _)) => self.steps[request].shape.is_unanswered = false,
                _ => self.steps[last].reaction_time = None,
            },
            _ => {}
        }
    }

    fn way(&self, event: &Event) -> Way {
        match event.receiver {
            _ if event.sender != self.controller => Way::ToController,
            Some(_) => Way::ToDevice,
            None => Way::ToAll,
        }
    }

    fn add(&mut self, event: &Event) {
        let Event { message, status, frame, time, .. } = *event;
        let is_reaction = match message.role {
            Role::Response | Role::Cyclic => true,
            _ => self.is_starting_up && message.continues_startup(),
        };
        let before = self.last_time.replace(time).filter(|_| is_reaction);
        let shape = Shape { message, way: self.way(event), status, is_unanswered: false };
        self.steps.push(Step { shape, frame, reaction_time: before.map(|before| time - before) });
    }

    /// Cyclic data is a step once for each connection: when the start-up is over, or the capture.
    fn take_cyclic(&mut self, is_at_end: bool) {
        let mut runs = std::mem::take(&mut self.cyclic);
        runs.retain(|run| run.frames >= STEADY_CYCLIC_FRAMES);
        let Some(latest) = runs.last() else { return };
        let is_due = is_at_end || !self.is_starting_up && !self.steps.is_empty();
        if !self.awaits_cyclic || !is_due {
            return;
        }
        let follows_ready = self.steps.last().is_some_and(|step| step.shape.message == READY);
        self.last_time.take_if(|_| !follows_ready);
        self.add(latest);
        let Some(step) = self.steps.last_mut() else { return };
        if runs.len() > 1 {
            (step.shape.way, step.frame) = (Way::Both, runs[0].frame);
        }
        // Next time, the start-up may end anywhere in a cycle.
        let cycles = runs.iter().map(|run| (run.last_time - run.time) / (run.frames as i64 - 1));
        step.reaction_time = step.reaction_time.map(|time| cycles.fold(time, i64::max));
        (self.awaits_cyclic, self.last_time) = (false, None);
    }
}

/// What makes the capture a poor example of good behaviour.
pub(super) fn warnings(conversations: &[Conversation]) -> Vec<String> {
    let steps = || conversations.iter().flat_map(|conversation| &conversation.steps);
    let about = |what: &str, is_such: fn(&Shape) -> bool| {
        let frames = || steps().filter(|step| is_such(&step.shape)).map(|step| step.frame);
        let first = frames().min()?;
        let more = match frames().count() - 1 {
            0 => String::new(),
            more => format!(", and {more} more"),
        };
        Some(format!("the scenario expects {what}, as in frame {first}{more}"))
    };
    let is_failure = |shape: &Shape| {
        matches!(shape.status, Status::Pnio(1..) | Status::DcpSet(1..))
            || matches!(shape.message.name, "Reject" | "Fault")
    };
    let unanswered = about("a request without its response", |shape| shape.is_unanswered);
    about("a refusal or an abort", is_failure).into_iter().chain(unanswered).collect()
}
