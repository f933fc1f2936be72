//! Scenario files and arguments as people really write them.

mod arguments;
mod fuzz;
mod habits;
mod limits;
mod mistakes;
mod spellings;

use std::process::Command;

use petriwire_scenario::Loader;

use crate::support::{PETRIWIRE, Ran, Scratch, project, run};

const CAPTURE: &str = "captures/sim_lost_connect.pcap";
const HEAD: &str = "#import profinet\nparticipant Controller, Device\n";
const CONNECT: &str = "ConnectReq(Controller->Device)";

/// Runs in the scratch folder, where `CAPTURE` stands for the founding example's recording.
fn inside(scratch: &Scratch, args: &[&str]) -> Ran {
    let path = |arg: &&str| if *arg == "CAPTURE" { project(CAPTURE) } else { arg.into() };
    run(Command::new(PETRIWIRE).current_dir(scratch.path("")).args(args.iter().map(path)))
}

fn replay(scenario: impl AsRef<[u8]>) -> Ran {
    let scratch = Scratch::new();
    scratch.write("test.seq", scenario);
    inside(&scratch, &["replay", "CAPTURE", "test.seq", "--json"])
}

#[track_caller]
fn assert_refused(ran: &Ran, parts: &[&str]) {
    assert_eq!((ran.status, &*ran.stdout), (2, ""), "{ran:#?}");
    for part in parts {
        assert!(ran.stderr.contains(part), "no `{part}` in:\n{}", ran.stderr);
    }
}

/// Each case is what follows [`HEAD`], with `STEP` for a correct step, and a part of its error.
#[track_caller]
fn assert_errors(cases: &[(&str, &str)]) {
    let wrong = cases.iter().filter_map(|(lines, part)| {
        let text = format!("{HEAD}{}", lines.replace("STEP", CONNECT));
        let error = Loader::new().add_text("test.seq", &text).finish().err();
        let error = error.map_or("no error".into(), |error| error.to_string());
        (!error.contains(part) || !error.contains("test.seq:"))
            .then(|| format!("{lines}\nshould give: {part}\n{error}\n"))
    });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
