//! The groups of flags that several commands share.

mod bridge;
mod durations;
mod live;
mod output;
mod report_files;
mod rules;
mod simulator;
mod suite;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use bridge::BridgeArgs;
pub use durations::{duration, period};
pub use live::LiveArgs;
pub use output::OutputArgs;
use petriwire_scenario::closest_match;
use petriwire_wire::FieldTable;
pub use report_files::ReportFiles;
pub use rules::RuleArgs;
pub use simulator::{ControllerArgs, DeviceArgs, PlantArgs};
pub use suite::{SuiteArgs, all_scenarios};

/// `--vcd`, for the commands that read digital lines beside a capture.
#[derive(clap::Args)]
pub struct VcdArgs {
    /// Read the levels of digital lines from this VCD (value change dump) file
    #[arg(long, value_name = "FILE")]
    pub vcd: Option<PathBuf>,
    /// The time from the capture's first frame to time 0 of the VCD file; may be negative
    #[arg(long, value_name = "T", requires = "vcd", allow_hyphen_values = true)]
    #[arg(value_parser = durations::offset)]
    vcd_offset: Option<i64>,
}

impl VcdArgs {
    /// The file and its offset in nanoseconds.
    pub fn source(&self) -> Option<(&Path, i64)> {
        Some((self.vcd.as_deref()?, self.vcd_offset.unwrap_or(0)))
    }
}

/// `--protocols`, for the commands that decode without a scenario.
#[derive(clap::Args)]
pub struct ProtocolArgs {
    /// Also use the protocols that this .seq file and its imports declare
    #[arg(long = "protocols", value_name = "FILE")]
    file: Option<PathBuf>,
}

impl ProtocolArgs {
    /// The built-in fields, and those of the declared protocols.
    pub fn table(&self) -> anyhow::Result<Arc<FieldTable>> {
        Ok(SuiteArgs::default().load_any(self.file.as_slice())?.fields().clone())
    }
}

/// The end of a message about an unknown name: a similar known name, or else `otherwise`.
pub fn hint<'a>(name: &str, known: impl Iterator<Item = &'a str>, otherwise: &str) -> String {
    closest_match(name, known).map_or(otherwise.into(), |name| format!("; did you mean `{name}`?"))
}
