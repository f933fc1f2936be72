//! The filter functions that only the lines of a finding may use.

use petriwire_petri::{FailureCause, Firing, History, Time};
use petriwire_scenario::{Query, QueryHandler, Rule};
use petriwire_wire::Value;

use super::FindingBuilder;
use crate::diagnosis::view::PlantView;
use crate::intake::{Mac, text_value};

/// How long before a finding a change or an action can have contributed to it.
const RECENT: Time = 2_000_000_000;
const MAX_CHANGES: usize = 3;

pub(super) struct FindingQueries<'a> {
    pub builder: &'a FindingBuilder<'a>,
    pub rule: &'a Rule,
    pub history: &'a History,
    pub firings: &'a [Firing],
    /// When it became a finding.
    pub at: Time,
    pub view: &'a PlantView<'a>,
}

impl FindingQueries<'_> {
    /// When the last step fired.
    fn since(&self) -> Time {
        match self.builder.failure().map(|failure| &failure.cause) {
            Some(&FailureCause::Missed { since, .. }) => since,
            _ => self.firings.last().map_or(self.builder.instance.started, |firing| firing.time),
        }
    }

    /// How often the steps fired that have the same label as the one which this frame fired.
    fn times(&self, frame: i128) -> u64 {
        let steps = &self.rule.scenario.steps;
        let Some(firing) = self.firings.iter().find(|firing| i128::from(firing.event) == frame)
        else {
            return 1;
        };
        let counts = self.history.counts(steps.len()).into_iter().zip(steps);
        counts
            .filter(|entry| entry.1.label == steps[firing.step.index()].label)
            .map(|entry| entry.0)
            .sum()
    }

    /// Prefers changes of named signals to changes of bytes.
    fn last_changes(&self, one: Mac, other: Mac) -> Vec<Value<'static>> {
        let until = if self.rule.resumes { self.at } else { self.since() };
        let from = until.saturating_sub(RECENT);
        let sets = self.view.signals.iter();
        let mut changes: Vec<_> =
            sets.flat_map(|set| set.changes([one, other], from, until)).collect();
        if changes.is_empty() {
            changes = self.view.inventory.changes(one, other, from, until);
        }
        changes.sort_by_key(|change| std::cmp::Reverse(change.0));
        changes.into_iter().take(MAX_CHANGES).map(|change| text_value(change.1)).collect()
    }
}

impl QueryHandler for FindingQueries<'_> {
    fn answer(&self, query: Query, arguments: &[Value]) -> Vec<Value<'static>> {
        let PlantView { inventory, traffic, .. } = self.view;
        let FindingBuilder { instance, end, late_frame, .. } = self.builder;
        let sent = |from, to| {
            inventory.streams.between(from, to).filter(move |stream| stream.provider == from)
        };
        let answer = match (query, arguments) {
            (Query::Elapsed, _) => Some(Value::Time(end.saturating_sub(instance.started))),
            (Query::Waited, _) => Some(Value::Time(end.saturating_sub(self.since()))),
            (Query::Blackout, _) => {
                Some(Value::Time(traffic.gaps.longest_pause_since(self.since())))
            }
            (Query::Late, _) => {
                late_frame.filter(|late| late.1).map(|late| Value::Int(late.0.into()))
            }
            (Query::Times, &[Value::Int(frame)]) => Some(Value::Int(self.times(frame).into())),
            (Query::HowOften, &[Value::Int(frame)]) => Some(match self.times(frame) {
                1 => text_value("once"),
                2 => text_value("twice"),
                times => text_value(format!("{times} times")),
            }),
            (Query::Cycle, &[Value::Mac(from), Value::Mac(to)]) => sent(from, to)
                .map(|stream| stream.cycle)
                .filter(|&cycle| cycle > 0)
                .max()
                .map(Value::Time),
            (Query::Silence, &[Value::Mac(from), Value::Mac(to)]) => sent(from, to)
                .map(|stream| self.at.saturating_sub(stream.last_time).max(0))
                .min()
                .map(Value::Time),
            (Query::LastChanges, &[Value::Mac(one), Value::Mac(other)]) => {
                return self.last_changes(one, other);
            }
            (Query::Interference, &[Value::Mac(one), Value::Mac(other)]) => inventory
                .interference(one, other, self.since().saturating_sub(RECENT))
                .map(text_value),
            _ => return traffic.answer(query, arguments),
        };
        answer.into_iter().collect()
    }
}
