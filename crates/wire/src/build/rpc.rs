//! Connectionless DCE/RPC, and the NDR header that PNIO-CM puts before its blocks.

use super::link::{UdpEndpoints, udp};
use super::{PnioStatus, Uuid, Writer};
use crate::value::swap_uuid;

/// Where controllers and devices listen.
pub const SERVER_PORT: u16 = 34964;
/// The UDP port that the simulated stations call from.
pub const CLIENT_PORT: u16 = 49152;
pub const DEVICE_INTERFACE: Uuid = 0xdea00001_6c97_11d1_8271_00a02442df7d_u128.to_be_bytes();
pub const CONTROLLER_INTERFACE: Uuid = 0xdea00002_6c97_11d1_8271_00a02442df7d_u128.to_be_bytes();

pub const CONNECT: u16 = 0;
pub const RELEASE: u16 = 1;
pub const READ: u16 = 2;
pub const WRITE: u16 = 3;
pub const CONTROL: u16 = 4;
pub const READ_IMPLICIT: u16 = 5;

/// Reasons for a Reject.
pub const UNKNOWN_OPERATION: u32 = 0x1c01_0002;
pub const UNKNOWN_INTERFACE: u32 = 0x1c01_0003;

/// The room that we offer for the blocks of a response.
const ARGS_MAXIMUM: u32 = 4096;
const NO_FACK: u8 = 0x08;
const IDEMPOTENT: u8 = 0x20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PacketType {
    Request = 0,
    Ping = 1,
    Response = 2,
    Fault = 3,
    Working = 4,
    Nocall = 5,
    Reject = 6,
    Fack = 9,
}

/// The object that stands for a controller or a device.
pub fn object(instance: u16, device_id: u16, vendor_id: u16) -> Uuid {
    let identity = u128::from(instance) << 32 | u128::from(device_id) << 16 | u128::from(vendor_id);
    (0xdea00000_6c97_11d1_8271_000000000000 | identity).to_be_bytes()
}

/// What all packets of one call have in common, as one side sends them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Call {
    pub route: UdpEndpoints,
    pub little_endian: bool,
    pub object: Uuid,
    pub interface: Uuid,
    pub activity: Uuid,
    pub sequence: u32,
    pub opnum: u16,
    /// Counts the transmissions.
    pub serial: u16,
}

impl Call {
    /// The same call as the other side sends it, in big-endian order.
    pub fn reversed(self) -> Self {
        Self { route: self.route.reversed(), little_endian: false, serial: 0, ..self }
    }

    pub fn request(&self, blocks: &[u8]) -> Vec<u8> {
        let args_maximum = ARGS_MAXIMUM.max(blocks.len() as u32);
        let body = self.arguments(args_maximum, args_maximum, blocks);
        self.packet(PacketType::Request, IDEMPOTENT, 0, &body)
    }

    /// `args_maximum` is the ArgsMaximum of the request.
    pub fn response(&self, status: PnioStatus, args_maximum: u32, blocks: &[u8]) -> Vec<u8> {
        let args_maximum = args_maximum.max(blocks.len() as u32);
        let body = self.arguments(u32::from_be_bytes(status), args_maximum, blocks);
        self.packet(PacketType::Response, IDEMPOTENT | NO_FACK, 0, &body)
    }

    /// A packet without a body: a Ping, Working or Nocall.
    pub fn without_body(&self, kind: PacketType) -> Vec<u8> {
        self.packet(kind, 0, if kind == PacketType::Nocall { 0xffff } else { 0 }, &[])
    }

    pub fn fack(&self, fragment: u16) -> Vec<u8> {
        self.packet(PacketType::Fack, 0, fragment, &[])
    }

    pub fn reject(&self, reason: u32) -> Vec<u8> {
        self.packet(PacketType::Reject, 0, 0, &self.ordered(reason.to_be_bytes()))
    }

    fn arguments(&self, first: u32, args_maximum: u32, blocks: &[u8]) -> Vec<u8> {
        let len = blocks.len() as u32;
        let header =
            [first, len, args_maximum, 0, len].map(|word| self.ordered(word.to_be_bytes()));
        [header.as_flattened(), blocks].concat()
    }

    fn packet(&self, kind: PacketType, flags: u8, fragment: u16, body: &[u8]) -> Vec<u8> {
        const BOOT_TIME_UNKNOWN: u32 = 0;
        const INTERFACE_VERSION: u32 = 1;
        const NO_HINT: u16 = 0xffff;
        let [serial_high, serial_low] = self.serial.to_be_bytes();
        let order = u8::from(self.little_endian) << 4;
        let in_order = |id| if self.little_endian { swap_uuid(id) } else { id };
        let longs = [BOOT_TIME_UNKNOWN, INTERFACE_VERSION, self.sequence];
        let shorts = [self.opnum, NO_HINT, NO_HINT, body.len() as u16, fragment];
        let packet = Writer::new()
            .bytes(&[4, kind as u8, flags, 0, order, 0, 0, serial_high])
            .bytes([self.object, self.interface, self.activity].map(in_order).as_flattened())
            .bytes(longs.map(|value| self.ordered(value.to_be_bytes())).as_flattened())
            .bytes(shorts.map(|value| self.ordered(value.to_be_bytes())).as_flattened())
            .bytes(&[0, serial_low])
            .bytes(body);
        udp(self.route, &packet.0)
    }

    fn ordered<const N: usize>(&self, mut big_endian: [u8; N]) -> [u8; N] {
        if self.little_endian {
            big_endian.reverse();
        }
        big_endian
    }
}
