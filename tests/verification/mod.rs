//! End-to-end tests of `check`, `verify`, witnesses and coverage.

mod check;
mod composition;

mod nets;

#[path = "../../crates/verify/src/tests/pnml_text.rs"]
mod pnml_text;
mod scenarios;
mod witnesses;

use self::pnml_text::pnml;
use crate::support::{Ran, Scratch, petriwire};

/// Runs a command on steps between `C` and `D`. They start in line 1.
fn on_steps(command: &str, steps: &str, flags: &[&str]) -> Ran {
    let scratch = Scratch::new();
    let file = scratch.write("test.seq", scenario(steps));
    let mut args: Vec<&dyn AsRef<std::ffi::OsStr>> = vec![&command, &file];
    args.extend(flags.iter().map(|flag| flag as &dyn AsRef<_>));
    petriwire(&args)
}

/// ` / ` stands for a new line.
fn scenario(steps: &str) -> String {
    format!("{}\n#import profinet\nparticipant C, D\n", steps.replace(" / ", "\n"))
}
