//! A campaign for a terminal.

use std::collections::BTreeSet;

use petriwire_campaign::{Campaign, Hook, RowResult, SkippedRow, TableChanges};
use petriwire_wire::printable;

use super::{CampaignReport, finding};

const MAX_LISTED: usize = 5;

fn join(lines: impl IntoIterator<Item = String>) -> String {
    lines.into_iter().map(|line| printable(line.trim_end().as_bytes()) + "\n").collect()
}

/// What `campaign plan` did.
pub fn changes(table: &str, changes: &TableChanges) -> String {
    let TableChanges { rows, added, updated, obsolete, notes } = changes;
    let counts = format!("{added} new, {updated} updated, {} marked obsolete", obsolete.len());
    let head = format!("{table}: {rows} fault{}; {counts}", if *rows == 1 { "" } else { "s" });
    let obsolete = obsolete.iter().map(|id| format!("  obsolete: {id}"));
    join([head].into_iter().chain(obsolete).chain(notes.iter().map(|it| format!("  note: {it}"))))
}

/// The rows in the order in which they would run, and the commands that would run with them.
pub fn schedule(campaign: &Campaign) -> String {
    let width = campaign.tests.iter().map(|test| test.id.chars().count()).max().unwrap_or(0);
    let rows = campaign.tests.iter().map(|test| {
        let rank = match (test.cell("priority"), test.risk) {
            ("", None) => String::new(),
            ("", Some(risk)) => format!("risk {risk}"),
            (priority, _) => format!("priority {priority}"),
        };
        format!("{:width$}  {rank:11}  {}", test.id, test.cell("injection"))
    });
    let routines = campaign.tests.iter().flat_map(|test| [&test.init, &test.abort]).flatten();
    let commands: BTreeSet<_> = routines
        .filter_map(|routine| match routine {
            Hook::Command(command) => Some(format!("runs the command: {command}")),
            Hook::Confirm(_) => None,
        })
        .collect();
    join(rows.chain(commands).chain(skipped(&campaign.skipped)))
}

pub fn row(result: &RowResult) -> String {
    let RowResult { id, finding, reason, .. } = result;
    let head = match finding.to_string() {
        word if word == "passed" || word == "inconclusive" => format!("{id}: {reason}"),
        finding => format!("{id}: {finding}: {reason}"),
    };
    let notes = result.notes.iter().map(|note| format!("  note: {note}"));
    let unlocked = result.unlocked.iter().map(|name| format!("  unlocked: {name}"));
    join([format!("{} {head}", result.verdict())].into_iter().chain(notes).chain(unlocked))
}

/// A line for each reason.
fn skipped(rows: &[SkippedRow]) -> Vec<String> {
    let mut rows: Vec<_> = rows.iter().collect();
    rows.sort_by_key(|row| row.reason);
    let line = |rows: &[&SkippedRow]| {
        let ids: Vec<_> = rows.iter().take(MAX_LISTED).map(|row| &*row.id).collect();
        let more = rows.len() - ids.len();
        let more = if more > 0 { format!(" and {more} more") } else { String::new() };
        format!("skipped, as {}: {}{more}", rows[0].reason, ids.join(", "))
    };
    rows.chunk_by(|a, b| a.reason == b.reason).map(line).collect()
}

impl CampaignReport<'_> {
    /// What follows the rows.
    pub fn summary(&self) -> String {
        let stop = self.stop.iter().map(|why| format!("stopped: {why}; go on with --resume"));
        join(skipped(&self.campaign.skipped).into_iter().chain(stop).chain([self.totals()]))
    }

    /// "5 passed, 1 reaction not seen"
    pub(super) fn totals(&self) -> String {
        let mut counts = vec![("passed".to_owned(), 0)];
        let skipped = self.campaign.skipped.iter().map(|_| "skipped".to_owned());
        for word in self.rows.iter().map(|row| finding(row.1)).chain(skipped) {
            match counts.iter_mut().find(|(known, _)| *known == word) {
                Some((_, count)) => *count += 1,
                None => counts.push((word, 1)),
            }
        }
        let counts = counts.iter().map(|(word, count)| format!("{count} {word}"));
        counts.collect::<Vec<_>>().join(", ")
    }
}
