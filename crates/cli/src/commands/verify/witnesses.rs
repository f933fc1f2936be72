//! Saves witnesses as captures.

use std::path::Path;

use anyhow::Context;
use petriwire_ports::capture::{Record, Writer};
use petriwire_scenario::Suite;
use petriwire_verify::{Witness, Witnesses};

use crate::files::{WitnessName, files_in};

/// Witness files are named after their scenario, so the names must differ in more than case.
pub fn check_suite(suite: &Suite) -> anyhow::Result<()> {
    let mut names = std::collections::HashSet::new();
    anyhow::ensure!(!suite.tests().is_empty(), "--witnesses needs a scenario, not a PNML net");
    for name in suite.tests().iter().map(|test| test.name()) {
        let is_new = names.insert(name.to_lowercase());
        anyhow::ensure!(is_new, "--witnesses: two scenarios are named `{name}`; rename one");
    }
    Ok(())
}

/// Saves the witnesses, and removes the scenario's earlier witnesses from the folder.
pub fn save(witnesses: &mut Witnesses, scenario: &str, folder: &Path) -> anyhow::Result<()> {
    std::fs::create_dir_all(folder)
        .with_context(|| format!("cannot create {}", folder.display()))?;
    let mut stale = files_in(folder, &["pcapng"])?;
    stale.retain(|path| WitnessName::parse(path).is_some_and(|name| name.scenario == scenario));
    for (witness, number) in witnesses.captures.iter_mut().zip(1..) {
        let name = WitnessName { scenario, number, verdict: witness.verdict };
        let path = folder.join(name.to_string());
        write(witness, scenario, &path)?;
        stale.retain(|old| *old != path);
        witness.file = Some(path);
    }
    for path in stale {
        std::fs::remove_file(&path).with_context(|| format!("cannot remove {}", path.display()))?;
        tracing::info!("removed the outdated witness {}", path.display());
    }
    Ok(())
}

fn write(witness: &Witness, scenario: &str, path: &Path) -> anyhow::Result<()> {
    let mut writer = Writer::create(path)?;
    let mut heading =
        Some(format!("A witness of {scenario}. Expected verdict: {}", witness.verdict));
    for frame in &witness.frames {
        let comments: Vec<String> =
            heading.take().into_iter().chain([frame.comment.clone()]).collect();
        writer.write_with_comments(&Record::ethernet(frame.time, &frame.bytes), &comments)?;
    }
    Ok(writer.finish()?)
}
