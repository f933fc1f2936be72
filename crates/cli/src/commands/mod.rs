//! One module for each command. No command imports another; shared flags are in `crate::args`.

mod bridge;
mod campaign;
mod check;
mod completions;
mod decode;
mod demo;
mod diagnose;
mod draw;
mod fields;
mod interfaces;
mod learn;
mod library;
mod manual;
mod replay;
mod signals;
mod simulate;
mod verify;
mod watch;

use crate::output::Status;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run an example test between the built-in controller and device, without a network
    Demo(demo::Args),
    /// Find faults in a capture or on a port, without writing a scenario
    Diagnose(diagnose::Args),
    /// Judge a capture: run scenarios on it, and give a verdict for each
    Replay(replay::Args),
    /// Forward frames between two interfaces, and run scenarios on the traffic
    Bridge(bridge::Args),
    /// Run scenarios on mirror or TAP ports, without sending anything
    Watch(watch::Args),
    /// Find mistakes in scenarios, without traffic
    Check(check::Args),
    /// Create a scenario from a capture, and print it
    Learn(learn::Args),
    /// List the built-in scenarios, or print one of them
    Library(library::Args),
    /// Draw a scenario as a sequence diagram or as its Petri net
    Draw(draw::Args),
    /// Print one line for each frame of a capture
    Decode(decode::Args),
    /// List the fields that can be matched and modified
    Fields(fields::Args),
    /// List the signals of a capture and their changes
    Signals(signals::Args),
    /// List the interfaces that can be bridged
    Interfaces(interfaces::Args),
    /// Plan fault-injection tests from a correct machine cycle, and run them
    #[command(subcommand)]
    Campaign(campaign::Args),
    /// Prove properties of scenarios and Petri nets
    Verify(verify::Args),
    /// Run the built-in PROFINET controller or device on an interface
    #[command(subcommand)]
    Simulate(simulate::Role),
    /// Print a completion script for a shell
    Completions(completions::Args),
    /// Write the man pages
    Manual(manual::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<Status> {
        match self {
            Self::Demo(args) => demo::run(args),
            Self::Diagnose(args) => diagnose::run(args),
            Self::Replay(args) => replay::run(args),
            Self::Bridge(args) => bridge::run(args),
            Self::Watch(args) => watch::run(args),
            Self::Check(args) => check::run(args),
            Self::Learn(args) => learn::run(args),
            Self::Library(args) => library::run(args),
            Self::Draw(args) => draw::run(args),
            Self::Decode(args) => decode::run(args),
            Self::Fields(args) => fields::run(args),
            Self::Signals(args) => signals::run(args),
            Self::Interfaces(args) => interfaces::run(args),
            Self::Campaign(args) => campaign::run(args),
            Self::Verify(args) => verify::run(args),
            Self::Simulate(args) => simulate::run(args),
            Self::Completions(args) => completions::run(args),
            Self::Manual(args) => manual::run(args),
        }
    }
}
