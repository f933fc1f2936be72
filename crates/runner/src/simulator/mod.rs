//! Runs the built-in controller or device on a live interface.

mod host;

use std::net::Ipv4Addr;
use std::time::Duration;

use anyhow::Result;
use petriwire_ports::PacketPort;
use petriwire_ports::live::{self, interrupt};
use petriwire_sim::{Peer, PeerEvent, PeerOutput, Side};
use petriwire_wire::build::StationAddress;

use self::host::ReservedPorts;

/// Limits the frames between two runs of the timers, so that a flood cannot block the timers.
const MAX_BATCH: usize = 256;

/// The event loop of one simulated station.
pub struct Simulator {
    /// The addresses that the station must be configured with.
    pub address: StationAddress,
    port: PacketPort,
    reserved: ReservedPorts,
    start: i64,
    output: PeerOutput,
    on_event: fn(Duration, &PeerEvent),
    can_send: bool,
    has_started_up: bool,
}

impl Simulator {
    /// Opens the interface. From then on SIGINT and SIGTERM only request an orderly stop.
    ///
    /// `ip` defaults to the interface's address, and then to the default of `side`. `on_event` gets
    /// each event of the station, with the time since this call.
    pub fn open(
        interface: &str,
        side: Side,
        ip: Option<Ipv4Addr>,
        on_event: fn(Duration, &PeerEvent),
    ) -> Result<Self> {
        let port = PacketPort::open(interface)?;
        let ip = ip.map(|ip| ip.octets()).or(port.ipv4()).unwrap_or(side.default_address().ip);
        let address = host::station_address(interface, StationAddress { mac: port.mac(), ip });
        let reserved = ReservedPorts::bind(ip)?;
        interrupt::install_handlers();
        let (start, output, can_send) = (live::now(), PeerOutput::default(), true);
        Ok(Self {
            address,
            port,
            reserved,
            start,
            output,
            on_event,
            can_send,
            has_started_up: false,
        })
    }

    /// Runs the station for `duration` or until a signal, and then stops it in order. The station's
    /// clock is [`live::now`]. Returns false if the time ran out before any start-up succeeded.
    pub fn run(mut self, peer: &mut dyn Peer, duration: Option<i64>) -> Result<bool> {
        let end = duration.map_or(i64::MAX, |duration| self.start + duration);
        while live::now() < end && !interrupt::is_requested() {
            self.step(peer, end)?;
        }
        let is_interrupted = interrupt::is_requested();
        peer.stop(live::now(), &mut self.output);
        self.flush();
        while !peer.is_stopped() {
            // After a signal, the port no longer waits.
            std::thread::sleep(Duration::from_millis(1));
            self.step(peer, live::now())?;
        }
        Ok(is_interrupted || self.has_started_up)
    }

    /// Waits for frames until the station's deadline or `until`, and then runs its timers.
    fn step(&mut self, peer: &mut dyn Peer, until: i64) -> Result<()> {
        if peer.ip() != self.reserved.ip {
            self.reserved = ReservedPorts::bind(peer.ip())?;
        }
        peer.answer_arp(!self.reserved.is_host_address);
        let deadline = peer.next_deadline().map_or(until, |deadline| deadline.min(until));
        // Timers run only up to a time before which all frames have been read, even if this thread
        // is suspended in between.
        let mut now = live::now();
        let mut wait = Duration::from_nanos((deadline - now).clamp(0, 1_000_000_000) as u64);
        for _ in 0..MAX_BATCH {
            let Some(record) = self.port.receive(std::mem::take(&mut wait))? else { break };
            now = live::now();
            peer.handle_frame(record.bytes, now, &mut self.output);
        }
        peer.handle_time(now, &mut self.output);
        self.flush();
        Ok(())
    }

    /// Sends the station's frames and reports its events.
    fn flush(&mut self) {
        for frame in self.output.frames.drain(..) {
            let sent = self.port.send(&frame);
            if let (Err(error), true) = (&sent, self.can_send) {
                tracing::warn!("{error}");
            }
            self.can_send = sent.is_ok();
        }
        for event in self.output.events.drain(..) {
            self.has_started_up |= event == PeerEvent::Running;
            (self.on_event)(Duration::from_nanos((live::now() - self.start) as u64), &event);
        }
    }
}
