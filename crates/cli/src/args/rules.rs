//! The flags that choose the rules of a diagnosis.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use petriwire_engine::diagnosis::Diagnosis;
use petriwire_scenario::{Clause, Loader, Rule, Scenario, Suite};

use super::{SuiteArgs, hint};

/// `--no-builtin` and `--disable`.
#[derive(clap::Args)]
pub struct RuleArgs {
    /// Do not run the built-in rules
    #[arg(long)]
    pub no_builtin: bool,
    /// Do not run this rule; may be repeated
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    pub disable: Vec<String>,
}

impl RuleArgs {
    /// Loads the built-in rules and those in `paths`. Returns the suite and its enabled rules.
    pub fn load(&self, mut loader: Loader, paths: &[PathBuf]) -> Result<(Suite, Vec<Arc<Rule>>)> {
        if !self.no_builtin {
            loader.add_builtin_rules();
        }
        for path in paths {
            loader.add_path(path);
        }
        let suite = loader.finish()?;
        refuse_tests(&suite, paths)?;
        let exists = |name: &String| suite.rules().iter().any(|rule| has_name(rule, name));
        if let Some(name) = self.disable.iter().find(|name| !exists(name)) {
            let names = suite.rules().iter().flat_map(|rule| [rule.name.text(), &rule.reports]);
            let hint = hint(name, names, "; `--list` lists them");
            bail!("--disable: there is no rule `{}`{hint}", name.escape_debug());
        }
        for rule in
            suite.rules().iter().filter(|it| it.name.file.path.is_some() && !self.no_builtin)
        {
            for (_, clause) in &rule.clauses {
                let Clause::CausedBy(causes, _) = clause else { continue };
                for cause in causes.iter().filter(|cause| !exists(cause)) {
                    let rule = &rule.name;
                    tracing::warn!("{rule}: `caused_by` names `{cause}`, which is not loaded");
                }
            }
        }
        let mut rules = suite.rules().to_vec();
        rules.retain(|rule| !self.disable.iter().any(|name| has_name(rule, name)));
        ensure!(!rules.is_empty(), "there is no rule to run; name a file that has some");
        Ok((suite, rules))
    }

    /// A diagnosis with the enabled rules, which knows the layout from `--layout`.
    pub fn start(&self, loader: Loader, paths: &[PathBuf], args: &SuiteArgs) -> Result<Diagnosis> {
        let (suite, rules) = self.load(loader, paths)?;
        let mut diagnosis = Diagnosis::new(&suite, &rules);
        args.read_layout(|frame| diagnosis.learn_layout(frame))?;
        Ok(diagnosis)
    }
}

/// A rule also has the name under which it reports its findings.
fn has_name(rule: &Rule, name: &str) -> bool {
    rule.name.text() == name || rule.reports == name
}

/// A diagnosis ignores tests. If the user named one, the plant would wrongly look healthy.
fn refuse_tests(suite: &Suite, paths: &[PathBuf]) -> Result<()> {
    for test in suite.tests() {
        let Scenario { source, signals, .. } = &**test;
        let is_named = source.path.as_ref().is_none_or(|path| paths.contains(path));
        let has_rules = suite.rules().iter().any(|rule| Arc::ptr_eq(&rule.name.file, source));
        ensure!(
            !is_named || has_rules || !signals.is_empty(),
            "{} is a test and has no rule; run it with `petriwire replay`, or put its steps between \
             `rule_begin NAME` and `rule_end`",
            source.name
        );
    }
    Ok(())
}
