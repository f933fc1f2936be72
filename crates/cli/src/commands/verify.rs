//! `verify`: explores nets and scenarios, and checks properties on them.

mod inputs;
mod progress;

use std::path::PathBuf;

use petriwire_report::proof;
use petriwire_verify::{Budget, Proof, Property, System, verify_scenario};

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
    /// Give up beyond so many states [default: 20000000; for a scenario, 200000]
    #[arg(long, value_name = "N")]
    max_states: Option<usize>,
    #[command(flatten)]
    suite: SuiteArgs,
    #[command(flatten)]
    output: OutputArgs,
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
    let systems = groups.into_iter().map(|group| System::new(group, &for_nets));
    let systems = systems.collect::<Result<Vec<_>, _>>()?;

    let mut proofs = Vec::new();
    let mut explore = |default, verify: &dyn Fn(Budget) -> anyhow::Result<Proof>| {
        let max_states = args.max_states.unwrap_or(default);
        let progress = Progress::new(max_states);
        let proof = verify(Budget { max_states, progress: &|states| progress.show(states) })?;
        drop(progress);
        if !args.output.json {
            print(&proof::text(&proof, wants_colour(&std::io::stdout())))?;
        }
        proofs.push(proof);
        anyhow::Ok(())
    };
    for system in &systems {
        explore(STATES_OF_A_NET, &|budget| match changes.any() {
            true => Ok(system.verify_changed(&changes.among(system), budget)),
            false => Ok(system.verify(budget)),
        })?;
    }
    for scenario in suite.tests().iter().filter(|scenario| changes.touch(scenario)) {
        explore(STATES_OF_A_SCENARIO, &|budget| {
            Ok(verify_scenario(scenario, suite.fields(), &given, budget)?)
        })?;
    }
    if args.output.json {
        print(&proof::json(&proofs))?;
    } else if proofs.is_empty() {
        print("the change touches no scenario\n")?;
    }
    args.output.files.save(|| proof::junit(&proofs), || proof::page(&proofs))?;
    Ok(status(proofs.iter().map(|one| proof::verdict(one.holds()))))
}
