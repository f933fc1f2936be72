//! `check`: finds mistakes without traffic.

use std::path::PathBuf;

use petriwire_engine::Verdict;
use petriwire_report::proof;
use petriwire_scenario::Scenario;
use petriwire_verify::{CheckResult, check, check_rule};

use crate::args::{SuiteArgs, all_scenarios};
use crate::output::{Status, print, wants_colour};

#[derive(clap::Args)]
pub struct Args {
    /// Scenario files, folders with such files, or builtin:NAME
    #[arg(required = true, value_name = "SCENARIO")]
    scenarios: Vec<PathBuf>,
    /// Print JSON instead of text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    suite: SuiteArgs,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let suite = args.suite.load_any(&args.scenarios)?;
    let mut checks = Vec::new();
    for scenario in all_scenarios(&suite) {
        let mut result = check(scenario, suite.fields())?;
        let rules = suite.rules().iter().filter(|it| it.name.file.name == scenario.source.name);
        result.diagnostics.extend(rules.flat_map(|rule| check_rule(rule, suite.fields())));
        checks.push((&**scenario, result));
    }
    let text =
        if args.json { proof::checks_json(&checks) } else { checks.iter().map(text).collect() };
    print(&text)?;
    Ok(Status::of(checks.iter().map(|(_, result)| proof::verdict(result.can_pass))))
}

fn text((scenario, result): &(&Scenario, CheckResult)) -> String {
    let (name, in_colour) = (&scenario.source.name, wants_colour(&std::io::stdout()));
    let last_line = match proof::verdict(result.can_pass) {
        Verdict::Pass => format!("ok {name}\n"),
        Verdict::Fail => format!("fail {name}: it can never pass, as its end cannot be reached\n"),
        Verdict::Inconclusive => format!("inconclusive {name}\n"),
    };
    let each = result.diagnostics.iter().map(|one| one.render(in_colour) + "\n\n");
    each.chain([last_line]).collect()
}
