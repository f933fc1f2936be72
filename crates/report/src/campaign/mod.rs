//! Reports of a fault-injection campaign: text, JSON, JUnit XML and HTML.

mod json;
mod page;
mod text;

use petriwire_campaign::{Campaign, RowResult, RowTest};
use petriwire_engine::Verdict;
pub use text::{changes, row, schedule};

#[allow(deprecated)]
pub use crate::deprecated::campaign::*;
use crate::format::seconds;
use crate::junit::{self, TestCase};

/// A campaign together with its results so far.
pub struct CampaignReport<'a> {
    /// The file name of the table, used as the report's title.
    pub name: String,
    /// The campaign that the tests in `rows` belong to.
    pub campaign: &'a Campaign,
    /// The rows to show, in run order. The result is `None` for a row that has not run.
    pub rows: Vec<(&'a RowTest, Option<&'a RowResult>)>,
    /// Why the campaign stopped early. `None` if it ran to its end.
    pub stop: Option<String>,
}

fn verdict(result: Option<&RowResult>) -> Verdict {
    result.map_or(Verdict::Inconclusive, RowResult::verdict)
}

fn result_name(result: Option<&RowResult>) -> String {
    result.map_or("not run".into(), |result| result.finding.to_string())
}

impl CampaignReport<'_> {
    /// One verdict for each of `rows`. A row that has not run is inconclusive.
    pub fn verdicts(&self) -> impl Iterator<Item = Verdict> + Clone {
        self.rows.iter().map(|row| verdict(row.1))
    }

    fn reason<'r>(&'r self, result: Option<&'r RowResult>) -> &'r str {
        result.map(|result| &*result.reason).or(self.stop.as_deref()).unwrap_or_default()
    }

    /// JUnit XML with one case for each row, including the skipped rows.
    pub fn junit(&self) -> String {
        let case = |name: &str, verdict, reason: &str, details| TestCase {
            file: Some(self.name.clone()),
            ..TestCase::new(&self.name, name, verdict, reason, details)
        };
        let mut cases = Vec::new();
        for &(test, result) in &self.rows {
            let cells = test.cells().map(|(column, text)| format!("  {column}: {text}\n"));
            let details = result.map(row).into_iter().chain(cells).collect();
            let reason = format!("{}: {}", result_name(result), self.reason(result));
            let seconds = result.map_or(0.0, |result| seconds(result.length));
            cases.push(TestCase { seconds, ..case(&test.id, verdict(result), &reason, details) });
        }
        for row in &self.campaign.skipped {
            cases.push(case(&row.id, Verdict::Inconclusive, row.reason, String::new()));
        }
        junit::document("petriwire campaign", &cases)
    }
}
