//! `simulate`: runs the built-in controller or device on a live interface.

use std::io::Write;
use std::net::Ipv4Addr;

use petriwire_ports::live;
use petriwire_runner::Simulator;
use petriwire_sim::{
    Controller, ControllerConfig, DEFAULT_CONTROLLER_NAME, DEFAULT_DEVICE_NAME, Device,
    DeviceConfig, Side, is_station_name,
};

use crate::args::{ControllerArgs, DeviceArgs, PlantArgs, period};
use crate::output::{Status, print_ready};

#[derive(clap::Subcommand)]
pub enum Role {
    /// Find one device by its name, connect to it, and exchange data with it
    Controller {
        #[command(flatten)]
        station: StationArgs,
        /// The station name of the controller
        #[arg(long, default_value = DEFAULT_CONTROLLER_NAME, value_parser = station_name)]
        name: String,
        /// The station name of the device
        #[arg(long, value_name = "NAME", default_value = DEFAULT_DEVICE_NAME, value_parser = station_name)]
        device: String,
        /// Set this IP address in the device, until it restarts [default: keep its address]
        #[arg(long, value_name = "IP")]
        device_ip: Option<Ipv4Addr>,
        #[command(flatten)]
        options: ControllerArgs,
    },
    /// Wait for a controller, and exchange data with it
    Device {
        #[command(flatten)]
        station: StationArgs,
        /// The station name of the device
        #[arg(long, default_value = DEFAULT_DEVICE_NAME, value_parser = station_name)]
        name: String,
        #[command(flatten)]
        options: DeviceArgs,
    },
}

#[derive(clap::Args)]
pub struct StationArgs {
    /// The network interface
    #[arg(value_name = "IF")]
    interface: String,
    /// The station's IP address [default: that of the interface; if it has none, 192.0.2.1 for
    /// the controller and 192.0.2.2 for the device]
    #[arg(long)]
    ip: Option<Ipv4Addr>,
    /// Stop after this time [default: at Ctrl-C]
    #[arg(long, value_name = "T", value_parser = period)]
    duration: Option<i64>,
    #[command(flatten)]
    plant: PlantArgs,
}

pub fn run(role: Role) -> anyhow::Result<Status> {
    match role {
        Role::Controller { station, name, device: device_name, device_ip, options } => {
            let config = options.config(&station.plant)?;
            let simulator = open(&station, Side::Controller, &name)?;
            let (address, device_ip) = (simulator.address, device_ip.map(|ip| ip.octets()));
            let config = ControllerConfig { address, name, device_name, device_ip, ..config };
            if !simulator.run(&mut Controller::new(config, live::now()), station.duration)? {
                tracing::error!("no start-up has succeeded within --duration");
                return Ok(Status::Failed);
            }
        }
        Role::Device { station, name, options } => {
            let simulator = open(&station, Side::Device, &name)?;
            let (address, config) = (simulator.address, options.config(&station.plant));
            let mut device = Device::new(DeviceConfig { address, name, ..config });
            simulator.run(&mut device, station.duration)?;
        }
    }
    Ok(Status::Passed)
}

fn open(station: &StationArgs, side: Side, name: &str) -> anyhow::Result<Simulator> {
    station.plant.check(&[side])?;
    let simulator = Simulator::open(&station.interface, side, station.ip, |time, event| {
        // A closed stdout must not stop the station.
        let _ = writeln!(std::io::stdout(), "{:8.3}  {event}", time.as_secs_f64());
    })?;
    print_ready(&format!("{side} {name} at {} on {}", simulator.address, station.interface));
    Ok(simulator)
}

fn station_name(text: &str) -> Result<String, &'static str> {
    let rule = "a station name has only a-z, 0-9, dots and inner hyphens, \
                and looks neither like an IP address nor like port-001";
    is_station_name(text).then(|| text.to_owned()).ok_or(rule)
}
