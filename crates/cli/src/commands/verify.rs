//! `verify`: explores nets and scenarios, and checks properties on them.

mod inputs;
mod witnesses;

use std::path::PathBuf;

use petriwire_report::proof;
use petriwire_verify::{Budget, Composition, CtlProperty, verify_scenario};

use self::inputs::{ChangedFiles, Inputs};
use crate::args::{OutputArgs, SuiteArgs};
use crate::output::{Status, print, wants_colour};
use crate::progress::Progress;

const MAX_NET_STATES: usize = 20_000_000;
/// Fewer, because a scenario's state needs far more memory.
const MAX_SCENARIO_STATES: usize = 200_000;
const PROGRESS_TEMPLATE: &str = "{wide_bar} {human_pos} states of at most {human_len}, {elapsed}";

#[derive(clap::Args)]
pub struct Args {
    /// Scenarios, PNML files, folders with such files, or builtin:NAME
    #[arg(required_unless_present = "changed", value_name = "NET")]
    nets: Vec<PathBuf>,
    /// Also check this CTL property, such as 'AG EF Connected'
    #[arg(long, value_name = "FORMULA")]
    ctl: Vec<String>,
    /// Join the PNML nets into one, at the places that have the same name
    #[arg(long)]
    compose: bool,
    /// Like --compose, but check only what these changed files can affect; without NET, use the
    /// nets in their folders
    #[arg(long, value_name = "FILE", num_args = 1..)]
    changed: Vec<PathBuf>,
    /// Write example captures into this folder: they match each step of a scenario, and violate
    /// each `neg`
    #[arg(long, value_name = "DIR")]
    witnesses: Option<PathBuf>,
    /// Stop the search after this number of states [default: 20000000; for a scenario, 200000]
    #[arg(long, value_name = "N")]
    max_states: Option<usize>,
    #[command(flatten)]
    suite: SuiteArgs,
    #[command(flatten)]
    output: OutputArgs,
}

enum Job<'a> {
    Net(&'a Composition),
    /// By its number in the suite.
    Scenario(usize),
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let changes = ChangedFiles::new(&args.changed)?;
    let paths = if args.nets.is_empty() { changes.folders() } else { args.nets.clone() };
    let Inputs { suite, components } = Inputs::read(&paths, &args.suite)?;
    let given: Vec<_> = args.ctl.iter().map(|text| CtlProperty::new(text, text, "--ctl")).collect();
    let libraries = suite.libraries().iter().flat_map(|library| CtlProperty::all_in(library));
    let for_nets: Vec<_> = libraries.chain(given.iter().cloned()).collect();
    let groups = if (args.compose || changes.any()) && !components.is_empty() {
        vec![components]
    } else {
        components.into_iter().map(|component| vec![component]).collect()
    };
    anyhow::ensure!(
        !args.compose || suite.tests().is_empty(),
        "--compose joins PNML nets; a scenario has no named places to be joined at"
    );
    if args.witnesses.is_some() {
        witnesses::check_suite(&suite)?;
    }
    let systems = groups.into_iter().map(|group| Composition::new(group, &for_nets));
    let systems = systems.collect::<Result<Vec<_>, _>>()?;

    let tests = (0..suite.tests().len()).filter(|&test| changes.affect(&suite.tests()[test]));
    let mut jobs: Vec<Job> = systems.iter().map(Job::Net).chain(tests.map(Job::Scenario)).collect();
    jobs.sort_by_key(|job| {
        let file = match *job {
            Job::Net(system) => system.files().next(),
            Job::Scenario(test) => suite.tests()[test].source.path.as_deref(),
        };
        file.and_then(|file| paths.iter().position(|path| file.starts_with(path)))
    });
    let mut proofs = Vec::new();
    for job in jobs {
        let default = if matches!(job, Job::Net(_)) { MAX_NET_STATES } else { MAX_SCENARIO_STATES };
        let max_states = args.max_states.unwrap_or(default);
        let progress = Progress::new(PROGRESS_TEMPLATE);
        let show = |states| progress.show(states as u64, max_states as u64);
        let budget = Budget { max_states, progress: &show };
        let mut proof = match job {
            Job::Net(system) if changes.any() => {
                system.verify_changed(&changes.predicate_for(system), budget)
            }
            Job::Net(system) => system.verify(budget),
            Job::Scenario(test) => {
                verify_scenario(&suite.tests()[test], suite.fields(), &given, budget)?
            }
        };
        drop(progress);
        if let (Job::Scenario(test), Some(folder)) = (job, &args.witnesses) {
            proof.witnesses = petriwire_verify::witnesses(&suite, test)?;
            witnesses::save(&mut proof.witnesses, &proof.name, folder)?;
        }
        if !args.output.json {
            print(&proof::text(&proof, wants_colour(&std::io::stdout())))?;
        }
        proofs.push(proof);
    }
    if args.output.json {
        print(&proof::json(&proofs))?;
    } else if proofs.is_empty() {
        print("the change affects no scenario\n")?;
    }
    args.output.files.save(|| proof::junit(&proofs), || proof::page(&proofs))?;
    Ok(Status::of(proofs.iter().map(|one| proof::verdict(one.holds()))))
}
