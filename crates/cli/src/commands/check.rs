//! `check`: finds mistakes without traffic.

use std::path::PathBuf;

use petriwire_engine::Verdict;
use petriwire_report::proof;
use petriwire_scenario::Scenario;
use petriwire_verify::{Findings, check, check_rule};

use crate::output::{print, status, wants_colour};
use crate::status::Status;
use crate::suite::SuiteArgs;

#[derive(clap::Args)]
pub struct Args {
    /// Scenario files, folders of them, or builtin:NAME
    #[arg(required = true, value_name = "SCENARIO")]
    scenarios: Vec<PathBuf>,
    /// Print JSON in place of the text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    suite: SuiteArgs,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let suite = args.suite.load_any(&args.scenarios)?;
    let mut checks = Vec::new();
    for scenario in suite.tests().iter().chain(suite.libraries()) {
        let mut findings = check(scenario, suite.fields())?;
        for rule in suite.rules().iter().filter(|rule| rule.name.file.name == scenario.source.name)
        {
            findings.diagnostics.extend(check_rule(rule, suite.fields()));
        }
        checks.push((&**scenario, findings));
    }
    print(&if args.json {
        proof::checks_json(&checks)
    } else {
        checks.iter().map(text).collect()
    })?;
    Ok(status(checks.iter().map(|(_, findings)| proof::verdict(findings.can_pass))))
}

fn text((scenario, findings): &(&Scenario, Findings)) -> String {
    let (name, in_colour) = (&scenario.source.name, wants_colour(&std::io::stdout()));
    let result = match proof::verdict(findings.can_pass) {
        Verdict::Pass => format!("ok {name}\n"),
        Verdict::Fail => format!("fail {name}: it can never pass, as its end cannot be reached\n"),
        Verdict::Inconclusive => format!("inconclusive {name}\n"),
    };
    let each = findings.diagnostics.iter().map(|one| one.render(in_colour) + "\n\n");
    each.chain([result]).collect()
}
