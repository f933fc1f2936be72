//! The result of one row, derived from the outcome of its scenario.

use petriwire_engine::{Outcome, Verdict};
use petriwire_scenario::format_duration;
use serde::{Deserialize, Serialize};

use super::generate::LineOrigin;
use super::{RowTest, SignalRecording};
use crate::table::Column;

/// How a row ended. The variant's name is stored in snake case, and displays as lower-case words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum ResultKind {
    /// The expected reaction and alarm came in time.
    Passed,
    /// The precondition did not come, a signal had no value, or the reaction was present already.
    PreconditionNotReached,
    /// The precondition came, but the injection time or the end of the injection did not.
    InjectionTimeNotReached,
    /// The expected reaction or alarm did not come in time, or a forbidden one came.
    ReactionNotSeen,
    /// The init hook did not finish within [`Limits::timeout`](crate::Limits::timeout).
    InitTimedOut,
    /// The init hook reported an error.
    InitFailed,
    /// The abort hook did not finish in time. The machine may be in an unsafe state.
    AbortTimedOut,
    /// The abort hook reported an error. The machine may be in an unsafe state.
    AbortFailed,
    /// No verdict is possible for another reason, such as frames that the bridge lost.
    Inconclusive,
}

impl std::fmt::Display for ResultKind {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.pad(&<&str>::from(self).replace('_', " "))
    }
}

/// The result of one row. Its fields are the keys of the results file. Times are in nanoseconds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RowResult {
    /// The row's `id` cell.
    pub id: String,
    pub(super) fingerprint: String,
    /// How the row ended. Use [`Self::verdict`] to decide between pass and fail.
    pub finding: ResultKind,
    /// The reaction was not seen. This stays set if an abort failure replaces `finding`.
    has_failed: bool,
    /// One sentence that explains `finding`.
    pub reason: String,
    /// Further remarks, such as the nearest miss.
    pub notes: Vec<String>,
    /// The locked signals that the row was allowed to change.
    pub unlocked: Vec<String>,
    /// How long the scenario ran. 0 if it did not run.
    pub length: i64,
    /// From the injection to the expected reaction. `None` if none was expected or seen.
    pub reaction_time: Option<i64>,
    /// From the injection to the expected alarm. `None` if none was expected or seen.
    pub alarm_time: Option<i64>,
    /// `None` if no signal had a value.
    pub trace: Option<SignalRecording>,
}

impl RowResult {
    /// The result of a row whose scenario did not run, for example because its init hook failed.
    pub fn without_outcome(test: &RowTest, finding: ResultKind, reason: String) -> Self {
        Self {
            id: test.id.clone(),
            fingerprint: test.fingerprint.clone(),
            finding,
            has_failed: false,
            reason,
            notes: Vec::new(),
            unlocked: Vec::new(),
            length: 0,
            reaction_time: None,
            alarm_time: None,
            trace: None,
        }
    }

    /// `outcome` must come from the scenario that was generated for `test`.
    pub fn new(test: &RowTest, outcome: &Outcome) -> Self {
        let scenario = &outcome.scenario;
        let force = outcome.steps.iter().find(|fired| scenario.step(fired.step).message == "force");
        let injected = force.map(|fired| fired.time);
        let delay_of = |column| {
            let origin = |step| test.generated.origin(scenario.step(step).site.line());
            let last = outcome.steps.iter().rfind(|it| origin(it.step) == LineOrigin::Cell(column));
            Some(last?.time - injected?)
        };
        let [reaction_time, alarm_time] =
            [Column::ExpectedReaction, Column::ExpectedAlarm].map(delay_of);
        let (finding, reason) = match outcome.verdict {
            Verdict::Pass => (ResultKind::Passed, pass_reason(reaction_time, alarm_time)),
            Verdict::Fail => (ResultKind::ReactionNotSeen, stopping_line(test, outcome).1),
            Verdict::Inconclusive => classify_inconclusive(test, outcome),
        };
        let near_miss = outcome.near_miss.iter().map(|miss| miss.text.clone());
        Self {
            has_failed: outcome.verdict == Verdict::Fail,
            notes: near_miss.chain(outcome.notes.iter().cloned()).collect(),
            unlocked: scenario.unlocked.clone(),
            length: outcome.ended.saturating_sub(outcome.started),
            reaction_time,
            alarm_time,
            trace: SignalRecording::new(outcome, injected),
            ..Self::without_outcome(test, finding, reason)
        }
    }

    /// Records that the abort hook failed. The row's previous result becomes its first note.
    pub fn record_abort_failure(&mut self, finding: ResultKind, reason: String) {
        self.notes.insert(0, format!("before that, {}: {}", self.finding, self.reason));
        (self.finding, self.reason) = (finding, reason);
    }

    /// `Fail` only if the reaction was not seen, `Pass` only for [`ResultKind::Passed`].
    pub fn verdict(&self) -> Verdict {
        match self.finding {
            _ if self.has_failed => Verdict::Fail,
            ResultKind::Passed => Verdict::Pass,
            _ => Verdict::Inconclusive,
        }
    }
}

fn pass_reason(reaction: Option<i64>, alarm: Option<i64>) -> String {
    match [reaction, alarm].map(|time| time.map(format_duration)) {
        [Some(reaction), Some(alarm)] => {
            format!("the reaction came {reaction} after the injection, the alarm {alarm} after it")
        }
        [Some(reaction), None] => format!("the reaction came {reaction} after the injection"),
        [None, Some(alarm)] => format!("the alarm came {alarm} after the injection"),
        [None, None] => "what must not happen did not".into(),
    }
}

/// The origin of the line at which the run stopped, and the reason reworded in terms of the table.
fn stopping_line(test: &RowTest, outcome: &Outcome) -> (LineOrigin, String) {
    let reason = outcome.reason.trim_start_matches("the precondition was not met: ");
    // A run that is inconclusive for an outside cause, such as a missing Connect, has no culprit.
    let awaited = outcome.awaited.first().map(|&step| &outcome.scenario.step(step).site);
    let own = outcome.culprit.as_ref().or(awaited).filter(|site| site.file.path.is_none());
    let origin = own.map_or(LineOrigin::Structure, |site| test.generated.origin(site.line()));
    let step = own.and_then(|site| site.text().split(" [").next()).unwrap_or_default();
    let reason = match (origin, step.strip_prefix("when ")) {
        (LineOrigin::Cell(column), Some(condition)) => {
            reason.replacen(step, &format!("`{condition}` ({})", column.name()), 1)
        }
        _ => reason.to_owned(),
    };
    (origin, reason)
}

/// Derives the kind of an inconclusive result from the line at which the run stopped.
fn classify_inconclusive(test: &RowTest, outcome: &Outcome) -> (ResultKind, String) {
    let (origin, reason) = stopping_line(test, outcome);
    match origin {
        LineOrigin::ValueGuard(column) if outcome.culprit.is_some() => {
            let cell = test.row.get(column);
            (ResultKind::PreconditionNotReached, format!("a signal in `{cell}` had no valid value"))
        }
        LineOrigin::ValueGuard(_) => (ResultKind::PreconditionNotReached, reason),
        LineOrigin::InitialStateGuard(column) if outcome.culprit.is_some() => {
            let (name, cell) = (column.name(), test.row.get(column));
            let text = format!("the {name} `{cell}` held already, and so would prove nothing");
            (ResultKind::PreconditionNotReached, text)
        }
        LineOrigin::Cell(Column::Precondition) => (ResultKind::PreconditionNotReached, reason),
        LineOrigin::Cell(Column::InjectionTime | Column::Injection) => {
            (ResultKind::InjectionTimeNotReached, reason)
        }
        _ => (ResultKind::Inconclusive, outcome.reason.clone()),
    }
}
