//! [`Cable`]: the ports of a live run as one stream of frames, on any back end.

mod kernel;
#[cfg(feature = "pcap")]
mod libpcap;
mod packet;
mod ports;

use std::io;
use std::os::fd::AsFd;
use std::time::Duration;

pub use kernel::DivertFilter;
pub use ports::{CablePorts, PortStatus};

use super::setup::PortSetup;
use super::socket::{CaptureDirection, SendSocket};
use super::{Error, Interface, ReceivedFrame, bpf, offload, sys};

/// How a bridge receives and forwards frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    /// eBPF forwards the frames that are not diverted, and copies every frame to user space.
    /// Needs Linux 6.6.
    Kernel,
    /// Every frame is diverted to user space, through packet sockets.
    Packet,
    /// Every frame is diverted to user space, through libpcap. Needs the cargo feature `pcap`.
    Pcap,
}

impl Backend {
    /// The value of `--backend` that selects it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Kernel => "kernel",
            Self::Packet => "packet",
            Self::Pcap => "pcap",
        }
    }
}

/// Why [`Cable::send`] did not send a frame.
#[derive(Debug, thiserror::Error)]
pub enum SendError {
    /// The frame exceeds the MTU, and cannot be split into TCP segments.
    #[error("the frame is longer than the port's MTU allows")]
    Oversize,
    /// Any other error, such as a full queue or a port that is down.
    #[error(transparent)]
    Other(io::Error),
}

/// The implementation of a back end. The methods of [`Cable`] describe the behaviour.
trait Driver: Send {
    fn receive(&mut self) -> io::Result<Option<ReceivedFrame>>;
    fn frame(&self) -> &[u8];
    fn wait(&self, timeout: Duration);
    fn take_missed(&mut self) -> u64;
    /// `None` if the cable's own sockets are to send the frame.
    fn send(&self, _port: usize, _frame: &[u8]) -> Option<io::Result<()>> {
        None
    }
}

/// Receives the frames of one or more ports in their order of arrival, and sends frames.
pub struct Cable {
    driver: Box<dyn Driver>,
    backend: Backend,
    senders: Vec<SendSocket>,
    mtus: Vec<usize>,
}

impl Cable {
    /// Checks two interfaces, sets them up as the ports of a bridge, and starts to receive.
    ///
    /// With `backend` as `None`, it tries [`Backend::Kernel`], and falls back to
    /// [`Backend::Packet`] with a warning.
    pub fn bridge(
        names: [&str; 2],
        backend: Option<Backend>,
    ) -> Result<(Self, CablePorts, DivertFilter), Error> {
        let interfaces = [Interface::named(names[0])?, Interface::named(names[1])?];
        check_bridge_ports(&interfaces)?;
        let senders = open_senders(&interfaces)?;
        let _setups = interfaces.iter().map(PortSetup::new).collect::<Result<_, _>>()?;
        let ports = CablePorts { interfaces: interfaces.to_vec(), _setups };
        let open = |backend| open_backend(backend, &interfaces).map(|opened| (backend, opened));
        let (backend, (driver, filter)) = match backend {
            Some(backend) => open(backend)?,
            None => open(Backend::Kernel).or_else(|cause| {
                tracing::warn!("every frame goes through user space, because: {cause}");
                open(Backend::Packet)
            })?,
        };
        let mtus = interfaces.iter().map(|interface| interface.mtu as usize).collect();
        Ok((Self { driver, backend, senders, mtus }, ports, filter))
    }

    /// Opens interfaces for receiving only. The only setting that it changes is promiscuous mode.
    ///
    /// With one port it captures both directions, as Wireshark does. With several it captures
    /// only incoming frames, so that a frame which passes from one port to another is seen once.
    pub fn listen(names: &[&str]) -> Result<(Self, CablePorts), Error> {
        let interfaces =
            names.iter().map(|name| capture_interface(name)).collect::<Result<Vec<_>, _>>()?;
        check_distinct(&interfaces)?;
        let direction = match &interfaces[..] {
            [only] if !only.is_loopback() => CaptureDirection::InAndOut,
            _ => CaptureDirection::In,
        };
        // The sending sockets keep the ports promiscuous.
        let senders = open_senders(&interfaces)?;
        let driver = packet::open(&interfaces, direction, false)?;
        let cable = Self { driver, backend: Backend::Packet, senders, mtus: Vec::new() };
        Ok((cable, CablePorts { interfaces, _setups: Vec::new() }))
    }

    /// The back end in use, after any fallback.
    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// Takes the next frame, without blocking. `None` means that all frames up to the time of the
    /// call have been returned. To keep the order, send a diverted frame before the next call.
    pub fn receive(&mut self) -> io::Result<Option<ReceivedFrame>> {
        self.driver.receive()
    }

    /// The bytes of the last received frame, as it was on the cable.
    pub fn frame(&self) -> &[u8] {
        self.driver.frame()
    }

    /// Sleeps until a diverted frame arrives, a signal arrives, or the timeout expires. Other
    /// frames may also end the sleep.
    pub fn wait(&self, timeout: Duration) {
        self.driver.wait(timeout);
    }

    /// How many frames `receive` has missed since the last call, because its queue was full.
    pub fn take_missed(&mut self) -> u64 {
        self.driver.take_missed()
    }

    /// Sends a frame from port 0 or 1 of a bridge. A TCP frame that exceeds the MTU is segmented.
    pub fn send(&self, port: usize, frame: &[u8]) -> Result<(), SendError> {
        match self.send_unsegmented(port, frame) {
            Err(SendError::Oversize) => {
                let segments = offload::segment_tcp(frame, self.mtus[port]);
                let segments = segments.ok_or(SendError::Oversize)?;
                segments.iter().try_for_each(|segment| self.send_unsegmented(port, segment))
            }
            sent => sent,
        }
    }

    /// Whether a frame exceeds the MTU of a bridge's port and cannot be segmented.
    pub fn is_oversize(&self, port: usize, frame: &[u8]) -> bool {
        offload::is_oversize(frame, self.mtus[port])
    }

    fn send_unsegmented(&self, port: usize, frame: &[u8]) -> Result<(), SendError> {
        let sent = self.driver.send(port, frame).unwrap_or_else(|| self.senders[port].send(frame));
        sent.map_err(|error| match error.raw_os_error() {
            Some(libc::EMSGSIZE) => SendError::Oversize,
            _ => SendError::Other(error),
        })
    }
}

fn open_backend(
    backend: Backend,
    ports: &[Interface; 2],
) -> Result<(Box<dyn Driver>, DivertFilter), Error> {
    let driver = match backend {
        Backend::Kernel => return kernel::open([ports[0].index, ports[1].index]),
        Backend::Packet => packet::open(ports, CaptureDirection::In, true)?,
        Backend::Pcap => open_libpcap(ports)?,
    };
    Ok((driver, DivertFilter::default()))
}

fn check_bridge_ports(interfaces: &[Interface; 2]) -> Result<(), Error> {
    check_distinct(interfaces)?;
    for interface in interfaces {
        if let Some(obstacle) = interface.obstacle() {
            return Err(Error::Refused(format!("{} {obstacle}", interface.name)));
        }
    }
    let [a, b] = interfaces;
    if a.parent == b.index || b.parent == a.index {
        return Err(Error::Refused(format!(
            "{} and {} are on the same segment, so every frame would go round in a loop",
            a.name, b.name
        )));
    }
    Ok(())
}

fn check_distinct(interfaces: &[Interface]) -> Result<(), Error> {
    for (at, interface) in interfaces.iter().enumerate() {
        if interfaces[..at].iter().any(|earlier| earlier.index == interface.index) {
            let name = &interface.name;
            return Err(Error::Refused(format!(
                "the same interface, {name}, is given twice; `petriwire interfaces` lists the others"
            )));
        }
    }
    Ok(())
}

fn capture_interface(name: &str) -> Result<Interface, Error> {
    let interface = Interface::named(name)?;
    let obstacle = match (interface.link_type(), interface.is_enabled()) {
        (None, _) => "is neither an Ethernet port nor an 802.11 monitor port".into(),
        (_, false) => format!("is down; switch it on with `ip link set {name} up`"),
        _ => return Ok(interface),
    };
    Err(Error::Refused(format!("{name} {obstacle}")))
}

fn open_senders(interfaces: &[Interface]) -> Result<Vec<SendSocket>, Error> {
    let open = |interface: &Interface| {
        SendSocket::open(interface.index)
            .inspect(|sender| set_bridge_fwmark(&sender.fd))
            .map_err(|cause| Error::system(format!("open {}", interface.name), cause))
    };
    interfaces.iter().map(open).collect()
}

/// Lets a socket's frames pass the filter of [`bpf::isolate_host`]. An error is ignored: without
/// the permission to set a mark, that filter cannot be attached either.
fn set_bridge_fwmark(socket: impl AsFd) {
    let _ = sys::set_option(socket, libc::SOL_SOCKET, libc::SO_MARK, &bpf::BRIDGE_FWMARK);
}

#[cfg(feature = "pcap")]
use libpcap::open as open_libpcap;

#[cfg(not(feature = "pcap"))]
fn open_libpcap(_: &[Interface; 2]) -> Result<Box<dyn Driver>, Error> {
    Err(Error::Refused("this build has no pcap back end; build it with `--features pcap`".into()))
}
