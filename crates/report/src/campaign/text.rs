//! Campaign plans and results as terminal text.

use itertools::{Itertools, chain};
use petriwire_campaign::{Campaign, Hook, ResultKind, RowResult, SkippedRow, TableChanges};
use petriwire_wire::printable;

use super::{CampaignReport, result_name};
use crate::format::pluralize;

/// How many IDs of skipped rows are listed for each reason.
const MAX_LISTED: usize = 5;

fn printable_lines(lines: impl Iterator<Item = String>) -> String {
    lines.map(|line| printable(line.trim_end().as_bytes()) + "\n").collect()
}

/// What `campaign plan` changed in the table whose file name is `table`.
pub fn changes(table: &str, changes: &TableChanges) -> String {
    let TableChanges { rows, added, updated, obsolete, notes } = changes;
    let counts = format!("{added} new, {updated} updated, {} marked obsolete", obsolete.len());
    let head = format!("{table}: {}; {counts}", pluralize(*rows as u64, "fault"));
    let obsolete = obsolete.iter().map(|id| format!("  obsolete: {id}"));
    printable_lines(chain!([head], obsolete, notes.iter().map(|note| format!("  note: {note}"))))
}

/// The rows in run order, the shell commands that they would run, and the skipped rows.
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
    let hooks = campaign.tests.iter().flat_map(|test| [&test.init, &test.abort]).flatten();
    let commands = hooks.filter_map(|hook| match hook {
        Hook::Command(command) => Some(format!("runs the command: {command}")),
        Hook::Confirm(_) => None,
    });
    printable_lines(chain!(rows, commands.sorted().dedup(), skipped_lines(&campaign.skipped)))
}

/// The verdict line of one row, followed by its notes.
pub fn row(result: &RowResult) -> String {
    let (RowResult { id, reason, .. }, verdict) = (result, result.verdict());
    let head = match result.finding {
        ResultKind::Passed | ResultKind::Inconclusive => format!("{verdict} {id}: {reason}"),
        kind => format!("{verdict} {id}: {kind}: {reason}"),
    };
    let notes = result.notes.iter().map(|note| format!("  note: {note}"));
    let unlocked = result.unlocked.iter().map(|name| format!("  unlocked: {name}"));
    printable_lines(chain!([head], notes, unlocked))
}

/// One line for each reason.
fn skipped_lines(rows: &[SkippedRow]) -> impl Iterator<Item = String> {
    let ids_by_reason = rows.iter().map(|row| (row.reason, &row.id)).into_group_map();
    ids_by_reason.into_iter().sorted().map(|(reason, ids)| {
        let more = ids.len().saturating_sub(MAX_LISTED);
        let more = if more > 0 { format!(" and {more} more") } else { String::new() };
        format!("skipped, as {reason}: {}{more}", ids.iter().take(MAX_LISTED).join(", "))
    })
}

impl CampaignReport<'_> {
    /// The closing lines of a run: the skipped rows, the reason for an early stop, and the totals.
    pub fn summary(&self) -> String {
        let stop = self.stop.iter().map(|why| format!("stopped: {why}; continue with --resume"));
        printable_lines(chain!(skipped_lines(&self.campaign.skipped), stop, [self.totals()]))
    }

    /// "5 passed, 1 reaction not seen". The passed rows always come first.
    pub(super) fn totals(&self) -> String {
        let skipped = self.campaign.skipped.iter().map(|_| "skipped".to_owned());
        let results = self.rows.iter().map(|row| result_name(row.1)).chain(skipped).collect_vec();
        let names = chain!(["passed"], results.iter().map(String::as_str)).unique();
        let count = |name| results.iter().filter(|other| *other == name).count();
        names.map(|name| format!("{} {name}", count(name))).join(", ")
    }
}
