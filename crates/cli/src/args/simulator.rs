//! The flags that configure the built-in controller and device, in `simulate` and in `demo`.

use anyhow::{bail, ensure};
use clap::ValueEnum;
use petriwire_sim::{ControllerConfig, DeviceConfig, Misbehaviour, Plant, Side};
use petriwire_wire::build::connect::CycleTiming;

use super::period;

const MILLISECOND: i64 = 1_000_000;

/// The flags for both stations.
#[derive(clap::Args)]
pub struct PlantArgs {
    /// The machine to simulate; use the same value for controller and device
    #[arg(long, value_enum, default_value_t)]
    plant: Plant,
    /// Simulate this fault, to see how a test fails
    #[arg(long, value_enum, value_name = "NAME")]
    misbehave: Option<Misbehaviour>,
}

impl PlantArgs {
    /// Refuses a fault that has no effect on any of these sides.
    pub fn check(&self, sides: &[Side]) -> anyhow::Result<()> {
        let Some(fault) = self.misbehave else { return Ok(()) };
        let name = fault.to_possible_value().map(|v| v.get_name().to_owned()).unwrap_or_default();
        if let [side] = sides
            && !fault.applies_to(*side)
        {
            bail!("`--misbehave {name}` is for `simulate {}`", side.other());
        }
        ensure!(
            !fault.needs_stamp() || self.plant == Plant::Stamp,
            "`--misbehave {name}` needs `--plant stamp`"
        );
        Ok(())
    }
}

/// The flags for the controller.
#[derive(clap::Args)]
pub struct ControllerArgs {
    /// The time between cyclic frames: 1ms, 2ms, 4ms … 512ms
    #[arg(long, value_name = "T", default_value = "32ms", value_parser = reduction_ratio)]
    cycle: u16,
    /// The number of cycles without a frame before the connection is aborted [default: the
    /// cycles of about one second, at least 3]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(3..))]
    data_hold_factor: Option<u16>,
    /// How long the controller waits before it sends a Ping, searches again or restarts the connection
    #[arg(long, value_name = "T", default_value = "1s", value_parser = period)]
    patience: i64,
    /// The 16-bit output value that the controller sends with `--plant echo`, in hexadecimal
    #[arg(long, value_name = "WORD", default_value = "1234", value_parser = word)]
    output: u16,
}

impl ControllerArgs {
    /// Fails if the data hold time is longer than PROFINET allows.
    pub fn config(&self, args: &PlantArgs) -> anyhow::Result<ControllerConfig> {
        let timing = CycleTiming {
            send_clock_factor: 32,
            reduction_ratio: self.cycle,
            data_hold_factor: self.data_hold_factor.unwrap_or((1024 / self.cycle).max(3)),
        };
        ensure!(
            timing.data_hold() <= CycleTiming::MAX_DATA_HOLD,
            "PROFINET holds data for 1.92 s at most: with a cycle of {} ms, \
             --data-hold-factor can be {} at most",
            self.cycle,
            CycleTiming::MAX_DATA_HOLD / timing.cycle()
        );
        Ok(ControllerConfig {
            timing,
            patience: self.patience,
            plant: args.plant,
            output_word: self.output,
            misbehaviour: args.misbehave,
            ..ControllerConfig::default()
        })
    }
}

/// The flags for the device.
#[derive(clap::Args)]
pub struct DeviceArgs {
    /// The device sends a process alarm at this interval
    #[arg(long, value_name = "T", value_parser = period)]
    alarm_every: Option<i64>,
}

impl DeviceArgs {
    pub fn config(&self, args: &PlantArgs) -> DeviceConfig {
        DeviceConfig {
            plant: args.plant,
            alarm_period: self.alarm_every,
            misbehaviour: args.misbehave,
            ..DeviceConfig::default()
        }
    }
}

/// With a send clock of 1 ms, the reduction ratio is the cycle in milliseconds.
fn reduction_ratio(text: &str) -> Result<u16, &'static str> {
    let cycle = period(text)?;
    let ratio = (0..=9).map(|power| 1 << power).find(|&n| i64::from(n) * MILLISECOND == cycle);
    ratio.ok_or("a cycle is 1ms, 2ms, 4ms, 8ms, 16ms, 32ms, 64ms, 128ms, 256ms or 512ms")
}

fn word(text: &str) -> Result<u16, &'static str> {
    u16::from_str_radix(text.trim_start_matches("0x"), 16).or(Err("give up to four hex digits"))
}
