//! The nine ways to break good behaviour, and where each applies.

use petriwire_scenario::{Scenario, Signal, Source, number_of};
use petriwire_signals::{DataType, Direction};

use super::cycle::{Limit, Stage};
use super::demand::{Demand, around, order};
use crate::duration;

const MILLISECOND: i64 = 1_000_000;
/// The time for a reaction, where the scenario has no limit that says.
fn default_limit() -> Limit {
    Limit::new(1000 * MILLISECOND)
}

/// Long enough for a controller to see a state.
const GLIMPSE: i64 = 100 * MILLISECOND;

/// One row of a plan.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub operator: &'static str,
    pub signals: Vec<String>,
    /// Tells two faults of one operator and signal apart: `high` or `low`.
    pub variant: Option<&'static str>,
    /// The step whose limit or state it breaks.
    pub stage: usize,
    pub precondition: String,
    pub injection_time: String,
    pub injection: String,
    pub time_limit: String,
}

pub(super) struct Planner<'a> {
    scenario: &'a Scenario,
    stages: &'a [Stage],
    faults: Vec<Fault>,
}

/// When a fault begins: after so many steps, and then these items.
struct Moment(usize, Vec<String>);

impl Moment {
    fn before(stage: usize) -> Self {
        Self(stage, Vec::new())
    }

    fn at(stage: usize) -> Self {
        Self::before(stage + 1)
    }

    fn then(mut self, item: String) -> Self {
        self.1.push(item);
        self
    }

    fn later(self, time: i64) -> Self {
        self.then(format!("wait {}", duration(time)))
    }
}

/// A campaign tests the controller, and so breaks only what the controller reads.
pub(super) fn is_input(signal: &Signal) -> bool {
    matches!(&signal.source, Source::Cyclic { address, .. } if address.travels() == Direction::Input)
}

impl<'a> Planner<'a> {
    pub fn faults(scenario: &'a Scenario, stages: &'a [Stage]) -> Vec<Fault> {
        let mut planner = Self { scenario, stages, faults: Vec::new() };
        for at in 0..stages.len() {
            planner.arrival(at);
            planner.partners(at);
            planner.duration(at);
            planner.ranges(at);
            planner.spurious(at);
        }
        planner.faults
    }

    /// `block` and `force`: a change comes too late or too soon.
    fn arrival(&mut self, at: usize) {
        let stage = &self.stages[at];
        for change in self.targets(&stage.changes) {
            if let Some(within) = &stage.within {
                let injection = self.keep(change, &change.breaking);
                self.add("block", &[change.signal], at, Moment::before(at), injection, within);
            }
            let after = stage.after.as_ref().filter(|after| after.time > 0);
            if let Some((after, injection)) = after.zip(self.set(change, &change.meeting)) {
                let moment = Moment::before(at).later(after.time / 2);
                self.add("force", &[change.signal], at, moment, injection, after);
            }
        }
    }

    /// `missing_partner`, `wrong_partner` and `block_both`.
    fn partners(&mut self, at: usize) {
        let stage = &self.stages[at];
        if !stage.is_together {
            return;
        }
        let limit = &stage.within.clone().unwrap_or_else(default_limit);
        let partners = |demand: &Demand| {
            let others = stage.changes.iter().filter(|other| other.signal != demand.signal);
            let others: Vec<_> = others.map(|other| &*other.text).collect();
            (!others.is_empty()).then(|| others.join(" && "))
        };
        let changes = self.targets(&stage.changes);
        for &change in &changes {
            if let Some(partners) = partners(change) {
                let injection = format!("{} then {partners}", self.keep(change, &change.breaking));
                let moment = Moment::before(at);
                self.add("missing_partner", &[change.signal], at, moment, injection, limit);
            }
        }
        for demand in [changes.clone(), self.targets(&stage.steady)].concat() {
            if let Some((partners, wrong)) =
                partners(demand).zip(self.set(demand, &demand.breaking))
            {
                let injection = format!("{wrong} for {}", duration(2 * GLIMPSE));
                let moment = Moment::before(at).then(partners);
                self.add("wrong_partner", &[demand.signal], at, moment, injection, limit);
            }
        }
        if let Some(within) = stage.within.as_ref().filter(|_| changes.len() > 1) {
            let kept: Vec<_> = changes.iter().map(|one| self.keep(one, &one.breaking)).collect();
            let signals: Vec<_> = changes.iter().map(|change| change.signal).collect();
            self.add("block_both", &signals, at, Moment::before(at), kept.join(" and "), within);
        }
    }

    /// `block_constant` and `force_constant`: a state lasts too long, or not long enough.
    fn duration(&mut self, at: usize) {
        let stage = &self.stages[at];
        for change in self.targets(&stage.changes) {
            if let Some(longest) = &stage.lasts_max {
                let (moment, injection) = (Moment::at(at), self.keep(change, &change.meeting));
                self.add("block_constant", &[change.signal], at, moment, injection, longest);
            }
            let shortest = stage.lasts_min.as_ref().filter(|shortest| shortest.time > 0);
            if let Some((shortest, injection)) = shortest.zip(self.set(change, &change.breaking)) {
                let moment = Moment::at(at).later(shortest.time / 2);
                self.add("force_constant", &[change.signal], at, moment, injection, shortest);
            }
        }
    }

    /// `out_of_range`, once for a signal: at the first step that names it, else at the first of all.
    fn ranges(&mut self, at: usize) {
        for (index, signal) in self.scenario.signals.iter().enumerate() {
            let first = self.stages.iter().position(|stage| stage.mentions(index)).unwrap_or(0);
            if first != at || !self.is_target(index) {
                continue;
            }
            use std::cmp::Ordering::{Greater, Less};
            for (variant, limit, side) in [("high", signal.max, Greater), ("low", signal.min, Less)]
            {
                let Some(limit) = limit else { continue };
                let mut values = around(signal, limit).into_iter();
                let is_outside = |number| order(number, limit) == side;
                let Some(value) = values.find(|value| number_of(value).is_some_and(is_outside))
                else {
                    continue;
                };
                let injection = format!("{} = {}", signal.name, signal.format(&value));
                self.add(
                    "out_of_range",
                    &[index],
                    at,
                    Moment::at(at),
                    injection,
                    &default_limit(),
                )
                .variant = Some(variant);
            }
        }
    }

    /// `spurious`, for each signal whose value is certain from this step to the next.
    fn spurious(&mut self, at: usize) {
        let (stage, Some(next)) = (&self.stages[at], self.stages.get(at + 1)) else { return };
        for signal in 0..self.scenario.signals.len() {
            let Some((since, state)) = self.constant_state(signal, at) else { continue };
            let Some(injection) = self.set(state, &state.breaking) else { continue };
            if !self.is_target(signal) || stage.ignored.contains(&signal) {
                continue;
            }
            let mut moment = Moment::at(at);
            if since == at {
                // Else the controller would never see the state, and this would be a `block`.
                let span = next.after.as_ref().or(next.within.as_ref());
                let span = span.map_or(GLIMPSE, |span| span.time / 2);
                moment = moment.later(span.clamp(MILLISECOND, GLIMPSE));
            }
            let moment = moment.then(format!("still {}", state.text));
            self.add("spurious", &[signal], at, moment, injection, &default_limit());
        }
    }

    /// The latest step that gave the signal's value, unless that value ends before the next step.
    fn constant_state(&self, signal: usize, at: usize) -> Option<(usize, &'a Demand)> {
        let (past, future) = self.stages.split_at(at + 1);
        let since = past.iter().rposition(|stage| stage.mentions(signal))?;
        let state = past[since].demands().find(|one| one.signal == signal && one.is_exact)?;
        let Some(until) = future.iter().position(|stage| stage.mentions(signal)) else {
            return Some((since, state));
        };
        let change = future[until].changes.iter().find(|one| one.signal == signal);
        let is_constant = match change {
            // To come back to its value, it must leave it at a time that nobody has told us.
            Some(change) => until > 0 && !change.is_same_as(state),
            None => !future[until].entangled.contains(&signal),
        };
        is_constant.then_some((since, state))
    }

    fn is_target(&self, signal: usize) -> bool {
        let signal = &self.scenario.signals[signal];
        is_input(signal) && !signal.is_locked
    }

    fn targets(&self, demands: &'a [Demand]) -> Vec<&'a Demand> {
        demands.iter().filter(|demand| self.is_target(demand.signal)).collect()
    }

    fn set(&self, demand: &Demand, value: &Option<String>) -> Option<String> {
        Some(format!("{} = {}", self.scenario.signals[demand.signal].name, value.as_ref()?))
    }

    /// Keeps a signal as it is: for a bool we know how that is.
    fn keep(&self, demand: &Demand, value: &Option<String>) -> String {
        let signal = &self.scenario.signals[demand.signal];
        let known = self.set(demand, value).filter(|_| signal.data_type == DataType::Bool);
        known.unwrap_or_else(|| format!("hold {}", signal.name))
    }

    fn add(
        &mut self,
        operator: &'static str,
        signals: &[usize],
        stage: usize,
        Moment(steps, items): Moment,
        injection: String,
        limit: &Limit,
    ) -> &mut Fault {
        let items_of = |stages: &'a [Stage]| stages.iter().flat_map(|stage| stage.items.clone());
        let (way, trigger) = self.stages[..steps].split_at(steps.saturating_sub(1));
        // A first step with a limit is a change, which a row must see happen to find its place.
        let first = &self.stages[0];
        let is_change = first.within.is_some() || first.after.is_some();
        let before = is_change.then(|| format!("!({})", first.items[0]));
        self.faults.push_mut(Fault {
            operator,
            signals: signals.iter().map(|&at| self.scenario.signals[at].name.clone()).collect(),
            variant: None,
            stage,
            precondition: before
                .into_iter()
                .chain(items_of(way))
                .collect::<Vec<_>>()
                .join(" then "),
            injection_time: items_of(trigger).chain(items).collect::<Vec<_>>().join(" then "),
            injection,
            time_limit: limit.text.clone(),
        })
    }
}
