//! A simulated PROFINET controller and device.
//!
//! Neither has a socket or a clock. A driver gives a [`Peer`] frames and the time, and sends the
//! frames that it finds in the [`PeerOutput`]. [`Pair`] is such a driver, for both in memory. Times
//! are nanoseconds since the Unix epoch.

mod alarms;
mod controller;
mod cyclic;
mod deprecated;
mod device;
mod event;
mod message;
mod misbehaviour;
mod pair;
mod plant;
mod relation;
mod rpc_endpoints;
#[cfg(test)]
mod tests;

pub use controller::{Controller, ControllerConfig};
#[allow(deprecated)]
pub use deprecated::*;
pub use device::{Device, DeviceConfig, is_station_name};
pub use event::PeerEvent;
pub use misbehaviour::Misbehaviour;
pub use pair::Pair;
pub use plant::Plant;

use petriwire_wire::build::{Ip, Mac, StationAddress, Uuid};

const MILLISECOND: i64 = 1_000_000;
const SECOND: i64 = 1000 * MILLISECOND;
/// Not assigned to any vendor.
const VENDOR_ID: u16 = 0xffff;

/// The controller's station name, unless another is configured.
pub const DEFAULT_CONTROLLER_NAME: &str = "plc1";
/// The name that the device has and the controller looks for, unless another is configured.
pub const DEFAULT_DEVICE_NAME: &str = "dev1";

/// The role of a simulated station.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum Side {
    /// The IO controller, which opens the connection.
    Controller,
    /// The IO device, which accepts it.
    Device,
}

impl Side {
    /// The role at the other end of the cable.
    pub fn other(self) -> Self {
        match self {
            Self::Controller => Self::Device,
            Self::Device => Self::Controller,
        }
    }

    /// A locally administered MAC address, and an IP address that is reserved for examples.
    pub fn default_address(self) -> StationAddress {
        let host = self as u8 + 1;
        StationAddress { mac: [2, 0, 0, 0, 0, host], ip: [192, 0, 2, host] }
    }
}

/// The output of a peer. The peer only appends to it; the driver empties it.
#[derive(Debug, Default)]
pub struct PeerOutput {
    /// Ethernet frames to send, in this order.
    pub frames: Vec<Vec<u8>>,
    /// Events for the log, in this order.
    pub events: Vec<PeerEvent>,
}

/// A simulated station. Give it all frames up to `now` before `handle_time(now)`, so that a delayed
/// driver does not make the watchdog expire.
pub trait Peer {
    /// Takes a received Ethernet frame. Malformed frames and frames for other stations are ignored.
    fn handle_frame(&mut self, frame: &[u8], now: i64, out: &mut PeerOutput);

    /// Runs the timers that are due. It may be called early.
    fn handle_time(&mut self, now: i64, out: &mut PeerOutput);

    /// When `handle_time` is due next, which may be in the past. `None` if no timer runs.
    fn next_deadline(&self) -> Option<i64>;

    /// Releases or aborts the connection. Continue to drive the peer until [`Self::is_stopped`].
    fn stop(&mut self, now: i64, out: &mut PeerOutput);

    /// True once a [`Self::stop`] is complete.
    fn is_stopped(&self) -> bool;

    /// The current IP address. A controller can change that of a device.
    fn ip(&self) -> Ip;

    /// Whether the peer answers ARP requests; on by default. Turn it off if the host's own network
    /// stack answers for the address.
    fn answer_arp(&mut self, answer: bool);
}

fn earliest<const N: usize>(deadlines: [Option<i64>; N]) -> Option<i64> {
    deadlines.into_iter().flatten().min()
}

/// A UUID that is unique to this station, time and purpose.
fn unique_id(mac: Mac, now: i64, purpose: u8) -> Uuid {
    let mut id = [0; 16];
    id[..8].copy_from_slice(&now.to_le_bytes());
    // Version and variant take the place of the time's top bits.
    id[6] = id[6] & 0x0f | 0x10;
    id[8..10].copy_from_slice(&[0x80, purpose]);
    id[10..].copy_from_slice(&mac);
    id
}
