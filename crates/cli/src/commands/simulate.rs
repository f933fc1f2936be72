//! `simulate`: the built-in controller or device, on a live interface.

#[path = "../../../runner/src/simulator/host.rs"]
mod host;
#[path = "../args/simulator.rs"]
pub mod options;

use std::io::Write;
use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use petriwire_ports::PacketPort;
use petriwire_ports::live::{self, interrupt};
use petriwire_sim::frames::Address;
use petriwire_sim::{
    Controller, ControllerConfig, DEFAULT_CONTROLLER_NAME, DEFAULT_DEVICE_NAME, Device,
    DeviceConfig, Event, Output, Peer, Side,
};

use self::options::{Behaviour, ControllerOptions, DeviceOptions, period, station_name};
use crate::status::Status;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    role: Role,
}

#[derive(clap::Subcommand)]
enum Role {
    /// Find one device by its name, connect, and exchange data with it
    Controller {
        #[command(flatten)]
        station: Station,
        /// Its own station name
        #[arg(long, default_value = DEFAULT_CONTROLLER_NAME, value_parser = station_name)]
        name: String,
        /// The station name of the device
        #[arg(long, value_name = "NAME", default_value = DEFAULT_DEVICE_NAME, value_parser = station_name)]
        device: String,
        /// Give the device this address until its next restart [default: leave it its own]
        #[arg(long, value_name = "IP")]
        device_ip: Option<Ipv4Addr>,
        #[command(flatten)]
        options: ControllerOptions,
    },
    /// Wait for a controller and serve it
    Device {
        #[command(flatten)]
        station: Station,
        /// Its station name
        #[arg(long, default_value = DEFAULT_DEVICE_NAME, value_parser = station_name)]
        name: String,
        #[command(flatten)]
        options: DeviceOptions,
    },
}

#[derive(clap::Args)]
struct Station {
    /// The network interface
    #[arg(value_name = "IF")]
    interface: String,
    /// Its IP address [default: the interface's, else 192.0.2.1 (controller) or 192.0.2.2 (device)]
    #[arg(long)]
    ip: Option<Ipv4Addr>,
    /// Stop after this time [default: at Ctrl-C]
    #[arg(long, value_name = "T", value_parser = period)]
    duration: Option<i64>,
    #[command(flatten)]
    behaviour: Behaviour,
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    match args.role {
        Role::Controller { station, name, device, device_ip, options } => {
            let config = options.config(&station.behaviour)?;
            let (driver, address) = Driver::open(&station, Side::Controller, &name)?;
            let device_ip = device_ip.map(|ip| ip.octets());
            let config =
                ControllerConfig { address, name, device_name: device, device_ip, ..config };
            let ending = driver.run(&mut Controller::new(config, live::now()))?;
            if ending.ran_out && !ending.has_run {
                tracing::error!("the time is up, and no start-up has succeeded");
                return Ok(Status::Failed);
            }
        }
        Role::Device { station, name, options } => {
            let (driver, address) = Driver::open(&station, Side::Device, &name)?;
            let config = DeviceConfig { address, name, ..options.config(&station.behaviour) };
            driver.run(&mut Device::new(config))?;
        }
    }
    Ok(Status::Passed)
}

#[derive(Default)]
struct Ending {
    /// `--duration` ended it.
    ran_out: bool,
    /// A start-up succeeded at some time.
    has_run: bool,
}

struct Driver {
    port: PacketPort,
    host_ports: host::Ports,
    /// A clock that setting the host's time does not move.
    start: (Instant, i64),
    end: i64,
    output: Output,
    can_send: bool,
    ending: Ending,
}

impl Driver {
    fn open(station: &Station, side: Side, name: &str) -> anyhow::Result<(Self, Address)> {
        station.behaviour.check(&[side])?;
        let (interface, port) = (&station.interface, PacketPort::open(&station.interface)?);
        let ip = station.ip.map(|ip| ip.octets()).or(port.ipv4());
        let ip = ip.unwrap_or(side.default_address().ip);
        let address = host::station_address(interface, Address { mac: port.mac(), ip });
        let host_ports = host::Ports::hold(ip)?;
        interrupt::catch();
        let _ = writeln!(std::io::stderr(), "ready: {side} {name} at {address} on {interface}");
        let start = (Instant::now(), live::now());
        let end = station.duration.map_or(i64::MAX, |duration| start.1 + duration);
        let (output, ending) = Default::default();
        Ok((Self { port, host_ports, start, end, output, can_send: true, ending }, address))
    }

    fn now(&self) -> i64 {
        self.start.1 + self.start.0.elapsed().as_nanos() as i64
    }

    fn run(mut self, peer: &mut dyn Peer) -> anyhow::Result<Ending> {
        while self.now() < self.end && !interrupt::is_requested() {
            self.step(peer, self.end)?;
        }
        self.ending.ran_out = !interrupt::is_requested();
        peer.stop(self.now(), &mut self.output);
        self.flush();
        while !peer.is_stopped() {
            // After a signal, the port no longer waits.
            std::thread::sleep(Duration::from_millis(1));
            self.step(peer, self.now())?;
        }
        Ok(self.ending)
    }

    /// Waits for frames until the peer's deadline or `until`, then lets its timers run.
    fn step(&mut self, peer: &mut dyn Peer, until: i64) -> anyhow::Result<()> {
        /// So that a flood of frames cannot hold the timers off.
        const MAX_BATCH: usize = 256;
        if peer.ip() != self.host_ports.ip {
            self.host_ports = host::Ports::hold(peer.ip())?;
        }
        peer.answer_arp(!self.host_ports.is_host_address);
        let deadline = peer.next_deadline().map_or(until, |deadline| deadline.min(until));
        let mut wait = (deadline - self.now()).clamp(0, 1_000_000_000) as u64;
        // Timers run for a time up to which all frames have been read, however long we are held up.
        let mut now = self.now();
        for _ in 0..MAX_BATCH {
            let timeout = Duration::from_nanos(std::mem::take(&mut wait));
            let Some(frame) = self.port.receive(timeout)?.map(|record| record.bytes.to_vec())
            else {
                break;
            };
            now = self.now();
            peer.handle_frame(&frame, now, &mut self.output);
        }
        peer.handle_time(now, &mut self.output);
        self.flush();
        Ok(())
    }

    fn flush(&mut self) {
        for frame in self.output.frames.drain(..) {
            let sent = self.port.send(&frame);
            if let (Err(error), true) = (&sent, self.can_send) {
                tracing::warn!("{error}");
            }
            self.can_send = sent.is_ok();
        }
        let seconds = self.start.0.elapsed().as_secs_f64();
        for event in self.output.events.drain(..) {
            self.ending.has_run |= event == Event::Running;
            // A station goes on when nobody reads what it says.
            let _ = writeln!(std::io::stdout(), "{seconds:8.3}  {event}");
        }
    }
}
