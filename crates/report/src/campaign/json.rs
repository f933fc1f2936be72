//! Campaign results as JSON. Keys may be added, but never changed or removed. Times are in seconds.

use serde::Serialize;

use super::{CampaignReport, result_name, verdict};
use crate::format::seconds;
use crate::json::{FORMAT, pretty};

#[derive(Serialize)]
struct CampaignJson<'a> {
    format: u32,
    table: &'a str,
    tests: Vec<RowJson<'a>>,
    skipped: Vec<SkippedJson<'a>>,
    stopped: Option<&'a str>,
}

#[derive(Serialize)]
struct RowJson<'a> {
    name: &'a str,
    verdict: String,
    result: String,
    reason: &'a str,
    operator: &'a str,
    signal: &'a str,
    risk: Option<f64>,
    file: &'a str,
    line: Option<usize>,
    duration: Option<f64>,
    reaction_time: Option<f64>,
    alarm_time: Option<f64>,
    notes: &'a [String],
    unlocked: &'a [String],
}

#[derive(Serialize)]
struct SkippedJson<'a> {
    name: &'a str,
    reason: &'a str,
}

impl CampaignReport<'_> {
    /// The JSON report, indented and with a final line feed.
    pub fn json(&self) -> String {
        let cycles = &self.campaign.cycles;
        let tests = self.rows.iter().map(|&(test, result)| RowJson {
            name: &test.id,
            verdict: verdict(result).to_string(),
            result: result_name(result),
            reason: self.reason(result),
            operator: test.cell("operator"),
            signal: test.cell("signal"),
            risk: test.risk,
            file: &cycles[test.cycle].scenario.source.name,
            line: test.step.map(|step| cycles[test.cycle].steps[step].line),
            duration: result.map(|result| seconds(result.length)),
            reaction_time: result.and_then(|result| result.reaction_time).map(seconds),
            alarm_time: result.and_then(|result| result.alarm_time).map(seconds),
            notes: result.map_or(&[], |result| &result.notes),
            unlocked: result.map_or(&[], |result| &result.unlocked),
        });
        let (table, tests, stopped) = (&self.name, tests.collect(), self.stop.as_deref());
        let skipped = self.campaign.skipped.iter();
        let skipped =
            skipped.map(|row| SkippedJson { name: &row.id, reason: row.reason }).collect();
        pretty(CampaignJson { format: FORMAT, table, tests, skipped, stopped })
    }
}
