//! Brings a table up to date without losing an edit.
//!
//! The `planned` cell of a row holds a hash of each cell as it was planned. So we can tell a cell
//! that an engineer changed, which stays, from one that the scenario has outdated.

use std::collections::HashSet;

use anyhow::bail;

use super::operators::Fault;
use crate::table::{Column, OBSOLETE, Row};

/// The table's format.
const VERSION: &str = "v1";
/// The cells that a later plan may change.
const PLANNED: [Column; 4] =
    [Column::Precondition, Column::InjectionTime, Column::Injection, Column::TimeLimit];

/// Hashes of what a fault is, and of each of its [`PLANNED`] cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stamp([u32; 5]);

/// From the closest likeness to the loosest: the hashes that must agree.
const LIKENESS: [&[usize]; 5] = [&[0, 1, 2, 3], &[0, 1, 2], &[0, 2, 3], &[0, 3], &[0]];

fn hash(text: &str) -> u32 {
    crate::fingerprint(text) as u32 & 0xff_ffff
}

impl Stamp {
    fn of(fault: &Fault) -> Self {
        let [a, b, c, d] = fault.cells().map(hash);
        Self([hash(&fault.id()), a, b, c, d])
    }

    /// `None` for a row that was written by hand.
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

    fn write(self) -> String {
        format!("{VERSION}{}", self.0.map(|hash| format!("-{hash:06x}")).concat())
    }
}

impl Fault {
    fn id(&self) -> String {
        let signals = self.signals.iter().map(String::as_str);
        [self.operator].into_iter().chain(signals).chain(self.variant).collect::<Vec<_>>().join("-")
    }

    fn cells(&self) -> [&str; 4] {
        [&self.precondition, &self.injection_time, &self.injection, &self.time_limit]
            .map(String::as_str)
    }

    /// Whether a row that lost its stamp was planned for this fault.
    fn is_named_by(&self, row: &Row) -> bool {
        row.get(Column::Id).starts_with(&self.id())
            && row.get(Column::Operator) == self.operator
            && row.get(Column::Signal) == self.signals.join(" ")
    }
}

/// For each row, the fault that it stands for. Copies of a row stand for the same.
pub(crate) fn pair_up(rows: &[&Row], faults: &[Fault]) -> Vec<Option<usize>> {
    let new: Vec<Stamp> = faults.iter().map(Stamp::of).collect();
    let stamp = |row: &&Row| {
        Stamp::read(row).ok().flatten().or_else(|| {
            let [a, b, c, d] = PLANNED.map(|column| hash(row.get(column)));
            let named = faults.iter().position(|fault| fault.is_named_by(row))?;
            Some(Stamp([new[named].0[0], a, b, c, d]))
        })
    };
    let old: Vec<Option<Stamp>> = rows.iter().map(stamp).collect();
    let (mut pairs, mut is_taken) = (vec![None; rows.len()], vec![false; faults.len()]);
    for parts in LIKENESS {
        for (fault, stamp) in new.iter().enumerate() {
            let is_like = |other: &Stamp| parts.iter().all(|&part| stamp.0[part] == other.0[part]);
            let open = (0..rows.len()).filter(|&row| pairs[row].is_none());
            let like: Vec<usize> =
                open.filter(|&row| old[row].is_some_and(|it| is_like(&it))).collect();
            // An edit must never wander to another place in the cycle on a guess.
            let is_certain = || {
                (0..new.len()).filter(|&other| !is_taken[other] && is_like(&new[other])).count()
                    == 1
                    && like.iter().all(|&row| old[row] == old[like[0]] || parts == LIKENESS[0])
            };
            if !is_taken[fault] && !like.is_empty() && is_certain() {
                like.iter().for_each(|&row| pairs[row] = Some(fault));
                is_taken[fault] = true;
            }
        }
    }
    pairs
}

/// What planning did to a table.
#[derive(Debug, Default)]
pub struct TableChanges {
    /// The faults that apply.
    pub rows: usize,
    pub added: usize,
    pub updated: usize,
    /// The ids of the rows that were marked just now.
    pub obsolete: Vec<String>,
    /// What the engineer should know, in sentences.
    pub notes: Vec<String>,
}

/// `is_own` tells the rows of this scenario, whose `scenario` cell is to be `name`.
pub(super) fn merge(
    rows: &mut Vec<Row>,
    faults: &[Fault],
    name: &str,
    is_own: &[bool],
) -> TableChanges {
    let mut changes = TableChanges { rows: faults.len(), ..TableChanges::default() };
    let own: Vec<&Row> = rows.iter().zip(is_own).filter(|row| *row.1).map(|row| row.0).collect();
    let mut pairs = pair_up(&own, faults).into_iter();
    let mut ids: HashSet<_> = rows.iter().map(|row| row.get(Column::Id).to_lowercase()).collect();

    // Any other row stays behind the row that it followed.
    let (mut result, mut groups) = (Vec::new(), vec![Vec::new(); faults.len()]);
    let mut last_group = None;
    for (mut row, &is_own) in std::mem::take(rows).into_iter().zip(is_own) {
        let fault = if is_own { pairs.next().flatten() } else { None };
        match fault {
            Some(fault) => update(&mut row, &faults[fault], name, &mut changes),
            None if is_own && matches!(Stamp::read(&row), Ok(Some(_))) && !row.is_obsolete() => {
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
    row.set(Column::Planned, &Stamp::of(fault).write());
    row.set(Column::Scenario, scenario);
    row
}

fn update(row: &mut Row, fault: &Fault, scenario: &str, changes: &mut TableChanges) {
    let (old, new) = (Stamp::read(row).ok().flatten(), Stamp::of(fault));
    let mut is_updated = false;
    for (index, (column, text)) in PLANNED.into_iter().zip(fault.cells()).enumerate() {
        let (planned, cell) = (old.map(|old| old.0[index + 1]), row.get(column));
        if planned == Some(new.0[index + 1]) || cell == text {
            continue;
        }
        // `2,1 s` is only how a spreadsheet's user writes `2.1s`.
        let respelt = cell.replace(',', ".").replace(' ', "");
        if [cell, &respelt].into_iter().any(|cell| planned == Some(hash(cell))) {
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
    row.set(Column::Planned, &new.write());
    row.set(Column::Scenario, scenario);
    changes.updated += usize::from(is_updated);
}

/// Whether planning again would change this row.
pub(crate) fn is_outdated(row: &Row, fault: Option<&Fault>) -> bool {
    matches!(Stamp::read(row), Ok(Some(stamp)) if Some(stamp) != fault.map(Stamp::of))
}
