//! One module for each command.

pub(crate) mod bridge;
mod check;
mod decode;
mod demo;
mod fields;
mod interfaces;
mod replay;
mod simulate;
mod watch;

use crate::status::Status;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run the founding example between the built-in controller and device
    Demo(demo::Args),
    /// Judge a capture against scenarios
    Replay(replay::Args),
    /// Forward between two interfaces and run scenarios on the traffic
    Bridge(bridge::Args),
    /// Run scenarios on ports that only listen
    Watch(watch::Args),
    /// Print one line for each frame of a capture
    Decode(decode::Args),
    /// List the fields that can be matched and modified
    Fields(fields::Args),
    /// List the interfaces that can be bridged
    Interfaces(interfaces::Args),
    /// Find mistakes in scenarios, without traffic
    Check(check::Args),
    /// Run the built-in PROFINET controller or device on an interface
    Simulate(simulate::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<Status> {
        match self {
            Self::Demo(args) => demo::run(args),
            Self::Replay(args) => replay::run(args),
            Self::Bridge(args) => bridge::run(args),
            Self::Watch(args) => watch::run(args),
            Self::Decode(args) => decode::run(args),
            Self::Fields(args) => fields::run(args),
            Self::Interfaces(args) => interfaces::run(args),
            Self::Check(args) => check::run(args),
            Self::Simulate(args) => simulate::run(args),
        }
    }
}
