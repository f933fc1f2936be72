//! The ports of a live run as one stream of frames, whatever carries them.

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

use super::socket::{Direction, Sender};
use super::{Error, Interface, bpf, offload, sys};

/// What forwards the frames of a bridge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    /// The kernel forwards all that is not diverted, and hands us a copy.
    Kernel,
    /// Every frame goes through us, by packet sockets.
    Packet,
    /// Every frame goes through us, by libpcap. Needs the cargo feature `pcap`.
    Pcap,
}

impl Backend {
    pub fn name(self) -> &'static str {
        match self {
            Self::Kernel => "kernel",
            Self::Packet => "packet",
            Self::Pcap => "pcap",
        }
    }
}

/// A frame that came in; its bytes are [`Cable::frame`].
#[derive(Clone, Copy, Debug)]
pub struct ReceivedFrame {
    pub port: usize,
    pub time: i64,
    pub original_len: u32,
    /// It goes on only if the caller sends it. Otherwise it has gone on already.
    pub is_diverted: bool,
}

#[derive(Debug, thiserror::Error)]
pub enum SendError {
    #[error("the frame is longer than the port's MTU allows")]
    Oversize,
    #[error(transparent)]
    Other(io::Error),
}

/// One back end.
trait Driver: Send {
    fn receive(&mut self) -> io::Result<Option<ReceivedFrame>>;
    fn frame(&self) -> &[u8];
    fn wait(&self, timeout: Duration);
    fn take_missed(&mut self) -> u64;
    /// For a back end that does not send by the cable's own sockets.
    fn send(&self, _port: usize, _frame: &[u8]) -> Option<io::Result<()>> {
        None
    }
}

/// Gives the frames of all its ports in the order in which they came.
pub struct Cable {
    driver: Box<dyn Driver>,
    backend: Backend,
    senders: Vec<Sender>,
    mtus: Vec<usize>,
}

impl Cable {
    /// Checks and prepares two ports, and starts to take their frames. Without a choice of back
    /// end, it is the kernel's where that is allowed.
    pub fn bridge(
        names: [&str; 2],
        backend: Option<Backend>,
    ) -> Result<(Self, CablePorts, DivertFilter), Error> {
        let interfaces = [Interface::named(names[0])?, Interface::named(names[1])?];
        refuse_unfit(&interfaces)?;
        let senders = open_senders(&interfaces)?;
        let ports = CablePorts::prepared(&interfaces)?;
        let indices = interfaces.each_ref().map(|interface| interface.index);
        let open = |backend| match backend {
            Backend::Kernel => {
                kernel::open(indices).map(|(driver, split)| (backend, driver, split))
            }
            Backend::Packet => Ok((backend, packet::forwarding(indices)?, DivertFilter::default())),
            Backend::Pcap => Ok((backend, open_libpcap(&interfaces)?, DivertFilter::default())),
        };
        let (backend, driver, split) = match backend {
            Some(backend) => open(backend)?,
            None => open(Backend::Kernel).or_else(|why| {
                tracing::warn!("every frame goes through user space, because: {why}");
                open(Backend::Packet)
            })?,
        };
        let mtus = interfaces.iter().map(|interface| interface.mtu as usize).collect();
        Ok((Self { driver, backend, senders, mtus }, ports, split))
    }

    /// Listens on ports, and neither sends nor changes a setting but promiscuous mode.
    ///
    /// One port shows both directions, as Wireshark does. Several show what comes in, so that a
    /// frame which passes from one to another is seen once.
    pub fn listen(names: &[&str]) -> Result<(Self, CablePorts), Error> {
        let interfaces =
            names.iter().map(|name| listenable(name)).collect::<Result<Vec<_>, _>>()?;
        refuse_repeats(&interfaces)?;
        let direction = match &interfaces[..] {
            [only] if !only.is_loopback() => Direction::InAndOut,
            _ => Direction::In,
        };
        let senders = open_senders(&interfaces)?;
        let indices = interfaces.iter().map(|interface| interface.index).collect();
        let driver = packet::listening(indices, direction)?;
        let cable = Self { driver, backend: Backend::Packet, senders, mtus: Vec::new() };
        Ok((cable, CablePorts::untouched(interfaces)))
    }

    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// Takes the next frame, without waiting. `None` means that all frames up to the time of the
    /// call have been given. Send a diverted frame on before the next call, to keep the order.
    pub fn receive(&mut self) -> io::Result<Option<ReceivedFrame>> {
        self.driver.receive()
    }

    /// The frame received last, as it was on the cable.
    pub fn frame(&self) -> &[u8] {
        self.driver.frame()
    }

    /// Sleeps until a diverted frame comes. Other frames may or may not end the sleep.
    pub fn wait(&self, timeout: Duration) {
        self.driver.wait(timeout);
    }

    /// How many frames came in that we had no room for, since the last call.
    pub fn take_missed(&mut self) -> u64 {
        self.driver.take_missed()
    }

    /// Sends a frame out of a port of a bridge.
    pub fn send(&self, port: usize, frame: &[u8]) -> Result<(), SendError> {
        match self.send_whole(port, frame) {
            Err(SendError::Oversize) => {
                let pieces = offload::segment(frame, self.mtus[port]).ok_or(SendError::Oversize)?;
                pieces.iter().try_for_each(|piece| self.send_whole(port, piece))
            }
            sent => sent,
        }
    }

    /// Whether a frame is too long to leave by a port of a bridge, even in TCP segments.
    pub fn is_oversize(&self, port: usize, frame: &[u8]) -> bool {
        offload::exceeds(frame, self.mtus[port])
    }

    fn send_whole(&self, port: usize, frame: &[u8]) -> Result<(), SendError> {
        let sent = self.driver.send(port, frame).unwrap_or_else(|| self.senders[port].send(frame));
        sent.map_err(|error| match error.raw_os_error() {
            Some(libc::EMSGSIZE) => SendError::Oversize,
            _ => SendError::Other(error),
        })
    }
}

fn refuse_unfit(interfaces: &[Interface; 2]) -> Result<(), Error> {
    refuse_repeats(interfaces)?;
    for interface in interfaces {
        if let Some(obstacle) = interface.obstacle() {
            return Err(Error::Refused(format!("{} {obstacle}", interface.name)));
        }
    }
    let [a, b] = interfaces;
    if a.lower == b.index || b.lower == a.index {
        return Err(Error::Refused(format!(
            "{} and {} are on the same segment, so every frame would go round in a loop",
            a.name, b.name
        )));
    }
    Ok(())
}

fn refuse_repeats(interfaces: &[Interface]) -> Result<(), Error> {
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

fn listenable(name: &str) -> Result<Interface, Error> {
    let interface = Interface::named(name)?;
    let obstacle = match (interface.link_type(), interface.is_enabled()) {
        (None, _) => "is neither an Ethernet port nor an 802.11 monitor port".into(),
        (_, false) => format!("is down; switch it on with `ip link set {name} up`"),
        _ => return Ok(interface),
    };
    Err(Error::Refused(format!("{name} {obstacle}")))
}

fn open_senders(interfaces: &[Interface]) -> Result<Vec<Sender>, Error> {
    let open = |interface: &Interface| {
        Sender::open(interface.index)
            .inspect(|sender| mark_as_ours(sender))
            .map_err(|cause| Error::system(format!("open {}", interface.name), cause))
    };
    interfaces.iter().map(open).collect()
}

/// Lets a socket's frames past the muzzle. Without the right to mark, there is no muzzle either.
fn mark_as_ours(socket: impl AsFd) {
    let _ = sys::set_option(socket, libc::SOL_SOCKET, libc::SO_MARK, &bpf::OUR_MARK);
}

#[cfg(feature = "pcap")]
use libpcap::open as open_libpcap;

#[cfg(not(feature = "pcap"))]
fn open_libpcap(_: &[Interface; 2]) -> Result<Box<dyn Driver>, Error> {
    Err(Error::Refused("this build has no pcap back end; build it with `--features pcap`".into()))
}
