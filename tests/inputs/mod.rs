//! Scenario files and arguments as users write them. The loader's own diagnostics are tested in its crate.

mod arguments;
mod fuzz;
mod limits;
mod spellings;

use std::process::Command;

use crate::support::{PETRIWIRE, Ran, Scratch, project, run};

const CAPTURE: &str = "captures/sim_lost_connect.pcap";
const HEAD: &str = "#import profinet\nparticipant Controller, Device\n";
const CONNECT: &str = "ConnectReq(Controller->Device)";

/// Runs in the scratch folder, where `CAPTURE` stands for the capture of the lost-Connect example.
fn run_in(scratch: &Scratch, args: &[&str]) -> Ran {
    let path = |arg: &&str| if *arg == "CAPTURE" { project(CAPTURE) } else { arg.into() };
    run(Command::new(PETRIWIRE).current_dir(scratch.path("")).args(args.iter().map(path)))
}

fn replay(scenario: impl AsRef<[u8]>) -> Ran {
    let scratch = Scratch::new();
    scratch.write("test.seq", scenario);
    run_in(&scratch, &["replay", "CAPTURE", "test.seq", "--json"])
}

#[track_caller]
fn assert_refused(ran: &Ran, parts: &[&str]) {
    assert_eq!((ran.status, &*ran.stdout), (2, ""), "{ran:#?}");
    for part in parts {
        assert!(ran.stderr.contains(part), "no `{part}` in:\n{}", ran.stderr);
    }
}
