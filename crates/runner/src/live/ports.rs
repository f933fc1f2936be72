//! The session's access to network ports and to the clock. Unit tests replace both.

use std::io;
use std::time::Duration;

use anyhow::Result;
use petriwire_ports::capture::ETHERNET;
use petriwire_ports::live::{
    self, Backend, Cable, CablePorts, DivertFilter, Interface, PortStatus, ReceivedFrame,
    SendError, interrupt,
};

/// What the forwarder needs from a [`Cable`], whose methods of the same names are the reference.
pub trait Transport: Send + 'static {
    /// The time by the clock that stamps received frames.
    fn now(&self) -> i64;
    fn receive(&mut self) -> io::Result<Option<ReceivedFrame>>;
    fn frame(&self) -> &[u8];
    fn wait(&self, timeout: Duration);
    fn take_missed(&mut self) -> u64;
    fn send(&self, port: usize, frame: &[u8]) -> Result<(), SendError>;
    fn is_oversize(&self, port: usize, frame: &[u8]) -> bool;
}

impl Transport for Cable {
    fn now(&self) -> i64 {
        live::now()
    }

    fn receive(&mut self) -> io::Result<Option<ReceivedFrame>> {
        Cable::receive(self)
    }

    fn frame(&self) -> &[u8] {
        Cable::frame(self)
    }

    fn wait(&self, timeout: Duration) {
        Cable::wait(self, timeout);
    }

    fn take_missed(&mut self) -> u64 {
        Cable::take_missed(self)
    }

    fn send(&self, port: usize, frame: &[u8]) -> Result<(), SendError> {
        Cable::send(self, port, frame)
    }

    fn is_oversize(&self, port: usize, frame: &[u8]) -> bool {
        Cable::is_oversize(self, port, frame)
    }
}

/// The fixed properties of one port.
pub struct PortInfo {
    pub name: String,
    pub link_type: u32,
    pub mtu: u32,
    /// Speed and duplex when the port was opened, in words.
    pub state: String,
}

/// What all three threads know about the ports. Dropping it restores the ports' settings.
pub struct PortSet {
    pub info: Vec<PortInfo>,
    /// `None` for ports that only listen.
    pub backend: Option<Backend>,
    /// Asks the kernel, which is too slow for the forwarder. Fails if a port is gone.
    pub status: Box<dyn Fn() -> Result<Vec<PortStatus>, live::Error> + Send + Sync>,
    /// The same clock as [`Transport::now`], for the other two threads.
    pub now: Box<dyn Fn() -> i64 + Send + Sync>,
}

/// Open ports for a [`Session`](crate::Session), which should start at once: until then, only the
/// kernel back end forwards. Once ports are opened, SIGINT and SIGTERM only request an orderly stop.
pub struct LivePorts {
    pub(super) cable: Cable,
    pub(super) ports: PortSet,
    pub(super) filter: DivertFilter,
}

impl LivePorts {
    /// Opens two ports to forward between. Without a `backend`, it takes the best that is allowed.
    pub fn bridge(names: [&str; 2], backend: Option<Backend>) -> Result<Self> {
        interrupt::install_handlers();
        let (cable, ports, filter) = Cable::bridge(names, backend)?;
        Ok(Self { ports: port_set(ports, Some(cable.backend())), cable, filter })
    }

    /// Opens ports that only listen. Tests on them must have no actions.
    pub fn listen(names: &[String]) -> Result<Self> {
        interrupt::install_handlers();
        let (cable, ports) = Cable::listen(&names.iter().map(String::as_str).collect::<Vec<_>>())?;
        Ok(Self { ports: port_set(ports, None), cable, filter: DivertFilter::default() })
    }

    /// The names of the interfaces, in the order of `Record::interface`.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.ports.info.iter().map(|port| &*port.name)
    }
}

fn port_set(ports: CablePorts, backend: Option<Backend>) -> PortSet {
    let describe = |port: &Interface| PortInfo {
        name: port.name.clone(),
        link_type: port.link_type().unwrap_or(ETHERNET),
        mtu: port.mtu,
        // Opening a bridge may have switched the port on.
        state: Interface::named(&port.name).as_ref().unwrap_or(port).state(),
    };
    let info = ports.interfaces().iter().map(describe).collect();
    PortSet { info, backend, status: Box::new(move || ports.status()), now: Box::new(live::now) }
}
