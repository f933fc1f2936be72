//! Frames and blocks of the Discovery and Configuration Protocol (DCP).

use super::link::ethernet;
use super::{BlockWriter, Ip, Mac};
use crate::traffic_class::ether_type::PROFINET;

/// The multicast address of Identify requests.
pub const IDENTIFY_GROUP: Mac = [0x01, 0x0e, 0xcf, 0, 0, 0];
/// The multicast address of Hello requests.
pub const HELLO_GROUP: Mac = [0x01, 0x0e, 0xcf, 0, 0, 1];

/// An option and its suboption.
pub type OptionId = [u8; 2];

/// IP parameter; the value is an [`IpSuite`].
pub const IP: OptionId = [1, 2];
/// The type of station, as text.
pub const VENDOR: OptionId = [2, 1];
/// The station name.
pub const NAME: OptionId = [2, 2];
/// Vendor ID and device ID, 16 bits each.
pub const DEVICE_ID: OptionId = [2, 3];
/// The device role and a reserved byte.
pub const ROLE: OptionId = [2, 4];
/// The list of supported options.
pub const OPTIONS: OptionId = [2, 5];
/// The device instance, 16 bits.
pub const INSTANCE: OptionId = [2, 7];
/// Starts a transaction of several Set requests.
pub const START: OptionId = [5, 1];
/// Ends such a transaction.
pub const END: OptionId = [5, 2];
/// Makes the device flash its LED.
pub const SIGNAL: OptionId = [5, 3];
/// The response to one block; see [`result`].
pub const RESULT: OptionId = [5, 4];
/// The Identify filter that every station matches.
pub const ALL: OptionId = [0xff, 0xff];

/// A DCP service. The value is its service ID.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::FromRepr)]
pub enum Service {
    /// Reads options; unicast.
    Get = 3,
    /// Writes options; unicast.
    Set = 4,
    /// Finds the stations that match a filter; multicast.
    Identify = 5,
    /// A device announces itself for fast start-up; multicast.
    Hello = 6,
}

/// The header of a DCP frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// With `is_response`, it decides the frame ID.
    pub service: Service,
    /// A response always has the service type "success".
    pub is_response: bool,
    /// The transaction ID, which pairs a response with its request.
    pub xid: u32,
}

impl Header {
    /// The header of a request with this transaction ID.
    pub fn request(service: Service, xid: u32) -> Self {
        Self { service, is_response: false, xid }
    }

    /// The header of the response to this request.
    pub fn response(self) -> Self {
        Self { is_response: true, ..self }
    }

    /// The whole frame. The blocks of a Get request are only [`OptionId`] values.
    pub fn frame(self, from: Mac, to: Mac, blocks: &[u8]) -> Vec<u8> {
        let (frame_id, response_delay) = match (self.service, self.is_response) {
            (Service::Hello, _) => (0xfefc, 0),
            (Service::Get | Service::Set, _) => (0xfefd, 0),
            (Service::Identify, false) => (0xfefe, 1),
            (Service::Identify, true) => (0xfeff, 0),
        };
        let header =
            BlockWriter::new().u16(frame_id).u8(self.service as u8).u8(self.is_response.into());
        let payload = header.u32(self.xid).u16(response_delay).sized(blocks);
        ethernet(from, to, None, PROFINET, &payload.0)
    }
}

/// A block of an Identify request.
pub fn filter(property: OptionId, value: &[u8]) -> Vec<u8> {
    let padding = vec![0; value.len() % 2];
    BlockWriter::new().bytes(&property).sized(value).bytes(&padding).0
}

/// A block of a Set request, where `info` is the qualifier, or of a response or Hello.
pub fn value(property: OptionId, info: u16, value: &[u8]) -> Vec<u8> {
    filter(property, &BlockWriter::new().u16(info).bytes(value).0)
}

/// The block that reports the result for one option; an `error` of 0 is success.
pub fn result(property: OptionId, error: u8) -> Vec<u8> {
    filter(RESULT, &[property[0], property[1], error])
}

/// The value of [`IP`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IpSuite {
    /// 0.0.0.0 means no address.
    pub ip: Ip,
    /// The subnet mask.
    pub mask: Ip,
    /// Equal to `ip` if there is no router.
    pub gateway: Ip,
}

impl IpSuite {
    /// In a /24 network without a router, which PROFINET writes as the station's own address.
    pub fn unrouted(ip: Ip) -> Self {
        Self { ip, mask: [255, 255, 255, 0], gateway: ip }
    }

    /// The 12 bytes of the block's value.
    pub fn to_bytes(self) -> Vec<u8> {
        [self.ip, self.mask, self.gateway].concat()
    }
}
