//! Stateless builders of well-formed PROFINET frames.
//!
//! Functions that take addresses return a whole Ethernet frame. The others return blocks, which go
//! into the frames of [`rpc`] and [`rt`].

pub mod connect;
pub mod dcp;
pub mod link;
pub mod rpc;
pub mod rt;
pub mod services;

use std::fmt;
use std::net::Ipv4Addr;

/// A MAC address in network order.
pub type Mac = [u8; 6];
/// An IPv4 address in network order.
pub type Ip = [u8; 4];
/// A UUID in the order in which it is printed.
pub type Uuid = [u8; 16];
/// A PNIO status: ErrorCode, ErrorDecode, ErrorCode1, ErrorCode2.
pub type PnioStatus = [u8; 4];

/// The status of success.
pub const OK: PnioStatus = [0; 4];

/// The addresses of a station.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StationAddress {
    /// The address of its interface, not of a port.
    pub mac: Mac,
    /// 0.0.0.0 if it has none yet.
    pub ip: Ip,
}

impl fmt::Display for StationAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", Ipv4Addr::from(self.ip), crate::value::hex(&self.mac, ":"))
    }
}

/// Appends big-endian values.
struct BlockWriter(Vec<u8>);

impl BlockWriter {
    fn new() -> Self {
        Self(Vec::new())
    }

    fn bytes(mut self, bytes: &[u8]) -> Self {
        self.0.extend_from_slice(bytes);
        self
    }

    fn u8(self, value: u8) -> Self {
        self.bytes(&[value])
    }

    fn u16(self, value: u16) -> Self {
        self.bytes(&value.to_be_bytes())
    }

    fn u32(self, value: u32) -> Self {
        self.bytes(&value.to_be_bytes())
    }

    /// A 16-bit length, then the bytes.
    fn sized(self, bytes: &[u8]) -> Self {
        self.u16(bytes.len() as u16).bytes(bytes)
    }

    /// A 16-bit count, then the items.
    fn list<T>(self, items: &[T], write: impl FnMut(Self, &T) -> Self) -> Self {
        items.iter().fold(self.u16(items.len() as u16), write)
    }

    /// What was written, as the body of a PNIO block of version 1.0.
    fn into_block(self, block_type: u16) -> Vec<u8> {
        Self::new().u16(block_type).sized(&[&[1, 0], &self.0[..]].concat()).0
    }
}
