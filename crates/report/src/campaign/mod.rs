//! The results of a fault-injection campaign.

mod page;
mod text;

use petriwire_campaign::{Campaign, RowResult, RowTest};
use petriwire_engine::Verdict;
use serde_json::{Value, json};
pub use text::{changes, row, schedule};

#[allow(deprecated)]
pub use crate::deprecated::campaign::*;
use crate::junit::{self, TestCase};

const NOT_RUN: &str = "not run";

pub struct CampaignReport<'a> {
    /// The table's file.
    pub name: String,
    pub campaign: &'a Campaign,
    /// In the order in which they run. A row that the campaign never came to has no result.
    pub rows: Vec<(&'a RowTest, Option<&'a RowResult>)>,
    /// Why the campaign ended early.
    pub stop: Option<String>,
}

fn verdict(result: Option<&RowResult>) -> Verdict {
    result.map_or(Verdict::Inconclusive, RowResult::verdict)
}

fn finding(result: Option<&RowResult>) -> String {
    result.map_or(NOT_RUN.into(), |result| result.finding.to_string())
}

fn seconds(nanoseconds: i64) -> f64 {
    nanoseconds as f64 / 1e9
}

impl CampaignReport<'_> {
    pub fn verdicts(&self) -> impl Iterator<Item = Verdict> + Clone {
        self.rows.iter().map(|row| verdict(row.1))
    }

    fn reason<'r>(&'r self, result: Option<&'r RowResult>) -> &'r str {
        result.map(|result| &*result.reason).or(self.stop.as_deref()).unwrap_or_default()
    }

    /// Keys are only ever added.
    pub fn json(&self) -> String {
        let test = |&(test, result): &(&RowTest, Option<&RowResult>)| {
            let cycle = &self.campaign.cycles[test.cycle];
            json!({
                "name": test.id,
                "verdict": verdict(result).to_string(),
                "result": finding(result),
                "reason": self.reason(result),
                "operator": test.cell("operator"),
                "signal": test.cell("signal"),
                "risk": test.risk,
                "file": cycle.scenario.source.name,
                "line": test.step.map(|step| cycle.steps[step].line),
                "duration": result.map(|result| seconds(result.length)),
                "reaction_time": result.and_then(|result| result.reaction_time).map(seconds),
                "alarm_time": result.and_then(|result| result.alarm_time).map(seconds),
                "notes": result.map_or(&[][..], |result| &result.notes),
                "unlocked": result.map_or(&[][..], |result| &result.unlocked),
            })
        };
        let skipped = self.campaign.skipped.iter();
        let report = json!({
            "format": 1,
            "table": self.name,
            "tests": self.rows.iter().map(test).collect::<Value>(),
            "skipped": skipped.map(|row| json!({"name": row.id, "reason": row.reason})).collect::<Value>(),
            "stopped": self.stop,
        });
        format!("{report:#}\n")
    }

    pub fn junit(&self) -> String {
        let case = |name: &str, verdict, reason| TestCase {
            name: name.to_owned(),
            class: self.name.clone(),
            file: Some(self.name.clone()),
            seconds: 0.0,
            verdict,
            reason,
            details: String::new(),
        };
        let rows = self.rows.iter().map(|&(test, result)| {
            let cells = test.cells().map(|(column, text)| format!("  {column}: {text}\n"));
            let reason = format!("{}: {}", finding(result), self.reason(result));
            TestCase {
                seconds: result.map_or(0.0, |result| seconds(result.length)),
                details: result.map(row).into_iter().chain(cells).collect(),
                ..case(&test.id, verdict(result), reason)
            }
        });
        let skipped = self.campaign.skipped.iter();
        let skipped = skipped.map(|row| case(&row.id, Verdict::Inconclusive, row.reason.into()));
        junit::document("petriwire campaign", &rows.chain(skipped).collect::<Vec<_>>())
    }
}
