//! The flags that shape the built-in peers, in `simulate` and in `demo`.

use anyhow::{bail, ensure};
use clap::ValueEnum;
use petriwire_sim::frames::connect::Timing;
use petriwire_sim::{ControllerConfig, DeviceConfig, Misbehaviour, Plant, Side, is_station_name};

const MILLISECOND: i64 = 1_000_000;

#[derive(clap::Args)]
pub struct Behaviour {
    /// What the pair pretends to be; give both sides the same
    #[arg(long, value_enum, default_value_t)]
    plant: Plant,
    /// Have a fault, to see a test fail
    #[arg(long, value_enum, value_name = "NAME")]
    misbehave: Option<Misbehaviour>,
}

impl Behaviour {
    /// Refuses a fault that could not show on any of these sides.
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

#[derive(clap::Args)]
pub struct ControllerOptions {
    /// The time between cyclic frames: 1ms, 2ms, 4ms … 512ms
    #[arg(long, value_name = "T", default_value = "32ms", value_parser = reduction_ratio)]
    cycle: u16,
    /// How many cycles may pass without a frame [default: about a second's worth, at least 3]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(3..))]
    data_hold_factor: Option<u16>,
    /// How long the controller waits before it pings, searches again or starts over
    #[arg(long, value_name = "T", default_value = "1s", value_parser = period)]
    patience: i64,
    /// The word that the controller sends to the echo plant, in hex
    #[arg(long, value_name = "WORD", default_value = "1234", value_parser = word)]
    output: u16,
}

impl ControllerOptions {
    pub fn config(&self, behaviour: &Behaviour) -> anyhow::Result<ControllerConfig> {
        let timing = Timing {
            send_clock_factor: 32,
            reduction_ratio: self.cycle,
            data_hold_factor: self.data_hold_factor.unwrap_or((1024 / self.cycle).max(3)),
        };
        ensure!(
            timing.data_hold() <= Timing::MAX_DATA_HOLD,
            "PROFINET holds data for 1.92 s at most: with a cycle of {} ms, \
             --data-hold-factor can be {} at most",
            self.cycle,
            Timing::MAX_DATA_HOLD / timing.cycle()
        );
        Ok(ControllerConfig {
            timing,
            patience: self.patience,
            plant: behaviour.plant,
            output_word: self.output,
            misbehaviour: behaviour.misbehave,
            ..ControllerConfig::default()
        })
    }
}

#[derive(clap::Args)]
pub struct DeviceOptions {
    /// Let the device raise a process alarm this often
    #[arg(long, value_name = "T", value_parser = period)]
    alarm_every: Option<i64>,
}

impl DeviceOptions {
    pub fn config(&self, behaviour: &Behaviour) -> DeviceConfig {
        DeviceConfig {
            plant: behaviour.plant,
            alarm_period: self.alarm_every,
            misbehaviour: behaviour.misbehave,
            ..DeviceConfig::default()
        }
    }
}

pub fn station_name(text: &str) -> Result<String, &'static str> {
    let rule = "a station name has only a-z, 0-9, dots and inner hyphens, \
                and looks neither like an IP address nor like port-001";
    is_station_name(text).then(|| text.to_owned()).ok_or(rule)
}

/// In nanoseconds.
pub fn period(text: &str) -> Result<i64, String> {
    const YEAR: i64 = 365 * 24 * 3_600_000 * MILLISECOND;
    let time = i64::try_from(crate::duration::parse(text)?.as_nanos()).unwrap_or(i64::MAX);
    (MILLISECOND..=YEAR).contains(&time).then_some(time).ok_or("give between 1ms and a year".into())
}

/// With a send clock of 1 ms, that is the cycle in milliseconds.
fn reduction_ratio(text: &str) -> Result<u16, String> {
    let cycle = period(text)?;
    let ratio = (0..=9).map(|power| 1 << power).find(|&n| i64::from(n) * MILLISECOND == cycle);
    ratio.ok_or("a cycle is 1ms, 2ms, 4ms, 8ms, 16ms, 32ms, 64ms, 128ms, 256ms or 512ms".into())
}

fn word(text: &str) -> Result<u16, &'static str> {
    u16::from_str_radix(text.trim_start_matches("0x"), 16).or(Err("give up to four hex digits"))
}
