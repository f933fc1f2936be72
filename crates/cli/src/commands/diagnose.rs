//! `diagnose`: runs many rules at once, on a capture or on ports that only listen.

use std::path::PathBuf;
use std::time::Duration;

use petriwire_runner::{LiveDiagnosis, LivePorts};

use crate::args::{OutputArgs, RuleArgs, SuiteArgs, duration};
use crate::input::Input;
use crate::output::{Status, finding_printer, print, print_ready};

#[derive(clap::Args)]
#[command(override_usage = "petriwire diagnose [OPTIONS] CAPTURE [RULES]...\n       \
                            petriwire diagnose [OPTIONS] -i IF [-i IF] [RULES]...")]
pub struct Args {
    /// First a pcap or pcapng file, or - for standard input; then your own rule files or folders
    #[arg(value_name = "FILE", required_unless_present_any = ["interfaces", "list"])]
    files: Vec<PathBuf>,
    /// Listen on a mirror or TAP port; use it twice for a TAP with one port for each direction
    #[arg(short, long = "interface", value_name = "IF")]
    interfaces: Vec<String>,
    /// Stop listening after this time [default: at Ctrl-C or SIGTERM]
    #[arg(long, value_name = "T", value_parser = duration, requires = "interfaces")]
    timeout: Option<Duration>,
    /// List the rules that would run, and the file of each
    #[arg(long, conflicts_with = "interfaces")]
    list: bool,
    #[command(flatten)]
    rules: RuleArgs,
    #[command(flatten)]
    suite: SuiteArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    if args.list {
        return list(&args);
    }
    let start = |rule_files| args.rules.start(args.suite.loader(), rule_files, &args.suite);
    let (source, report) = match args.files.split_first().filter(|_| args.interfaces.is_empty()) {
        Some((capture, rule_files)) => {
            let (mut diagnosis, mut input) = (start(rule_files)?, Input::open(capture)?);
            while let Some(frame) = input.next_frame()? {
                diagnosis.handle_frame(frame);
            }
            (capture.display().to_string(), diagnosis.finish())
        }
        None => {
            let live = LiveDiagnosis::new(start(&args.files)?, finding_printer(args.output.json));
            let ports = LivePorts::listen(&args.interfaces)?;
            let timeout = args.timeout.unwrap_or(Duration::MAX);
            (args.interfaces.join(" and "), live.listen(ports, timeout, print_ready)?)
        }
    };
    args.output.diagnosis(&format!("Diagnosis of {source}"), &report, &[])
}

fn list(args: &Args) -> anyhow::Result<Status> {
    for rule in args.rules.load(args.suite.loader(), &args.files)?.1 {
        let name = rule.name.text();
        let name =
            if name == rule.reports { name.into() } else { format!("{} ({name})", rule.reports) };
        print(&format!("{name:<38} {:<8} {}\n", rule.severity, rule.name.file.name))?;
    }
    print("\nPrint a built-in one, to copy and edit: petriwire library rules/cyclic_gap\n")?;
    Ok(Status::Passed)
}
