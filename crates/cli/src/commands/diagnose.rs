//! `diagnose`: runs many rules at once, on a capture or on ports that only listen.

#[path = "../../../runner/src/live/diagnosis.rs"]
mod live;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{bail, ensure};
use petriwire_engine::Outcome;
use petriwire_engine::diagnosis::{Diagnosis, Report};
use petriwire_report::findings;
use petriwire_scenario::{Clause, Rule, Scenario, Suite, nearest};

pub use self::live::Beside;
use self::live::Watch;
use super::bridge::{Line, Session, Setup};
use crate::duration;
use crate::input::Input;
use crate::output::{self, OutputArgs, print, wants_colour};
use crate::status::Status;
use crate::suite::SuiteArgs;

#[derive(clap::Args)]
#[command(override_usage = "petriwire diagnose [OPTIONS] CAPTURE [RULES]...\n       \
                            petriwire diagnose [OPTIONS] -i IF [-i IF] [RULES]...")]
pub struct Args {
    /// A pcap or pcapng file, or - for standard input; then rule files or folders of your own
    #[arg(value_name = "FILE", required_unless_present_any = ["interfaces", "list"])]
    files: Vec<PathBuf>,
    /// Listen on a mirror or TAP port; give it twice for a TAP with a port for each direction
    #[arg(short, long = "interface", value_name = "IF")]
    interfaces: Vec<String>,
    /// Stop listening after this long, and not only on SIGINT or SIGTERM
    #[arg(long, value_name = "T", value_parser = duration::parse, requires = "interfaces")]
    timeout: Option<Duration>,
    /// List the rules that would run, and where each is written
    #[arg(long, conflicts_with = "interfaces")]
    list: bool,
    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    suite: SuiteArgs,
    #[command(flatten)]
    output: OutputArgs,
}

/// Which rules run.
#[derive(clap::Args, Default)]
struct Choice {
    /// Leave the built-in rules out
    #[arg(long)]
    no_builtin: bool,
    /// Leave this rule out
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    disable: Vec<String>,
}

impl Choice {
    fn load(
        &self,
        paths: &[PathBuf],
        flags: &SuiteArgs,
        is_beside_tests: bool,
    ) -> anyhow::Result<(Suite, Vec<Arc<Rule>>)> {
        let mut loader = flags.loader();
        loader.allow_unused_bindings(is_beside_tests);
        if !self.no_builtin {
            loader.add_builtin_rules();
        }
        for path in paths {
            loader.add_path(path);
        }
        let suite = loader.finish()?;
        refuse_tests(&suite, paths)?;
        let names = || suite.rules().iter().flat_map(|rule| [rule.name.text(), &rule.reports]);
        if let Some(name) = self.disable.iter().find(|name| !names().any(|known| known == *name)) {
            let hint = nearest(name, names())
                .map_or("; `--list` lists them".into(), |name| format!("; did you mean `{name}`?"));
            bail!("--disable: there is no rule `{}`{hint}", name.escape_debug());
        }
        for rule in
            suite.rules().iter().filter(|rule| rule.name.file.path.is_some() && !self.no_builtin)
        {
            let causes = rule.clauses.iter().filter_map(|entry| {
                if let Clause::CausedBy(names, _) = &entry.1 { Some(names) } else { None }
            });
            for cause in causes.flatten().filter(|cause| !names().any(|known| known == *cause)) {
                tracing::warn!("{}: `caused_by` names `{cause}`, which is no rule here", rule.name);
            }
        }
        let is_on = |rule: &&Arc<Rule>| {
            !self.disable.iter().any(|name| name == rule.name.text() || *name == rule.reports)
        };
        let rules: Vec<_> = suite.rules().iter().filter(is_on).cloned().collect();
        ensure!(!rules.is_empty(), "there is no rule to run; name a file that has some");
        Ok((suite, rules))
    }

    fn start(
        &self,
        paths: &[PathBuf],
        flags: &SuiteArgs,
        is_beside_tests: bool,
    ) -> anyhow::Result<Diagnosis> {
        let (suite, rules) = self.load(paths, flags, is_beside_tests)?;
        let mut diagnosis = Diagnosis::new(&suite, &rules);
        flags.read_layout(|frame| diagnosis.learn_layout(frame))?;
        Ok(diagnosis)
    }
}

/// A test that was named here would be left out without a word, and the plant would look healthy.
fn refuse_tests(suite: &Suite, paths: &[PathBuf]) -> anyhow::Result<()> {
    let has_rules = |test: &Scenario| {
        suite.rules().iter().any(|rule| Arc::ptr_eq(&rule.name.file, &test.source))
    };
    let is_named =
        |test: &Scenario| test.source.path.as_ref().is_none_or(|path| paths.contains(path));
    match suite
        .tests()
        .iter()
        .find(|test| is_named(test) && !has_rules(test) && test.signals.is_empty())
    {
        Some(test) => bail!(
            "{} is a test and has no rule; run it with `petriwire replay`, or put its steps between \
             `rule_begin NAME` and `rule_end`",
            test.source.name
        ),
        None => Ok(()),
    }
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    if args.list {
        return list(&args);
    }
    let (input, report) = match args.files.split_first().filter(|_| args.interfaces.is_empty()) {
        Some((capture, rules)) => (
            capture.display().to_string(),
            read(capture, args.choice.start(rules, &args.suite, false)?)?,
        ),
        None => (args.interfaces.join(" and "), listen(&args)?),
    };
    conclude(&format!("Diagnosis of {input}"), &report, &[], &args.output)
}

/// Prints and saves the findings, with the `tests` that ran beside them.
fn conclude(
    title: &str,
    report: &Report,
    tests: &[Outcome],
    output: &OutputArgs,
) -> anyhow::Result<Status> {
    if output.json {
        print(&findings::json(report, tests))?;
    } else {
        print(&findings::text(report, wants_colour(&std::io::stdout())))?;
    }
    if tests.len() > 1 && !output.json {
        print(&petriwire_report::summary(tests))?;
    }
    output
        .files
        .save(|| findings::junit(report, tests), || findings::page(title, report, tests))?;
    Ok(output::status(tests.iter().map(|test| test.verdict).chain([findings::verdict(report)])))
}

fn read(capture: &Path, mut diagnosis: Diagnosis) -> anyhow::Result<Report> {
    let mut input = Input::open(capture)?;
    while let Some(frame) = input.next_frame()? {
        diagnosis.handle_frame(frame);
    }
    Ok(diagnosis.finish())
}

fn listen(args: &Args) -> anyhow::Result<Report> {
    let watch = Watch::new(args.choice.start(&args.files, &args.suite, false)?, args.output.json);
    let no_tests = Arc::new(SuiteArgs::default().load_any(&[])?);
    let setup = Setup { observers: vec![watch.observer()], ..Setup::default() };
    let mut session = Session::start(Line::listen(&args.interfaces)?, no_tests, setup)?;
    session.announce();
    session.wait(args.timeout.unwrap_or(Duration::MAX), || false);
    let closed = session.close();
    let mut report = watch.finish()?;
    report.doubts.extend(closed.err().map(|error| format!("listening ended early: {error:#}")));
    Ok(report)
}

fn list(args: &Args) -> anyhow::Result<Status> {
    for rule in args.choice.load(&args.files, &args.suite, false)?.1 {
        let name = rule.name.text();
        let name =
            if name == rule.reports { name.into() } else { format!("{} ({name})", rule.reports) };
        print(&format!("{name:<38} {:<8} {}\n", rule.severity, rule.name.file.name))?;
    }
    print("\nPrint a built-in one, to copy and edit: petriwire library rules/cyclic_gap\n")?;
    Ok(Status::Passed)
}
