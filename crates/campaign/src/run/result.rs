//! What became of one row.

use std::fmt;

use petriwire_engine::{Outcome, Verdict};
use petriwire_scenario::format_duration;
use serde::{Deserialize, Serialize};

use super::script::Purpose;
use super::{RowTest, SignalRecording};
use crate::table::Column;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ResultKind {
    Passed,
    PreconditionNotReached,
    InjectionTimeNotReached,
    ReactionNotSeen,
    InitTimedOut,
    InitFailed,
    AbortTimedOut,
    AbortFailed,
    /// The bridge or the cable got in the way.
    Inconclusive,
}

impl fmt::Display for ResultKind {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(match self {
            Self::Passed => "passed",
            Self::PreconditionNotReached => "precondition not reached",
            Self::InjectionTimeNotReached => "injection time not reached",
            Self::ReactionNotSeen => "reaction not seen",
            Self::InitTimedOut => "init timed out",
            Self::InitFailed => "init failed",
            Self::AbortTimedOut => "abort timed out",
            Self::AbortFailed => "abort failed",
            Self::Inconclusive => "inconclusive",
        })
    }
}

/// Times are in nanoseconds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RowResult {
    pub id: String,
    pub(super) fingerprint: String,
    pub finding: ResultKind,
    /// The reaction was not seen, whatever became of the abort routine.
    has_failed: bool,
    pub reason: String,
    pub notes: Vec<String>,
    /// The locked signals that it was allowed to change.
    pub unlocked: Vec<String>,
    pub length: i64,
    /// From the injection.
    pub reaction_time: Option<i64>,
    pub alarm_time: Option<i64>,
    pub trace: Option<SignalRecording>,
}

impl RowResult {
    /// For a row whose scenario did not run.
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

    pub fn new(test: &RowTest, outcome: &Outcome) -> Self {
        let scenario = &outcome.scenario;
        let time_of = |is_wanted: &dyn Fn(Purpose) -> bool| {
            let mut firings = outcome.steps.iter().rev();
            let line = |step| scenario.step(step).site.line();
            firings.find(|fired| is_wanted(test.script.purpose(line(fired.step)))).map(|it| it.time)
        };
        let force = outcome.steps.iter().find(|fired| scenario.step(fired.step).message == "force");
        let injected = force.map(|fired| fired.time);
        let [reacted, alarmed] = [Column::ExpectedReaction, Column::ExpectedAlarm]
            .map(|column| time_of(&|purpose| purpose == Purpose::Cell(column)));
        let delay = |time: Option<i64>| Some(time? - injected?);
        let (reaction_time, alarm_time) = (delay(reacted), delay(alarmed));

        let (finding, reason) = match outcome.verdict {
            Verdict::Pass => (ResultKind::Passed, success(reaction_time, alarm_time)),
            Verdict::Fail => (ResultKind::ReactionNotSeen, culprit(test, outcome).1),
            Verdict::Inconclusive => doubt(test, outcome),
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

    /// The abort routine went wrong. What the row had found becomes a note.
    pub fn record_abort_failure(&mut self, finding: ResultKind, reason: String) {
        self.notes.insert(0, format!("before that, {}: {}", self.finding, self.reason));
        (self.finding, self.reason) = (finding, reason);
    }

    pub fn verdict(&self) -> Verdict {
        match self.finding {
            _ if self.has_failed => Verdict::Fail,
            ResultKind::Passed => Verdict::Pass,
            _ => Verdict::Inconclusive,
        }
    }
}

fn success(reaction: Option<i64>, alarm: Option<i64>) -> String {
    match [reaction, alarm].map(|time| time.map(format_duration)) {
        [Some(reaction), Some(alarm)] => {
            format!("the reaction came {reaction} after the injection, the alarm {alarm} after it")
        }
        [Some(reaction), None] => format!("the reaction came {reaction} after the injection"),
        [None, Some(alarm)] => format!("the alarm came {alarm} after the injection"),
        [None, None] => "what must not happen did not".into(),
    }
}

/// What the line is for that the run stopped at, and the reason in the words of the table.
fn culprit(test: &RowTest, outcome: &Outcome) -> (Purpose, String) {
    let reason = outcome.reason.trim_start_matches("the precondition was not met: ");
    // A run that was spoiled, as by a missing Connect, blames no line.
    let awaited = outcome.awaited.first().map(|&step| &outcome.scenario.step(step).site);
    let own = outcome.culprit.as_ref().or(awaited).filter(|site| site.file.path.is_none());
    let purpose = own.map_or(Purpose::Frame, |site| test.script.purpose(site.line()));
    let step = own.and_then(|site| site.text().split(" [").next()).unwrap_or_default();
    let reason = match (purpose, step.strip_prefix("when ")) {
        (Purpose::Cell(column), Some(condition)) => {
            reason.replacen(step, &format!("`{condition}` ({})", column.name()), 1)
        }
        _ => reason.to_owned(),
    };
    (purpose, reason)
}

/// The line that an inconclusive run stopped at says how far it came.
fn doubt(test: &RowTest, outcome: &Outcome) -> (ResultKind, String) {
    let (purpose, reason) = culprit(test, outcome);
    match purpose {
        Purpose::Presence(column) if outcome.culprit.is_some() => {
            let cell = test.row.get(column);
            (ResultKind::PreconditionNotReached, format!("a signal in `{cell}` had no valid value"))
        }
        Purpose::Presence(_) => (ResultKind::PreconditionNotReached, reason),
        Purpose::Absence(column) if outcome.culprit.is_some() => {
            let (name, cell) = (column.name(), test.row.get(column));
            let text = format!("the {name} `{cell}` held already, and so would prove nothing");
            (ResultKind::PreconditionNotReached, text)
        }
        Purpose::Cell(Column::Precondition) => (ResultKind::PreconditionNotReached, reason),
        Purpose::Cell(Column::InjectionTime | Column::Injection) => {
            (ResultKind::InjectionTimeNotReached, reason)
        }
        _ => (ResultKind::Inconclusive, outcome.reason.clone()),
    }
}
