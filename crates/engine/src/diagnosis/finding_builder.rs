//! From an instance that has failed, or is overdue, to what its rule says about it.

mod queries;
mod template;

pub(super) use self::template::{TextPart, render_text};

use std::sync::Arc;

use petriwire_petri::{Failure, FailureCause, Firing, GameResult, StepId, Time};
use petriwire_scenario::{
    Clause, EvalContext, Guard, Operand, Rule, Severity, SignalSource, format_duration,
};
use petriwire_wire::Value;

use self::queries::FindingQueries;
use self::template::TemplateRenderer;
use super::instances::Instance;
use super::keys::mix;
use super::monitor::RuleState;
use super::view::DiagnosisView;
use crate::intake::Mac;
use crate::matching::RunMemory;

/// Firings of one labelled step that count as evidence, beside its last.
const MAX_FIRINGS: usize = 20;

/// One time that a rule was broken.
#[derive(Clone)]
pub(super) struct Violation {
    pub rule: Arc<Rule>,
    pub severity: Severity,
    pub subject: Option<TextPart>,
    /// The stations that its steps have bound.
    pub parties: Vec<Mac>,
    pub endpoints: Option<[Mac; 2]>,
    /// Occurrences with the same key are one finding.
    pub key: u64,
    pub text: Vec<TextPart>,
    pub advice: Vec<TextPart>,
    pub frames: Vec<u64>,
    /// Rules, each with how long before this one its finding may have ended.
    pub causes: Vec<(String, Time)>,
    /// When the trouble began, when it became a finding, and until when it lasted.
    pub since: Time,
    pub at: Time,
    pub until: Time,
}

pub(super) struct FindingBuilder<'a> {
    pub instance: &'a Instance,
    pub end: Time,
    /// The labels, if the game does not have the last of them.
    pub memory: Option<RunMemory>,
    /// The frame that came after a missed deadline, and whether the instance goes on with it.
    pub late_frame: Option<(u64, bool)>,
}

fn failed_step(cause: &FailureCause) -> Option<StepId> {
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

impl<'a> FindingBuilder<'a> {
    pub fn new(instance: &'a Instance, end: Time) -> Self {
        Self { instance, end, memory: None, late_frame: None }
    }

    pub fn memory_at_failure(
        cause: &FailureCause,
        candidates: Vec<(StepId, RunMemory)>,
    ) -> Option<RunMemory> {
        candidates
            .into_iter()
            .find(|parts| Some(parts.0) == failed_step(cause))
            .map(|parts| parts.1)
    }

    fn failure(&self) -> Option<&Failure> {
        match self.instance.game.result()? {
            GameResult::Failed(failure) => Some(failure),
            _ => None,
        }
    }

    /// None if the rule dismisses it; several if it is about several stations.
    pub fn describe(&self, state: &RuleState, view: &DiagnosisView) -> Vec<Violation> {
        let (rule, instance) = (&state.rule, self.instance);
        let Some((history, memory)) =
            instance.game.furthest_candidate().filter(|_| !self.is_signal_missing(state, view))
        else {
            return Vec::new();
        };
        let mut memory = self.memory.as_ref().unwrap_or(memory).clone();
        let parties: Vec<Mac> = memory.bindings.iter().map(|binding| binding.1).collect();
        state.recalls.fill(rule, &state.participants, view.traffic, instance.started, &mut memory);
        let firings = history.firings();
        let (since, at) = self.times(rule);
        let queries = FindingQueries { builder: self, rule, history, firings: &firings, at, view };
        let signals =
            state.signals.map_or(&[][..], |set| &view.signals[set].tracker.values.current);
        let scope = EvalContext::default()
            .with_labels(&memory.labels)
            .with_signals(signals)
            .with_query_handler(&queries);
        let is_dismissed = |(guard, clause): &(Guard, Clause)| {
            matches!(clause, Clause::Dismiss) && holds(guard, &scope, false)
        };
        if rule.clauses.iter().any(is_dismissed) {
            return Vec::new();
        }
        let blank = Violation {
            rule: rule.clone(),
            severity: rule.severity,
            subject: None,
            parties,
            endpoints: instance.endpoints,
            key: 0,
            text: Vec::new(),
            advice: Vec::new(),
            frames: self.frames(rule, &firings),
            causes: Vec::new(),
            since,
            at,
            until: self.end,
        };
        let renderer = TemplateRenderer { state, memory: &memory, scope, view, subject: None };
        let complete = |subject| self.complete(Violation { subject, ..blank.clone() }, &renderer);
        self.subjects(&renderer).into_iter().map(complete).collect()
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
    fn is_signal_missing(&self, state: &RuleState, view: &DiagnosisView) -> bool {
        let Some(set) = state.signals.map(|set| &view.signals[set]) else { return false };
        let mut read = state.rule.scenario.steps.iter().flat_map(|step| &step.signals);
        !state.rule.is_invariant && read.any(|&signal| set.devices[signal].is_none())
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
        frames.extend(self.late_frame.map(|late_frame| late_frame.0));
        frames
    }

    /// Unless the rule says whom it is about, that is who sent the wrong message or owes one.
    fn subjects(&self, renderer: &TemplateRenderer) -> Vec<Option<TextPart>> {
        let TemplateRenderer { state, memory, view, .. } = renderer;
        let scenario = &state.rule.scenario;
        let named = state
            .rule
            .station
            .as_ref()
            .map(|station| renderer.stations(station))
            .unwrap_or_default();
        if !named.is_empty() {
            return named.into_iter().map(Some).collect();
        }
        let step = self.step_at_fault(state).map(|id| scenario.step(id));
        let parties = step.iter().flat_map(|step| [step.sender, step.receiver]).flatten();
        let devices =
            step.iter().flat_map(|step| &step.signals).filter_map(|&signal| {
                match scenario.signals[signal].source {
                    SignalSource::Cyclic { .. } => view.signals[state.signals?].devices[signal],
                    SignalSource::Line(_) => None,
                }
            });
        let mut stations = parties
            .filter_map(|id| state.participants.station(id, &memory.bindings))
            .chain(devices);
        vec![
            stations
                .next()
                .or(memory.bindings.first().map(|binding| binding.1))
                .map(TextPart::Station),
        ]
    }

    fn step_at_fault(&self, state: &RuleState) -> Option<StepId> {
        match self.failure() {
            Some(failure) => failed_step(&failure.cause),
            None => {
                let awaited = self.instance.game.snapshot(&state.rule.scenario.net)?.awaited;
                awaited.iter().find(|one| one.is_needed).or(awaited.last()).map(|one| one.step)
            }
        }
    }

    fn complete(&self, mut found: Violation, renderer: &TemplateRenderer) -> Violation {
        let renderer = TemplateRenderer { subject: found.subject.clone(), ..*renderer };
        let (rule, scope) = (&renderer.state.rule, &renderer.scope);
        let mut has_severity = false;
        for (guard, clause) in &rule.clauses {
            match clause {
                Clause::Text(template) if holds(guard, scope, found.text.is_empty()) => {
                    renderer.render_sentence(template, &mut found.text)
                }
                Clause::Advice(template) if holds(guard, scope, found.advice.is_empty()) => {
                    renderer.render_sentence(template, &mut found.advice)
                }
                Clause::Severity(severity) if !has_severity && holds(guard, scope, true) => {
                    (found.severity, has_severity) = (*severity, true);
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
            found.text.push(TextPart::Text(self.default_text(&renderer)));
        }
        if found.advice.is_empty() {
            found.advice.push(TextPart::Text(format!(
                "Compare these frames with the rule at {}.",
                rule.name
            )));
        }
        let values_of = |key: u64, operand: &Operand| mix(key, renderer.values_of(operand));
        let kind = mix(0, (&rule.reports, found.severity));
        found.key = match &rule.fold {
            Some(operands) => operands.iter().fold(mix(kind, rule.name.text()), values_of),
            None => mix(
                kind,
                (
                    rule.name.text(),
                    &found.parties,
                    &found.subject,
                    self.step_at_fault(renderer.state),
                ),
            ),
        };
        found
    }

    /// What went wrong, for a rule that has no text.
    fn default_text(&self, renderer: &TemplateRenderer) -> String {
        let (rule, span) =
            (&renderer.state.rule, |from: Time, to: Time| format_duration(to.saturating_sub(from)));
        let Some(id) = self.step_at_fault(renderer.state) else {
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
            rule.scenario.step(id).signals.iter().map(|&signal| renderer.signal(signal)).collect();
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
