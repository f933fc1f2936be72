//! Connectionless DCE/RPC, and the NDR header that PNIO-CM puts before its blocks.

use super::link::{UdpEndpoints, udp};
use super::{BlockWriter, PnioStatus, Uuid};
use crate::value::swap_uuid;

/// The UDP port on which controllers and devices listen.
pub const SERVER_PORT: u16 = 34964;
/// The UDP port that the simulated stations call from.
pub const CLIENT_PORT: u16 = 49152;
/// The interface of calls to a device.
pub const DEVICE_INTERFACE: Uuid = 0xdea00001_6c97_11d1_8271_00a02442df7d_u128.to_be_bytes();
/// The interface of calls to a controller.
pub const CONTROLLER_INTERFACE: Uuid = 0xdea00002_6c97_11d1_8271_00a02442df7d_u128.to_be_bytes();

/// The operation number of Connect.
pub const CONNECT: u16 = 0;
/// The operation number of Release.
pub const RELEASE: u16 = 1;
/// The operation number of Read.
pub const READ: u16 = 2;
/// The operation number of Write.
pub const WRITE: u16 = 3;
/// The operation number of PrmEnd and ApplicationReady.
pub const CONTROL: u16 = 4;
/// The operation number of a Read without a connection.
pub const READ_IMPLICIT: u16 = 5;

/// The Reject status `nca_op_rng_error`.
pub const UNKNOWN_OPERATION: u32 = 0x1c01_0002;
/// The Reject status `nca_unk_if`.
pub const UNKNOWN_INTERFACE: u32 = 0x1c01_0003;

/// The ArgsMaximum of a request: how many bytes of blocks the response may have.
const ARGS_MAXIMUM: u32 = 4096;
const NO_FACK: u8 = 0x08;
const IDEMPOTENT: u8 = 0x20;

/// The type of a packet. The value is that of `dcerpc.pkt_type`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::FromRepr)]
pub enum PacketType {
    /// Starts a call.
    Request = 0,
    /// The client asks about a call that has no response yet.
    Ping = 1,
    /// Ends a call.
    Response = 2,
    /// The call failed while it ran.
    Fault = 3,
    /// Answers a Ping: the call is still running.
    Working = 4,
    /// Answers a Ping: the server does not know the call.
    Nocall = 5,
    /// The server did not run the call.
    Reject = 6,
    /// Acknowledges a fragment.
    Fack = 9,
}

/// The object UUID of a controller or a device.
pub fn object(instance: u16, device_id: u16, vendor_id: u16) -> Uuid {
    let identity = u128::from(instance) << 32 | u128::from(device_id) << 16 | u128::from(vendor_id);
    (0xdea00000_6c97_11d1_8271_000000000000 | identity).to_be_bytes()
}

/// What all packets of one call have in common, as one side sends them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Call {
    /// From this side to the other.
    pub route: UdpEndpoints,
    /// The byte order of the RPC and NDR headers. Blocks are always big-endian.
    pub little_endian: bool,
    /// The called station; see [`object`].
    pub object: Uuid,
    /// [`DEVICE_INTERFACE`] or [`CONTROLLER_INTERFACE`].
    pub interface: Uuid,
    /// Identifies the client. With `sequence`, it identifies the call.
    pub activity: Uuid,
    /// Increases with each call of the activity.
    pub sequence: u32,
    /// The operation, such as [`CONNECT`].
    pub opnum: u16,
    /// Counts the transmissions.
    pub serial: u16,
}

impl Call {
    /// The same call as the other side sends it, in big-endian order.
    pub fn reversed(self) -> Self {
        Self { route: self.route.reversed(), little_endian: false, serial: 0, ..self }
    }

    /// A request frame with these blocks. It is never fragmented.
    pub fn request(&self, blocks: &[u8]) -> Vec<u8> {
        let args_maximum = ARGS_MAXIMUM.max(blocks.len() as u32);
        let body = self.arguments(args_maximum, args_maximum, blocks);
        self.packet(PacketType::Request, IDEMPOTENT, 0, &body)
    }

    /// A response frame with these blocks. `args_maximum` is the ArgsMaximum of the request.
    pub fn response(&self, status: PnioStatus, args_maximum: u32, blocks: &[u8]) -> Vec<u8> {
        let args_maximum = args_maximum.max(blocks.len() as u32);
        let body = self.arguments(u32::from_be_bytes(status), args_maximum, blocks);
        self.packet(PacketType::Response, IDEMPOTENT | NO_FACK, 0, &body)
    }

    /// A packet without a body: a Ping, Working or Nocall.
    pub fn without_body(&self, kind: PacketType) -> Vec<u8> {
        self.packet(kind, 0, if kind == PacketType::Nocall { 0xffff } else { 0 }, &[])
    }

    /// The Fack for the fragment with this number.
    pub fn fack(&self, fragment: u16) -> Vec<u8> {
        self.packet(PacketType::Fack, 0, fragment, &[])
    }

    /// A Reject with a status such as [`UNKNOWN_OPERATION`].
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
        let packet = BlockWriter::new()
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
