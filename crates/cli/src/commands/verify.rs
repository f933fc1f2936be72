//! `verify`: explores nets and scenarios, and checks properties on them.

mod inputs;
mod progress;
mod witnesses;

use std::path::PathBuf;

use petriwire_report::proof;
use petriwire_verify::{Budget, Property, System, verify_scenario};

use self::inputs::{Changes, Inputs};
use self::progress::Progress;
use crate::output::{OutputArgs, print, status, wants_colour};
use crate::status::Status;
use crate::suite::SuiteArgs;

const STATES_OF_A_NET: usize = 20_000_000;
/// These take far more room each.
const STATES_OF_A_SCENARIO: usize = 200_000;

#[derive(clap::Args)]
pub struct Args {
    /// Scenarios, PNML files, folders of them, or builtin:NAME
    #[arg(required_unless_present = "changed", value_name = "NET")]
    nets: Vec<PathBuf>,
    /// Also check this property, such as 'AG EF Connected'
    #[arg(long, value_name = "FORMULA")]
    ctl: Vec<String>,
    /// Join the PNML nets into one, at the places that have the same name
    #[arg(long)]
    compose: bool,
    /// Compose, and check only what these files can affect; with no NET, the nets beside them
    #[arg(long, value_name = "FILE", num_args = 1..)]
    changed: Vec<PathBuf>,
    /// Write captures into this folder that fire each step of a scenario, and break each `neg`
    #[arg(long, value_name = "DIR")]
    witnesses: Option<PathBuf>,
    /// Give up beyond so many states [default: 20000000; for a scenario, 200000]
    #[arg(long, value_name = "N")]
    max_states: Option<usize>,
    #[command(flatten)]
    suite: SuiteArgs,
    #[command(flatten)]
    output: OutputArgs,
}

enum Job<'a> {
    Net(&'a System),
    /// By its number in the suite.
    Scenario(usize),
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let changes = Changes::new(&args.changed)?;
    let paths = if args.nets.is_empty() { changes.neighbourhood() } else { args.nets.clone() };
    let Inputs { suite, components } = Inputs::read(&paths, &args.suite)?;
    let given: Vec<_> = args.ctl.iter().map(|text| Property::new(text, text, "--ctl")).collect();
    let libraries = suite.libraries().iter().flat_map(|library| Property::all_in(library));
    let for_nets: Vec<_> = libraries.chain(given.iter().cloned()).collect();
    let groups = match args.compose || changes.any() {
        true if components.is_empty() => Vec::new(),
        true => vec![components],
        false => components.into_iter().map(|component| vec![component]).collect(),
    };
    anyhow::ensure!(
        !args.compose || suite.tests().is_empty(),
        "--compose joins PNML nets; a scenario has no named places to be joined at"
    );
    if args.witnesses.is_some() {
        witnesses::demand_scenarios(&suite)?;
    }
    let systems = groups.into_iter().map(|group| System::new(group, &for_nets));
    let systems = systems.collect::<Result<Vec<_>, _>>()?;

    let tests = (0..suite.tests().len()).filter(|&test| changes.touch(&suite.tests()[test]));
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
        let usual = if matches!(job, Job::Net(_)) { STATES_OF_A_NET } else { STATES_OF_A_SCENARIO };
        let max_states = args.max_states.unwrap_or(usual);
        let progress = Progress::new(max_states);
        let budget = Budget { max_states, progress: &|states| progress.show(states) };
        let mut proof = match job {
            Job::Net(system) if changes.any() => {
                system.verify_changed(&changes.among(system), budget)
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
        print("the change touches no scenario\n")?;
    }
    args.output.files.save(|| proof::junit(&proofs), || proof::page(&proofs))?;
    Ok(status(proofs.iter().map(|one| proof::verdict(one.holds()))))
}
