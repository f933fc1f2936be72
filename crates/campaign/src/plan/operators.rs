//! The nine fault operators, and the steps and signals that each applies to.

use std::cmp::Ordering::{Greater, Less};

use itertools::{Itertools, chain};
use petriwire_scenario::{Scenario, Signal, SignalSource, number_of};
use petriwire_signals::{DataType, Direction};

use super::constraint::{SignalConstraint, compare_approx, values_near};
use super::cycle::{AnalysedStep, StepLimit};
use crate::duration;

const MILLISECOND: i64 = 1_000_000;
/// The time limit of a row whose step has none.
const DEFAULT_TIME_LIMIT: i64 = 1000 * MILLISECOND;
/// How long a state must last for a controller to see it.
const MIN_VISIBLE_TIME: i64 = 100 * MILLISECOND;

/// One planned row. The last four fields are the texts of its cells.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub operator: &'static str,
    pub signals: Vec<String>,
    /// Distinguishes two faults with the same operator and signal: `high` or `low`.
    pub variant: Option<&'static str>,
    /// The index of the step whose limit or state the fault violates.
    pub step: usize,
    pub precondition: String,
    pub injection_time: String,
    pub injection: String,
    pub time_limit: String,
}

/// When a fault begins, relative to the step that it is about.
struct InjectionPoint {
    /// The step itself has fired. Otherwise only the steps before it have.
    is_after_step: bool,
    /// Cell items that follow those steps.
    items: Vec<String>,
}

const BEFORE_STEP: InjectionPoint = InjectionPoint { is_after_step: false, items: Vec::new() };
const AFTER_STEP: InjectionPoint = InjectionPoint { is_after_step: true, items: Vec::new() };

impl InjectionPoint {
    fn then(mut self, item: String) -> Self {
        self.items.push(item);
        self
    }

    fn wait(self, time: i64) -> Self {
        self.then(format!("wait {}", duration(time)))
    }
}

/// A campaign tests the controller, so faults go only into signals that the controller reads.
pub(super) fn is_input(signal: &Signal) -> bool {
    let SignalSource::Cyclic { address, .. } = &signal.source else { return false };
    address.frame_direction() == Direction::Input
}

/// Applies every operator to every step.
pub(super) fn faults(scenario: &Scenario, steps: &[AnalysedStep]) -> Vec<Fault> {
    let faults_of_step = |(index, step)| {
        let mut planner = StepPlanner { scenario, steps, index, step, faults: Vec::new() };
        planner.timing_faults();
        planner.partner_faults();
        planner.duration_faults();
        planner.range_faults();
        planner.spurious_faults();
        planner.faults
    };
    steps.iter().enumerate().flat_map(faults_of_step).collect()
}

/// Collects the faults of `step`, which is `steps[index]`.
struct StepPlanner<'a> {
    scenario: &'a Scenario,
    steps: &'a [AnalysedStep],
    index: usize,
    step: &'a AnalysedStep,
    faults: Vec<Fault>,
}

impl<'a> StepPlanner<'a> {
    /// `block` and `force`: a change comes too late or too early.
    fn timing_faults(&mut self) {
        for change in self.targets(&self.step.changes) {
            if let Some(within) = &self.step.within {
                let injection = self.hold(change, &change.violating);
                self.add("block", &[change.signal], BEFORE_STEP, injection, Some(within));
            }
            let after = self.step.after.as_ref().filter(|after| after.time > 0);
            if let Some((after, injection)) = after.zip(self.force(change, &change.satisfying)) {
                let point = BEFORE_STEP.wait(after.time / 2);
                self.add("force", &[change.signal], point, injection, Some(after));
            }
        }
    }

    /// `missing_partner`, `wrong_partner` and `block_both`: signals that must change together do
    /// not.
    fn partner_faults(&mut self) {
        let AnalysedStep { is_together: true, within, changes, unchanged, .. } = self.step else {
            return;
        };
        let partners = |signal| {
            let others = changes.iter().filter(|other| other.signal != signal);
            Some(others.map(|other| &other.text).join(" && ")).filter(|text| !text.is_empty())
        };
        let (within, changes) = (within.as_ref(), self.targets(changes));
        for change in &changes {
            if let Some(partners) = partners(change.signal) {
                let injection = format!("{} then {partners}", self.hold(change, &change.violating));
                self.add("missing_partner", &[change.signal], BEFORE_STEP, injection, within);
            }
        }
        for target in chain!(changes.clone(), self.targets(unchanged)) {
            let (signal, wrong) = (target.signal, self.force(target, &target.violating));
            if let Some((partners, wrong)) = partners(signal).zip(wrong) {
                let injection = format!("{wrong} for {}", duration(2 * MIN_VISIBLE_TIME));
                self.add("wrong_partner", &[signal], BEFORE_STEP.then(partners), injection, within);
            }
        }
        if within.is_some() && changes.len() > 1 {
            let injection = changes.iter().map(|it| self.hold(it, &it.violating)).join(" and ");
            let signals = changes.iter().map(|change| change.signal).collect_vec();
            self.add("block_both", &signals, BEFORE_STEP, injection, within);
        }
    }

    /// `block_constant` and `force_constant`: a state lasts too long, or not long enough.
    fn duration_faults(&mut self) {
        for change in self.targets(&self.step.changes) {
            if let Some(max) = &self.step.lasts_max {
                let injection = self.hold(change, &change.satisfying);
                self.add("block_constant", &[change.signal], AFTER_STEP, injection, Some(max));
            }
            let min = self.step.lasts_min.as_ref().filter(|min| min.time > 0);
            if let Some((min, injection)) = min.zip(self.force(change, &change.violating)) {
                let point = AFTER_STEP.wait(min.time / 2);
                self.add("force_constant", &[change.signal], point, injection, Some(min));
            }
        }
    }

    /// `out_of_range`, once for each signal: at the first step that names it, or else at step 0.
    fn range_faults(&mut self) {
        for (id, signal) in self.scenario.signals.iter().enumerate() {
            let first = self.steps.iter().position(|step| step.mentions(id)).unwrap_or(0);
            if first != self.index || !self.is_target(id) {
                continue;
            }
            for (variant, limit, side) in [("high", signal.max, Greater), ("low", signal.min, Less)]
            {
                let Some(limit) = limit else { continue };
                let is_outside = |number| compare_approx(number, limit) == side;
                let mut values = values_near(signal, limit).into_iter();
                if let Some(value) = values.find(|value| number_of(value).is_some_and(is_outside)) {
                    let injection = format!("{} = {}", signal.name, signal.format(&value));
                    let fault = self.add("out_of_range", &[id], AFTER_STEP, injection, None);
                    fault.variant = Some(variant);
                }
            }
        }
    }

    /// `spurious`, for each signal whose value is known from this step to the next.
    fn spurious_faults(&mut self) {
        let Some(next) = self.steps.get(self.index + 1) else { return };
        for signal in 0..self.scenario.signals.len() {
            let Some((since, state)) = self.constant_state(signal) else { continue };
            let Some(injection) = self.force(state, &state.violating) else { continue };
            if !self.is_target(signal) || self.step.ignored.contains(&signal) {
                continue;
            }
            let mut point = AFTER_STEP;
            if since == self.index {
                // Without a delay the controller would never see the state, as with `block`.
                let span = next.after.as_ref().or(next.within.as_ref());
                let delay = span.map_or(MIN_VISIBLE_TIME, |span| span.time / 2);
                point = point.wait(delay.clamp(MILLISECOND, MIN_VISIBLE_TIME));
            }
            let point = point.then(format!("still {}", state.text));
            self.add("spurious", &[signal], point, injection, None);
        }
    }

    /// The latest step that fixed the signal's value, and its constraint. `None` if the value may
    /// change before the next step.
    fn constant_state(&self, signal: usize) -> Option<(usize, &'a SignalConstraint)> {
        let (past, future) = self.steps.split_at(self.index + 1);
        let since = past.iter().rposition(|step| step.mentions(signal))?;
        let state = past[since].constraints().find(|it| it.signal == signal && it.is_exact)?;
        let Some((distance, next)) = future.iter().find_position(|step| step.mentions(signal))
        else {
            return Some((since, state));
        };
        let is_constant = match next.changes.iter().find(|change| change.signal == signal) {
            // A change to the same value means that the signal left it at an unknown time.
            Some(change) => distance > 0 && !change.is_same_as(state),
            None => !next.compound_signals.contains(&signal),
        };
        is_constant.then_some((since, state))
    }

    fn is_target(&self, signal: usize) -> bool {
        is_input(&self.scenario.signals[signal]) && !self.scenario.signals[signal].is_locked
    }

    fn targets(&self, constraints: &'a [SignalConstraint]) -> Vec<&'a SignalConstraint> {
        constraints.iter().filter(|constraint| self.is_target(constraint.signal)).collect()
    }

    /// The injection that sets the signal to `value`, if there is one.
    fn force(&self, target: &SignalConstraint, value: &Option<String>) -> Option<String> {
        Some(format!("{} = {}", self.scenario.signals[target.signal].name, value.as_ref()?))
    }

    /// The injection that freezes the signal. For a bool, the current value is known to be `value`.
    fn hold(&self, target: &SignalConstraint, value: &Option<String>) -> String {
        let signal = &self.scenario.signals[target.signal];
        let known = self.force(target, value).filter(|_| signal.data_type == DataType::Bool);
        known.unwrap_or_else(|| format!("hold {}", signal.name))
    }

    fn add(
        &mut self,
        operator: &'static str,
        signals: &[usize],
        point: InjectionPoint,
        injection: String,
        limit: Option<&StepLimit>,
    ) -> &mut Fault {
        let items = |steps: &'a [AnalysedStep]| steps.iter().flat_map(|step| &step.items);
        let fired = self.index + usize::from(point.is_after_step);
        let (earlier, trigger) = self.steps[..fired].split_at(fired.saturating_sub(1));
        // A first step with a limit is a change. The row must see that change happen, to know where
        // in the cycle the machine is.
        let first = &self.steps[0];
        let is_change = first.within.is_some() || first.after.is_some();
        let before_first = is_change.then(|| format!("!({})", first.items[0]));
        self.faults.push_mut(Fault {
            operator,
            signals: signals.iter().map(|&id| self.scenario.signals[id].name.clone()).collect(),
            variant: None,
            step: self.index,
            precondition: chain!(&before_first, items(earlier)).join(" then "),
            injection_time: chain!(items(trigger), &point.items).join(" then "),
            injection,
            time_limit: limit.map_or(duration(DEFAULT_TIME_LIMIT), |limit| limit.text.clone()),
        })
    }
}
