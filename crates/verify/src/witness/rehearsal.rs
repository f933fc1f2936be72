//! A capture in the making, with the token game played along.
//!
//! Stations are fixed here, and a frame fires no rival that would do the same as its own step.
//! So this only guides the search: the engine has the last word.

use std::rc::Rc;
use std::sync::Arc;

use petriwire_petri::{
    BranchId, Evaluator, Event, Game, GameContext, Match, Net, QuantityId, StepId, Time,
};
use petriwire_scenario::{Condition, Kept, Party, Scenario, Scope, StepKind, Term};
use petriwire_wire::{Packet, Value};

use super::WitnessFrame;
use super::repair::{Demand, Slot};
use super::stage::{START, Stage, holds};
use super::templates::{Session, Template};

type Labels = Vec<Kept>;

pub(super) struct Quantities(pub Arc<Scenario>);

impl Evaluator for Quantities {
    type Memory = Labels;

    fn quantity(&self, id: QuantityId, labels: &Labels) -> Option<i64> {
        let number =
            self.0.quantities[id.index()].value.number(&Scope::default().with_labels(labels));
        number.filter(|number| !number.is_negative())
    }
}

/// The frames so far, the latest first. Rehearsals that branch off share the earlier ones.
struct Sent {
    frame: WitnessFrame,
    before: Option<Rc<Sent>>,
}

impl Drop for Sent {
    /// Without a call for each frame, which a long capture has no stack for.
    fn drop(&mut self) {
        while let Some(mut earlier) = self.before.take().and_then(Rc::into_inner) {
            self.before = earlier.before.take();
        }
    }
}

#[derive(Clone)]
pub(super) struct Rehearsal<'a> {
    stage: &'a Stage<'a>,
    pub game: Game<Labels>,
    pub now: Time,
    pub frame_count: u64,
    /// The lane of a `neg` that is shown no frame.
    pub muted: Option<BranchId>,
    /// As the frames that were meant for the steps have filled them.
    labels: Labels,
    session: Session,
    signals: Vec<Option<Value<'static>>>,
    latest: Option<Rc<Sent>>,
}

impl<'a> Rehearsal<'a> {
    pub fn new(
        stage: &'a Stage<'a>,
        board: &mut GameContext<Quantities>,
        starts_cyclic: bool,
    ) -> Self {
        let labels = vec![Kept::default(); stage.scenario.slots.len()];
        let mut new = Self {
            stage,
            game: Game::new(board, labels.clone(), START),
            now: START,
            frame_count: 0,
            muted: None,
            labels,
            session: stage.session(),
            signals: Vec::new(),
            latest: None,
        };
        let tick = stage.tick().map(|bytes| (bytes, "starts the capture".to_owned()));
        for (bytes, comment) in tick.into_iter().chain(stage.introductions(&mut new.session)) {
            new.record(bytes, comment);
        }
        new.look_at_signals(board);
        for side in [0, 1].into_iter().filter(|_| starts_cyclic) {
            new.send_cyclic(board, side, "starts the cyclic data".into());
        }
        new
    }

    pub fn quantity(&self, id: Option<QuantityId>) -> Time {
        id.and_then(|id| Quantities(self.stage.scenario.clone()).quantity(id, &self.labels))
            .unwrap_or(0)
    }

    /// With a last frame that shows how long nothing happened.
    pub fn capture(&self) -> Vec<WitnessFrame> {
        let sent = std::iter::successors(self.latest.as_deref(), |sent| sent.before.as_deref());
        let mut frames: Vec<WitnessFrame> = sent.map(|sent| sent.frame.clone()).collect();
        frames.reverse();
        let tick =
            self.stage.tick().filter(|_| frames.last().is_some_and(|last| last.time < self.now));
        let comment = "ends the capture".to_owned();
        frames.extend(tick.map(|bytes| WitnessFrame { time: self.now, bytes, comment }));
        frames
    }

    fn record(&mut self, bytes: Vec<u8>, comment: String) {
        let frame = WitnessFrame { time: self.now, bytes, comment };
        self.latest = Some(Rc::new(Sent { frame, before: self.latest.take() }));
        self.frame_count += 1;
    }

    fn slot(&self) -> Slot<'_> {
        Slot {
            previous: self.latest.as_ref().map_or(START, |sent| sent.frame.time),
            number: self.frame_count + 1,
            time: self.now,
            labels: &self.labels,
            signals: &self.signals,
            ..self.stage.first_slot()
        }
    }

    pub fn wait_until(&mut self, board: &mut GameContext<Quantities>, time: Time) {
        while let Some(wake) = self.game.next_wakeup().filter(|&wake| wake < time) {
            self.now = self.now.max(wake);
            self.look_at_signals(board);
            self.game.advance(board, wake + 1);
        }
        self.now = self.now.max(time);
    }

    fn look_at_signals(&mut self, board: &mut GameContext<Quantities>) {
        let (scenario, time) = (&**self.stage.scenario, self.now);
        for _ in scenario.steps.iter().filter(|step| !step.is_message()) {
            let fired = [false, true].map(|is_for_forces| {
                let signals = &self.signals;
                let mut moment =
                    Moment { scenario, signals, frame: self.frame_count, time, is_for_forces };
                self.game.handle_event(board, &mut moment)
            });
            if fired == [None; 2] {
                break;
            }
        }
    }

    /// Sends what a step needs, now. The second `take` is another try, if there is another.
    pub fn play(
        &mut self,
        board: &mut GameContext<Quantities>,
        id: StepId,
        take: usize,
    ) -> Option<()> {
        let scenario = self.stage.scenario;
        let comment = format!("line {}: {}", scenario.step(id).site.line(), scenario.title(id));
        if scenario.step(id).is_message() {
            let (bytes, session) = self.compose(id, take)?;
            self.session = session;
            self.send(board, bytes, self.stage.ends(id), Some(id), comment);
            return Some(());
        }
        // The other try starts from rest, so that no earlier value makes a later step true.
        let before = self.session.data.clone();
        let kept = |side: usize| before[side].clone().filter(|_| take == 0);
        let data = [0, 1].map(|side| kept(side).or_else(|| Some(self.session.idle_data(side))));
        let data = self.stage.wiring.meet(scenario, scenario.step(id), &self.labels, data)?;
        let count = self.frame_count;
        for side in (0..2).filter(|&side| data[side] != before[side]) {
            self.session.data[side].clone_from(&data[side]);
            self.send_cyclic(board, side, comment.clone());
        }
        (self.frame_count > count).then_some(())
    }

    fn send_cyclic(&mut self, board: &mut GameContext<Quantities>, side: usize, comment: String) {
        let Some(pair) = self.stage.pair else { return };
        let ends = [pair[1 - side], pair[side]];
        let [from, to] = ends.map(|end| &self.stage.stations[end]);
        let bytes = self.session.send(Template::Cyclic, from, to);
        self.send(board, bytes, ends, None, comment);
    }

    /// The first take is a frame that no other step in sight would take for its own, if it can be.
    fn compose(&self, id: StepId, take: usize) -> Option<(Vec<u8>, Session)> {
        let (scenario, slot) = (self.stage.scenario, self.slot());
        let (step, ends) = (scenario.step(id), self.stage.ends(id));
        let [from, to] = ends.map(|end| &self.stage.stations[end]);
        let terms = step.terms.iter().chain(&step.expectations);
        let own: Vec<Demand> = terms.map(|term| (&term.condition, true)).collect();
        let build = |demands: &[Demand]| {
            self.stage.templates[id.index()].iter().find_map(|&template| {
                let mut session = self.session.clone();
                Some((slot.repair(session.send(template, from, to), demands)?, session))
            })
        };
        let plain = build(&own)?;
        let enabled: Vec<StepId> = self.game.enabled(self.now).map(|entry| entry.0).collect();
        let mut inseparable = self.stage.inseparable.borrow_mut();
        let rivals: Vec<(StepId, Condition)> = slot.look(&plain.0, |_, scope| {
            let others = (0..).map(StepId).zip(&scenario.steps).filter(|&(other, rival)| {
                let is_in_sight = enabled.contains(&other) || is_forbidden(&scenario.net, other);
                other != id
                    && is_in_sight
                    && !inseparable.contains(&(id, other))
                    && goes(rival, ends, &plain.0)
                    && holds(&rival.terms, scope)
            });
            let filter = |terms: &[Term]| terms.iter().map(|term| term.condition.clone()).collect();
            others
                .map(|(other, rival)| (other, Condition::All(filter(&rival.terms))))
                .take(8)
                .collect()
        });
        let (mut demands, mut apart) = (own, None);
        for (other, rival) in &rivals {
            demands.push((rival, false));
            match build(&demands) {
                Some(frame) => apart = Some(frame),
                None => {
                    demands.pop();
                    inseparable.insert((id, *other));
                }
            }
        }
        apart.into_iter().chain([plain]).nth(take)
    }

    fn send(
        &mut self,
        board: &mut GameContext<Quantities>,
        bytes: Vec<u8>,
        ends: [usize; 2],
        meant: Option<StepId>,
        comment: String,
    ) {
        let scenario = &**self.stage.scenario;
        self.signals = self.stage.wiring.values(scenario, &self.session.data);
        let mut game = self.game.clone();
        let labels = self.slot().look(&bytes, |packet, _| {
            let mut arrival = Arrival {
                scenario,
                packet,
                signals: &self.signals,
                ends,
                meant,
                muted: self.muted,
            };
            game.handle_event(board, &mut arrival);
            meant.and_then(|step| arrival.filled(step, &self.labels))
        });
        self.game = game;
        self.labels = labels.unwrap_or_else(|| std::mem::take(&mut self.labels));
        self.record(bytes, comment);
        self.look_at_signals(board);
    }
}

fn is_forbidden(net: &Net, step: StepId) -> bool {
    net.root_of_step(step) != Net::MAIN_BRANCH
}

/// Whether a frame between these stations goes the way of a step.
fn goes(step: &petriwire_scenario::Step, [from, to]: [usize; 2], frame: &[u8]) -> bool {
    let plays = |party: Party, station| party.is_none_or(|id| id.0 == station);
    step.is_message() && plays(step.sender, from) && (frame[0] & 1 == 1 || plays(step.receiver, to))
}

struct Arrival<'a> {
    scenario: &'a Scenario,
    packet: &'a Packet<'a>,
    signals: &'a [Option<Value<'static>>],
    ends: [usize; 2],
    meant: Option<StepId>,
    muted: Option<BranchId>,
}

impl Arrival<'_> {
    fn filled(&self, step: StepId, labels: &Labels) -> Option<Labels> {
        let fills = &self.scenario.step(step).fills;
        let mut labels = (!fills.is_empty()).then(|| labels.clone())?;
        fills
            .iter()
            .for_each(|&at| labels[at] = Kept::new(self.packet, self.scenario.slots[at].field));
        Some(labels)
    }
}

impl Event<Labels> for Arrival<'_> {
    fn number(&self) -> u64 {
        self.packet.frame().number
    }

    fn time(&self) -> Time {
        self.packet.frame().time
    }

    fn test(&mut self, id: StepId, labels: &Labels) -> Match<Labels> {
        let (step, net) = (self.scenario.step(id), &self.scenario.net);
        let scope = Scope::of(self.packet).with_labels(labels).with_signals(self.signals);
        let is_twin = |meant| {
            meant != id
                && net.step(meant).effect == net.step(id).effect
                && !is_forbidden(net, meant)
                && !is_forbidden(net, id)
        };
        if self.meant.is_some_and(is_twin)
            || self.muted == Some(net.root_of_step(id))
            || !goes(step, self.ends, self.packet.frame().bytes)
            || !holds(&step.terms, &scope)
        {
            return Match::No;
        }
        Match::Yes {
            as_expected: holds(&step.expectations, &scope),
            memory: self.filled(id, labels),
        }
    }

    fn is_named_by(&mut self, id: StepId, _: &Labels) -> Option<bool> {
        let step = self.scenario.step(id);
        let is_message = holds(&step.terms[..step.message_terms], &Scope::of(self.packet));
        Some(is_message && goes(step, self.ends, self.packet.frame().bytes))
    }
}

/// An instant at which a `when`, or else a `force` or a `release`, can fire.
struct Moment<'a> {
    scenario: &'a Scenario,
    signals: &'a [Option<Value<'static>>],
    frame: u64,
    time: Time,
    is_for_forces: bool,
}

impl Event<Labels> for Moment<'_> {
    fn time(&self) -> Time {
        self.time
    }

    fn number(&self) -> u64 {
        self.frame
    }

    fn is_named_by(&mut self, _: StepId, _: &Labels) -> Option<bool> {
        Some(false)
    }

    fn test(&mut self, id: StepId, labels: &Labels) -> Match<Labels> {
        let step = self.scenario.step(id);
        let scope = Scope::default().with_labels(labels).with_signals(self.signals);
        match (&step.kind, self.is_for_forces) {
            (StepKind::When(_), false) if holds(&step.terms, &scope) => {}
            (StepKind::Force { .. } | StepKind::Release { .. }, true) => {}
            _ => return Match::No,
        }
        Match::Yes { as_expected: true, memory: None }
    }
}
