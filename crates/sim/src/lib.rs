//! A small but real PROFINET controller and device.
//!
//! Neither has a socket or a clock. A driver gives a [`Peer`] frames and the time, and carries out
//! what it finds in the [`PeerOutput`]. [`Pair`] is such a driver, for both in memory. Times are
//! nanoseconds since the Unix epoch.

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

use std::fmt;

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

pub const DEFAULT_CONTROLLER_NAME: &str = "plc1";
pub const DEFAULT_DEVICE_NAME: &str = "dev1";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Controller,
    Device,
}

impl Side {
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

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Controller { "controller" } else { "device" })
    }
}

/// What a peer wants sent and said. The driver empties it.
#[derive(Debug, Default)]
pub struct PeerOutput {
    pub frames: Vec<Vec<u8>>,
    pub events: Vec<PeerEvent>,
}

/// A station on the cable. Give it all frames up to `now` before `handle_time(now)`, so that a
/// driver that was held up does not trip its own watchdog.
pub trait Peer {
    fn handle_frame(&mut self, frame: &[u8], now: i64, out: &mut PeerOutput);

    fn handle_time(&mut self, now: i64, out: &mut PeerOutput);

    /// When `handle_time` is due next; it may lie in the past.
    fn next_deadline(&self) -> Option<i64>;

    /// Takes leave of the other side. Go on driving the peer until it `is_stopped`.
    fn stop(&mut self, now: i64, out: &mut PeerOutput);

    fn is_stopped(&self) -> bool;

    /// A controller can change a device's address.
    fn ip(&self) -> Ip;

    /// Turn this off while the host's own network stack answers for the address.
    fn answer_arp(&mut self, answer: bool);
}

fn earliest<const N: usize>(deadlines: [Option<i64>; N]) -> Option<i64> {
    deadlines.into_iter().flatten().min()
}

/// A UUID that no other station makes, and this one only at this time for this purpose.
fn unique_id(mac: Mac, now: i64, purpose: u8) -> Uuid {
    let mut id = [0; 16];
    id[..8].copy_from_slice(&now.to_le_bytes());
    // Version and variant take the place of the time's top bits.
    id[6] = id[6] & 0x0f | 0x10;
    id[8..10].copy_from_slice(&[0x80, purpose]);
    id[10..].copy_from_slice(&mac);
    id
}
