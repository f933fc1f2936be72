//! Three-way merge of newly planned faults into an existing table.
//!
//! A row's `planned` cell holds a hash of each cell as it was planned. A cell that differs from its
//! hash was edited by the user and is kept. Any other cell is updated.

use std::collections::HashSet;

use anyhow::bail;
use itertools::{Itertools, chain};

use super::operators::Fault;
use crate::table::{Column, OBSOLETE, Row};

/// The version of the table format, at the start of each `planned` cell.
const VERSION: &str = "v1";
/// The cells that a later plan may change.
const PLANNED: [Column; 4] =
    [Column::Precondition, Column::InjectionTime, Column::Injection, Column::TimeLimit];

/// The hash of a fault's ID, then the hashes of its [`PLANNED`] cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PlanHashes([u32; 5]);

/// The indices of the hashes that must be equal for a row to match a fault, strictest first.
const MATCH_LEVELS: [&[usize]; 5] = [&[0, 1, 2, 3], &[0, 1, 2], &[0, 2, 3], &[0, 3], &[0]];

fn hash(text: &str) -> u32 {
    crate::fingerprint(text) as u32 & 0xff_ffff
}

impl PlanHashes {
    fn of(fault: &Fault) -> Self {
        let [a, b, c, d] = fault.cells().map(hash);
        Self([hash(&fault.id()), a, b, c, d])
    }

    /// `None` for a row that the user wrote. Fails if a newer format version planned the row.
    pub fn read(row: &Row) -> anyhow::Result<Option<Self>> {
        let cell = row.get(Column::Planned).to_lowercase();
        let mut parts = cell.split('-');
        let version = parts.next().unwrap_or_default();
        if version != VERSION && version.strip_prefix('v').is_some_and(|n| n.parse::<u32>().is_ok())
        {
            bail!("a newer petriwire planned this row, in format {version}; we read {VERSION}");
        }
        let hashes: Option<Vec<_>> = parts.map(|part| u32::from_str_radix(part, 16).ok()).collect();
        Ok(hashes.and_then(|hashes| hashes.try_into().ok()).map(Self))
    }

    fn to_cell(self) -> String {
        format!("{VERSION}{}", self.0.map(|hash| format!("-{hash:06x}")).concat())
    }
}

impl Fault {
    fn id(&self) -> String {
        chain!([self.operator], self.signals.iter().map(String::as_str), self.variant).join("-")
    }

    fn cells(&self) -> [&str; 4] {
        [&self.precondition, &self.injection_time, &self.injection, &self.time_limit]
    }

    /// Whether a row with an empty `planned` cell was planned for this fault.
    fn is_named_by(&self, row: &Row) -> bool {
        row.get(Column::Id).starts_with(&self.id())
            && row.get(Column::Operator) == self.operator
            && row.get(Column::Signal) == self.signals.join(" ")
    }
}

/// For each row, the index of the fault that it was planned for. Copies of a row get the same.
pub(crate) fn match_rows(rows: &[&Row], faults: &[Fault]) -> Vec<Option<usize>> {
    let new: Vec<PlanHashes> = faults.iter().map(PlanHashes::of).collect();
    let stored = |row: &&Row| {
        PlanHashes::read(row).ok().flatten().or_else(|| {
            let [a, b, c, d] = PLANNED.map(|column| hash(row.get(column)));
            let named = faults.iter().position(|fault| fault.is_named_by(row))?;
            Some(PlanHashes([new[named].0[0], a, b, c, d]))
        })
    };
    let old: Vec<Option<PlanHashes>> = rows.iter().map(stored).collect();
    let (mut pairs, mut is_taken) = (vec![None; rows.len()], vec![false; faults.len()]);
    for parts in MATCH_LEVELS {
        for (fault, hashes) in new.iter().enumerate() {
            let is_similar =
                |other: &PlanHashes| parts.iter().all(|&part| hashes.0[part] == other.0[part]);
            let is_candidate =
                |row: &usize| pairs[*row].is_none() && old[*row].as_ref().is_some_and(is_similar);
            let candidates = (0..rows.len()).filter(is_candidate).collect_vec();
            if is_taken[fault] || candidates.is_empty() {
                continue;
            }
            // An ambiguous match could move a user's edit to another step of the cycle.
            let similar_faults =
                (0..new.len()).filter(|&other| !is_taken[other] && is_similar(&new[other]));
            let are_copies =
                parts == MATCH_LEVELS[0] || candidates.iter().map(|&row| old[row]).all_equal();
            if similar_faults.count() == 1 && are_copies {
                candidates.iter().for_each(|&row| pairs[row] = Some(fault));
                is_taken[fault] = true;
            }
        }
    }
    pairs
}

/// What [`plan`](crate::plan()) changed in a table.
#[derive(Debug, Default)]
pub struct TableChanges {
    /// The number of faults that apply to the scenario.
    pub rows: usize,
    /// The number of new rows.
    pub added: usize,
    /// The number of existing rows in which a cell changed.
    pub updated: usize,
    /// The IDs of the rows that this call marked as obsolete.
    pub obsolete: Vec<String>,
    /// Messages for the user, such as edits that conflict with the new plan.
    pub notes: Vec<String>,
}

/// `is_own[i]` says whether row `i` belongs to the planned scenario, whose relative path is `name`.
pub(super) fn merge(
    rows: &mut Vec<Row>,
    faults: &[Fault],
    name: &str,
    is_own: &[bool],
) -> TableChanges {
    let mut changes = TableChanges { rows: faults.len(), ..TableChanges::default() };
    let own: Vec<&Row> = rows.iter().zip(is_own).filter(|row| *row.1).map(|row| row.0).collect();
    let mut pairs = match_rows(&own, faults).into_iter();
    let mut ids: HashSet<_> = rows.iter().map(|row| row.get(Column::Id).to_lowercase()).collect();

    // Matched rows are sorted by fault. Any other row stays after the row that it followed.
    let (mut result, mut groups) = (Vec::new(), vec![Vec::new(); faults.len()]);
    let mut last_group = None;
    for (mut row, &is_own) in std::mem::take(rows).into_iter().zip(is_own) {
        let fault = if is_own { pairs.next().flatten() } else { None };
        match fault {
            Some(fault) => update(&mut row, &faults[fault], name, &mut changes),
            None if is_own && is_outdated(&row, None) && !row.is_obsolete() => {
                let remark = row.get(Column::Status);
                let status =
                    if remark.is_empty() { OBSOLETE } else { &format!("{OBSOLETE}: {remark}") };
                row.set(Column::Status, status);
                changes.obsolete.push(row.get(Column::Id).to_owned());
            }
            None if !is_own && !row.get(Column::Scenario).is_empty() && last_group.is_some() => {
                rows.push(row);
                continue;
            }
            None => {}
        }
        last_group = fault.or(last_group);
        last_group.map_or(&mut result, |group| &mut groups[group]).push(row);
    }
    for (fault, mut group) in faults.iter().zip(groups) {
        if group.is_empty() {
            group.push(new_row(fault, name, &mut ids));
            changes.added += 1;
        }
        result.extend(group);
    }
    rows.splice(..0, result);
    changes
}

fn new_row(fault: &Fault, scenario: &str, ids: &mut HashSet<String>) -> Row {
    let mut row = Row::default();
    let numbered = (2..).map(|number| format!("{}-{number}", fault.id()));
    let id = [fault.id()].into_iter().chain(numbered).find(|id| ids.insert(id.to_lowercase()));
    row.set(Column::Id, &id.unwrap_or_default());
    row.set(Column::Signal, &fault.signals.join(" "));
    row.set(Column::Operator, fault.operator);
    PLANNED.into_iter().zip(fault.cells()).for_each(|(column, text)| row.set(column, text));
    row.set(Column::Planned, &PlanHashes::of(fault).to_cell());
    row.set(Column::Scenario, scenario);
    row
}

fn update(row: &mut Row, fault: &Fault, scenario: &str, changes: &mut TableChanges) {
    let (old, new) = (PlanHashes::read(row).ok().flatten(), PlanHashes::of(fault));
    let mut is_updated = false;
    for (index, (column, text)) in PLANNED.into_iter().zip(fault.cells()).enumerate() {
        let (planned, cell) = (old.map(|old| old.0[index + 1]), row.get(column));
        if planned == Some(new.0[index + 1]) || cell == text {
            continue;
        }
        // `2,1 s` is another spelling of `2.1s`, not an edit.
        let normalized = cell.replace(',', ".").replace(' ', "");
        if [cell, &normalized].into_iter().any(|cell| planned == Some(hash(cell))) {
            row.set(column, text);
            is_updated = true;
        } else {
            let (id, column) = (row.get(Column::Id), column.name());
            changes.notes.push(format!(
                "{id}: your {column} `{cell}` stays, but the scenario now gives `{text}`"
            ));
        }
    }
    if row.is_obsolete() {
        let status = row.get(Column::Status).to_owned();
        row.set(Column::Status, status.split_once(": ").map_or("", |(_, remark)| remark));
        is_updated = true;
    }
    row.set(Column::Planned, &new.to_cell());
    row.set(Column::Scenario, scenario);
    changes.updated += usize::from(is_updated);
}

/// Whether planning again would change this row. `fault` is the fault that it matches, if any.
pub(crate) fn is_outdated(row: &Row, fault: Option<&Fault>) -> bool {
    matches!(PlanHashes::read(row), Ok(Some(stored)) if Some(stored) != fault.map(PlanHashes::of))
}
