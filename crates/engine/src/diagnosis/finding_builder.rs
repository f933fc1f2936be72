//! Builds the violations of a rule instance that has failed or is overdue.

mod queries;
mod template;

pub(super) use self::template::{TextPart, render_text};

use std::sync::Arc;

use petriwire_petri::{Failure, FailureCause, Firing, GameResult, StepId, Time};
use petriwire_scenario::{
    Clause, EvalContext, Guard, Rule, Severity, SignalSource, format_duration,
};
use petriwire_wire::Value;

use self::queries::FindingQueries;
use self::template::TemplateRenderer;
use super::instances::Instance;
use super::keys::mix;
use super::rule_state::RuleState;
use super::view::PlantView;
use crate::intake::Mac;
use crate::matching::{Memory, failed_step};
use crate::signals::signal_scope;

/// How many firings of a labelled step count as evidence, besides its last.
const MAX_FIRINGS: usize = 20;

/// One time that a rule was broken.
#[derive(Clone)]
pub(super) struct Violation {
    pub rule: Arc<Rule>,
    pub severity: Severity,
    pub subject: Option<TextPart>,
    /// The stations that its steps have bound.
    pub parties: Vec<Mac>,
    /// The stations of its trigger.
    pub pair: Option<[Mac; 2]>,
    /// Violations with the same key are one finding.
    pub key: u64,
    pub text: Vec<TextPart>,
    pub advice: Vec<TextPart>,
    pub frames: Vec<u64>,
    /// The rules that can be its cause, each with how much earlier that finding may have ended.
    pub causes: Vec<(String, Time)>,
    /// When the fault began, when it became a finding, and until when it lasted.
    pub since: Time,
    pub at: Time,
    pub until: Time,
}

pub(super) struct FindingBuilder<'a> {
    pub instance: &'a Instance,
    pub state: &'a RuleState,
    pub view: &'a PlantView<'a>,
    pub end: Time,
    /// The memory with the last frame's labels, which a failed game does not keep.
    pub memory: Option<Memory>,
    /// The frame that came after a missed deadline, and whether the instance goes on with it.
    pub late_frame: Option<(u64, bool)>,
}

impl<'a> FindingBuilder<'a> {
    pub fn new(
        instance: &'a Instance,
        state: &'a RuleState,
        view: &'a PlantView,
        end: Time,
    ) -> Self {
        Self { instance, state, view, end, memory: None, late_frame: None }
    }

    fn failure(&self) -> Option<&Failure> {
        match self.instance.game.result()? {
            GameResult::Failed(failure) => Some(failure),
            _ => None,
        }
    }

    /// Empty if the rule's `unless` holds. Several if the rule is about several stations.
    pub fn build(&self) -> Vec<Violation> {
        let Self { instance, state, view, .. } = *self;
        let rule = &state.rule;
        let candidate = instance.game.furthest_candidate().filter(|_| !self.is_signal_missing());
        let Some((history, memory)) = candidate else { return Vec::new() };
        let mut memory = self.memory.as_ref().unwrap_or(memory).clone();
        let parties: Vec<Mac> = memory.bindings.iter().map(|binding| binding.1).collect();
        state.recalls.fill(rule, &state.participants, view.traffic, instance.started, &mut memory);
        let firings = history.firings();
        let (since, at) = self.times(rule);
        let queries = FindingQueries { builder: self, rule, history, firings: &firings, at, view };
        let scope = signal_scope(state.signal_values(view)).with_labels(&memory.labels);
        let scope = scope.with_query_handler(&queries);
        let is_dismissed = |(guard, clause): &(Guard, Clause)| {
            matches!(clause, Clause::Dismiss) && holds(guard, &scope, false)
        };
        if rule.clauses.iter().any(is_dismissed) {
            return Vec::new();
        }
        let common = Violation {
            rule: rule.clone(),
            severity: rule.severity,
            subject: None,
            parties,
            pair: instance.pair,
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
        let complete = |subject| self.complete(Violation { subject, ..common.clone() }, &renderer);
        self.subjects(&renderer).into_iter().map(complete).collect()
    }

    /// When the fault began, and when it became a finding.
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

    /// A signal that never had a value shows a mistake in the rule or the capture, and not a fault.
    fn is_signal_missing(&self) -> bool {
        let Self { state, view, .. } = self;
        let Some(set) = state.signals.map(|set| &view.signals[set]) else { return false };
        let mut read = state.rule.scenario.steps.iter().flat_map(|step| &step.signals);
        !state.rule.is_invariant && read.any(|&signal| set.devices[signal].is_none())
    }

    /// The evidence frames. Of a step without a label, only the last firing counts.
    fn frames(&self, rule: &Rule, firings: &[Firing]) -> Vec<u64> {
        let mut frames = Vec::new();
        for (step, id) in rule.scenario.steps.iter().zip((0..).map(StepId)) {
            let own =
                || firings.iter().filter(|firing| firing.step == id).map(|firing| firing.event);
            let first = if step.label.is_some() { MAX_FIRINGS } else { 0 };
            frames.extend(own().take(first).chain(own().next_back()));
        }
        if let Some(failure) = self.failure() {
            frames.extend(failure.event);
            if let FailureCause::Forbidden { firings, .. } = &failure.cause {
                frames.extend(firings.iter().map(|firing| firing.event));
            }
        }
        frames.extend(self.late_frame.map(|(frame, _)| frame));
        frames
    }

    /// The stations that the finding is about: those that the rule names, or else the one that sent
    /// the wrong message or should have sent one.
    fn subjects(&self, renderer: &TemplateRenderer) -> Vec<Option<TextPart>> {
        let TemplateRenderer { state, memory, view, .. } = renderer;
        let scenario = &state.rule.scenario;
        let named = state.rule.station.as_ref().map_or(Vec::new(), |one| renderer.stations(one));
        if !named.is_empty() {
            return named.into_iter().map(Some).collect();
        }
        let step = self.step_at_fault().map(|id| scenario.step(id));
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
        let station = stations.next().or(memory.bindings.first().map(|binding| binding.1));
        vec![station.map(TextPart::Station)]
    }

    fn step_at_fault(&self) -> Option<StepId> {
        match self.failure() {
            Some(failure) => failed_step(&failure.cause),
            None => {
                let awaited = self.instance.game.snapshot(&self.state.rule.scenario.net)?.awaited;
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
            let advice = format!("Compare these frames with the rule at {}.", rule.name);
            found.advice.push(TextPart::Text(advice));
        }
        let key = mix(mix(0, (&rule.reports, found.severity)), rule.name.text());
        found.key = match &rule.fold {
            Some(operands) => {
                operands.iter().fold(key, |key, one| mix(key, renderer.values_of(one)))
            }
            None => mix(key, (&found.parties, &found.subject, self.step_at_fault())),
        };
        found
    }

    /// What went wrong, for a rule that has no text.
    fn default_text(&self, renderer: &TemplateRenderer) -> String {
        let (rule, span) =
            (&renderer.state.rule, |from: Time, to: Time| format_duration(to.saturating_sub(from)));
        let Some(id) = self.step_at_fault() else {
            return "What the rule forbids has happened.".into();
        };
        let (step, title) = (rule.scenario.step(id), rule.scenario.title(id));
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
                let parts: Vec<_> = step.expectations.iter().map(|term| term.site.text()).collect();
                format!("`{title}` does not meet `{}`", parts.join(" && "))
            }
            Some(FailureCause::Forbidden { .. }) => format!("`{title}` must not happen here"),
            Some(FailureCause::OutOfTurn { .. }) => format!("`{title}` came in the wrong order"),
        };
        let values: Vec<String> =
            step.signals.iter().map(|&signal| renderer.signal(signal)).collect();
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
