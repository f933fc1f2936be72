//! Which steps have fired, and which captures were written to fire them.

use petriwire_scenario::{Scenario, Site};
use petriwire_verify::{Coverage, Witness, Witnesses};
use serde_json::{Value, json};

use crate::explanation::place;
use crate::markup::{counted, one_line};

/// Up to where it goes on in the next line.
fn statement(site: &Site) -> String {
    match site.text().split_once('\n') {
        Some((first, _)) => format!("{} …", first.trim_end_matches(['\\', ' ', '\t'])),
        None => site.text().to_owned(),
    }
}

pub fn coverage_text(coverage: &Coverage) -> String {
    let Coverage { scenario, steps, negs } = coverage;
    let share = |all: &[(Site, u64)], noun| {
        let hit = all.iter().filter(|entry| entry.1 > 0).count();
        format!("{hit} of {}", counted(all.len() as u64, noun))
    };
    let mut text =
        format!("coverage of {}: {} fired", one_line(scenario.name()), share(steps, "step"));
    if !negs.is_empty() {
        text += &format!(", {} broken", share(negs, "neg"));
    }
    let mut rows: Vec<&(Site, u64)> = steps.iter().chain(negs).collect();
    if rows.iter().all(|row| is_own(scenario, &row.0)) {
        rows.sort_by_key(|row| row.0.line());
    }
    for (site, count) in rows {
        let count = if *count == 0 { "never".to_owned() } else { format!("{count}×") };
        let place = place(site, &scenario.source.name);
        text += &format!("\n{count:>8}  {place:<8}  {}", one_line(&statement(site)));
    }
    text + "\n"
}

fn is_own(scenario: &Scenario, site: &Site) -> bool {
    site.file.name == scenario.source.name
}

pub fn coverage_json(coverage: &Coverage) -> Value {
    let rows = |all: &[(Site, u64)], what: &str| -> Vec<Value> {
        let row = |(site, count): &(Site, u64)| json!({"file": site.file.name, "line": site.line(), "text": site.text(), what: count});
        all.iter().map(row).collect()
    };
    json!({
        "name": coverage.scenario.name(),
        "steps": rows(&coverage.steps, "fired"),
        "negs": rows(&coverage.negs, "broken"),
    })
}

fn file_of(witness: &Witness) -> String {
    witness.file.iter().map(|file| file.to_string_lossy()).collect()
}

pub(super) fn witness_facts(witnesses: &Witnesses) -> Vec<(&'static str, String)> {
    let written = witnesses.captures.iter().map(|witness| {
        let purpose = match &witness.breaks {
            Some(neg) => format!("breaks the `neg` in {}", place(neg, &witnesses.source)),
            None => format!("fires {}", counted(witness.fires.len() as u64, "step")),
        };
        let frames = counted(witness.frames.len() as u64, "frame");
        ("witness", format!("{}: {frames}, {purpose}", file_of(witness)))
    });
    let gaps = witnesses.gaps.iter().map(|(site, reason)| {
        (
            "no witness",
            format!("{}, `{}`: {reason}", place(site, &witnesses.source), statement(site)),
        )
    });
    written.chain(gaps).collect()
}

/// The captures, and what none could be made for.
pub(super) fn witnesses_json(witnesses: &Witnesses) -> [Vec<Value>; 2] {
    let written = witnesses.captures.iter().map(|witness| {
        json!({
            "file": file_of(witness),
            "verdict": witness.verdict.to_string(),
            "frames": witness.frames.len(),
            "fires": witness.fires.iter().map(Site::line).collect::<Vec<_>>(),
            "breaks": witness.breaks.as_ref().map(Site::line),
        })
    });
    let gap = |(site, reason): &(Site, String)| json!({"file": site.file.name, "line": site.line(), "reason": reason});
    [written.collect(), witnesses.gaps.iter().map(gap).collect()]
}
