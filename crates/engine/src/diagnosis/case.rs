//! From an instance that has failed, or is overdue, to what its rule says about it.

mod answers;
mod words;

use std::sync::Arc;

use petriwire_petri::{Failure, FailureCause, Firing, GameResult, StepId, Time};
use petriwire_scenario::{
    Clause, EvalContext, Guard, Operand, Rule, Severity, SignalSource, format_duration,
};
use petriwire_wire::{FieldTable, Value};

use self::answers::Answers;
use self::words::Speaker;
pub(super) use self::words::{Word, spell};
use super::instances::Instance;
use super::keys::mix;
use super::monitor::Runner;
use super::plant::Plant;
use super::signal_sets::SignalSet;
use super::silences::Silences;
use crate::judge::Memory;
use crate::signals::Values;
use crate::stations::{Mac, Stations};

/// Firings of one labelled step that count as evidence, beside its last.
const MAX_FIRINGS: usize = 20;

/// All that is known beside the instances.
#[derive(Clone, Copy)]
pub(super) struct World<'a> {
    pub table: &'a FieldTable,
    pub stations: &'a Stations,
    pub plant: &'a Plant,
    pub silences: &'a Silences,
    pub signals: &'a [SignalSet],
    pub no_signals: &'a Values,
    /// The time of the first frame.
    pub start: Time,
    pub now: Time,
    /// The latest frame.
    pub frame: u64,
}

/// One time that a rule was broken.
#[derive(Clone)]
pub(super) struct Occurrence {
    pub rule: Arc<Rule>,
    pub severity: Severity,
    pub subject: Option<Word>,
    /// The stations that its steps have bound.
    pub parties: Vec<Mac>,
    pub ends: Option<[Mac; 2]>,
    /// Occurrences with the same key are one finding.
    pub key: u64,
    pub text: Vec<Word>,
    pub advice: Vec<Word>,
    pub frames: Vec<u64>,
    /// Rules, each with how long before this one its finding may have ended.
    pub causes: Vec<(String, Time)>,
    /// When the trouble began, when it became a finding, and until when it lasted.
    pub since: Time,
    pub at: Time,
    pub until: Time,
}

pub(super) struct Case<'a> {
    pub instance: &'a Instance,
    pub end: Time,
    /// The labels, if the game does not have the last of them.
    pub memory: Option<Memory>,
    /// The frame that came after a missed deadline, and whether the instance goes on with it.
    pub came: Option<(u64, bool)>,
}

fn culprit(cause: &FailureCause) -> Option<StepId> {
    match *cause {
        FailureCause::Missed { step, .. }
        | FailureCause::PeriodEnded { step, .. }
        | FailureCause::TooLate { step, .. }
        | FailureCause::TooSoon { step, .. }
        | FailureCause::NotAsExpected { step }
        | FailureCause::OutOfTurn { step, .. } => Some(step),
        FailureCause::Forbidden { ref firings, .. } => firings.last().map(|firing| firing.step),
    }
}

impl<'a> Case<'a> {
    pub fn new(instance: &'a Instance, end: Time) -> Self {
        Self { instance, end, memory: None, came: None }
    }

    pub fn last_words(cause: &FailureCause, candidates: Vec<(StepId, Memory)>) -> Option<Memory> {
        candidates.into_iter().find(|words| Some(words.0) == culprit(cause)).map(|words| words.1)
    }

    fn failure(&self) -> Option<&Failure> {
        if let Some(GameResult::Failed(failure)) = self.instance.game.result() {
            Some(failure)
        } else {
            None
        }
    }

    /// None if the rule dismisses it; several if it is about several stations.
    pub fn describe(&self, runner: &Runner, world: &World) -> Vec<Occurrence> {
        let (rule, instance) = (&runner.rule, self.instance);
        let Some((history, memory)) =
            instance.game.furthest_candidate().filter(|_| !self.lacks_signal(runner, world))
        else {
            return Vec::new();
        };
        let mut memory = self.memory.as_ref().unwrap_or(memory).clone();
        let parties: Vec<Mac> = memory.bindings.iter().map(|binding| binding.1).collect();
        runner.recalls.fill(rule, &runner.cast, world.stations, instance.started, &mut memory);
        let firings = history.firings();
        let (since, at) = self.times(rule);
        let answers = Answers { case: self, rule, history, firings: &firings, at, world };
        let signals = runner.signals.map_or(&[][..], |set| &world.signals[set].values.current);
        let scope = EvalContext::default()
            .with_labels(&memory.labels)
            .with_signals(signals)
            .with_query_handler(&answers);
        let dismisses = |(guard, clause): &(Guard, Clause)| {
            matches!(clause, Clause::Dismiss) && holds(guard, &scope, false)
        };
        if rule.clauses.iter().any(dismisses) {
            return Vec::new();
        }
        let blank = Occurrence {
            rule: rule.clone(),
            severity: rule.severity,
            subject: None,
            parties,
            ends: instance.ends,
            key: 0,
            text: Vec::new(),
            advice: Vec::new(),
            frames: self.frames(rule, &firings),
            causes: Vec::new(),
            since,
            at,
            until: self.end,
        };
        let speaker = Speaker { runner, memory: &memory, scope, world, subject: None };
        let complete = |subject| self.complete(Occurrence { subject, ..blank.clone() }, &speaker);
        self.subjects(&speaker).into_iter().map(complete).collect()
    }

    fn times(&self, rule: &Rule) -> (Time, Time) {
        let started = self.instance.started;
        let overdue = rule.overdue.map(|time| started.saturating_add(time));
        match self.failure() {
            Some(&Failure { cause: FailureCause::Missed { since, .. }, time, .. })
                if overdue.is_none() =>
            {
                (since, time)
            }
            Some(failure) if overdue.is_none() => (failure.time, failure.time),
            Some(&Failure { event: Some(_), time, .. }) => (started, time),
            _ => (started, overdue.unwrap_or(Time::MAX).min(self.end)),
        }
    }

    /// A signal that never had a value is a mistake in the rule or a lack of the capture.
    fn lacks_signal(&self, runner: &Runner, world: &World) -> bool {
        let Some(set) = runner.signals.map(|set| &world.signals[set]) else { return false };
        let mut read = runner.rule.scenario.steps.iter().flat_map(|step| &step.signals);
        !runner.rule.is_invariant && read.any(|&signal| set.devices[signal].is_none())
    }

    /// Of a step in a loop that has no label, only the last firing is of interest.
    fn frames(&self, rule: &Rule, firings: &[Firing]) -> Vec<u64> {
        let mut frames = Vec::new();
        for (step, id) in rule.scenario.steps.iter().zip((0..).map(StepId)) {
            let own =
                || firings.iter().filter(|firing| firing.step == id).map(|firing| firing.event);
            frames.extend(
                own()
                    .take(if step.label.is_some() { MAX_FIRINGS } else { 0 })
                    .chain(own().next_back()),
            );
        }
        if let Some(failure) = self.failure() {
            frames.extend(failure.event);
            if let FailureCause::Forbidden { firings, .. } = &failure.cause {
                frames.extend(firings.iter().map(|firing| firing.event));
            }
        }
        frames.extend(self.came.map(|came| came.0));
        frames
    }

    /// Unless the rule says whom it is about, that is who sent the wrong message or owes one.
    fn subjects(&self, speaker: &Speaker) -> Vec<Option<Word>> {
        let Speaker { runner, memory, world, .. } = speaker;
        let scenario = &runner.rule.scenario;
        let named = runner
            .rule
            .station
            .as_ref()
            .map(|station| speaker.stations(station))
            .unwrap_or_default();
        if !named.is_empty() {
            return named.into_iter().map(Some).collect();
        }
        let step = self.step_at_fault(runner).map(|id| scenario.step(id));
        let parties = step.iter().flat_map(|step| [step.sender, step.receiver]).flatten();
        let devices =
            step.iter().flat_map(|step| &step.signals).filter_map(|&signal| {
                match scenario.signals[signal].source {
                    SignalSource::Cyclic { .. } => world.signals[runner.signals?].devices[signal],
                    SignalSource::Line(_) => None,
                }
            });
        let mut stations =
            parties.filter_map(|id| runner.cast.station(id, &memory.bindings)).chain(devices);
        vec![
            stations.next().or(memory.bindings.first().map(|binding| binding.1)).map(Word::Station),
        ]
    }

    fn step_at_fault(&self, runner: &Runner) -> Option<StepId> {
        match self.failure() {
            Some(failure) => culprit(&failure.cause),
            None => {
                let awaited = self.instance.game.snapshot(&runner.rule.scenario.net)?.awaited;
                awaited.iter().find(|one| one.is_needed).or(awaited.last()).map(|one| one.step)
            }
        }
    }

    fn complete(&self, mut found: Occurrence, speaker: &Speaker) -> Occurrence {
        let speaker = Speaker { subject: found.subject.clone(), ..*speaker };
        let (rule, scope) = (&speaker.runner.rule, &speaker.scope);
        let mut is_rated = false;
        for (guard, clause) in &rule.clauses {
            match clause {
                Clause::Text(pieces) if holds(guard, scope, found.text.is_empty()) => {
                    speaker.say(pieces, &mut found.text)
                }
                Clause::Advice(pieces) if holds(guard, scope, found.advice.is_empty()) => {
                    speaker.say(pieces, &mut found.advice)
                }
                Clause::Severity(severity) if !is_rated && holds(guard, scope, true) => {
                    (found.severity, is_rated) = (*severity, true);
                }
                Clause::CausedBy(names, within) if holds(guard, scope, found.causes.is_empty()) => {
                    found.causes.extend(names.iter().map(|name| (name.clone(), *within)));
                }
                Clause::Evidence(frames) if holds(guard, scope, true) => {
                    for frame in frames {
                        frame.for_each(scope, |value| {
                            if let &Value::Int(number) = value {
                                found.frames.extend(u64::try_from(number));
                            }
                        });
                    }
                }
                _ => {}
            }
        }
        found.frames.sort_unstable();
        found.frames.dedup();
        if found.text.is_empty() {
            found.text.push(Word::Text(self.in_words(&speaker)));
        }
        if found.advice.is_empty() {
            found
                .advice
                .push(Word::Text(format!("Compare these frames with the rule at {}.", rule.name)));
        }
        let each = |key: u64, operand: &Operand| mix(key, speaker.each(operand));
        let kind = mix(0, (&rule.reports, found.severity));
        found.key = match &rule.fold {
            Some(operands) => operands.iter().fold(mix(kind, rule.name.text()), each),
            None => mix(
                kind,
                (
                    rule.name.text(),
                    &found.parties,
                    &found.subject,
                    self.step_at_fault(speaker.runner),
                ),
            ),
        };
        found
    }

    /// What went wrong, for a rule that has no text.
    fn in_words(&self, speaker: &Speaker) -> String {
        let (rule, span) =
            (&speaker.runner.rule, |from: Time, to: Time| format_duration(to.saturating_sub(from)));
        let Some(id) = self.step_at_fault(speaker.runner) else {
            return "What the rule forbids has happened.".into();
        };
        let title = rule.scenario.title(id);
        let what = match self.failure().map(|failure| &failure.cause) {
            _ if rule.is_invariant => format!("`{title}` is broken"),
            None => {
                format!("`{title}` had not come after {}", span(self.instance.started, self.end))
            }
            Some(
                &(FailureCause::Missed { since, deadline, .. }
                | FailureCause::TooLate { since, deadline, .. }),
            ) => {
                format!("`{title}` did not come within {}", span(since, deadline))
            }
            Some(FailureCause::PeriodEnded { .. }) => {
                format!("`{title}` did not come often enough")
            }
            Some(&FailureCause::TooSoon { since, earliest, .. }) => {
                format!(
                    "`{title}` came after {} instead of at least {}",
                    span(since, self.end),
                    span(since, earliest)
                )
            }
            Some(FailureCause::NotAsExpected { .. }) => {
                let parts: Vec<_> = rule
                    .scenario
                    .step(id)
                    .expectations
                    .iter()
                    .map(|term| term.site.text())
                    .collect();
                format!("`{title}` does not meet `{}`", parts.join(" && "))
            }
            Some(FailureCause::Forbidden { .. }) => format!("`{title}` must not happen here"),
            Some(FailureCause::OutOfTurn { .. }) => format!("`{title}` came out of turn"),
        };
        let values: Vec<String> =
            rule.scenario.step(id).signals.iter().map(|&signal| speaker.signal(signal)).collect();
        let text = if values.is_empty() {
            format!("{what}.")
        } else {
            format!("{what}: {}.", values.join(", "))
        };
        petriwire_wire::printable(text.as_bytes())
    }
}

fn holds(guard: &Guard, scope: &EvalContext, is_first: bool) -> bool {
    match guard {
        Guard::Always => true,
        Guard::If(condition) => condition.holds(scope) == Some(true),
        Guard::Otherwise => is_first,
    }
}
