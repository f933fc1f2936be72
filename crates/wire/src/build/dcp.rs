//! Discovery and configuration.

use super::link::ethernet;
use super::{Ip, Mac, Writer};
use crate::traffic_class::ether_type::PROFINET;

pub const IDENTIFY_GROUP: Mac = [0x01, 0x0e, 0xcf, 0, 0, 0];
pub const HELLO_GROUP: Mac = [0x01, 0x0e, 0xcf, 0, 0, 1];

/// An option and its suboption.
pub type OptionId = [u8; 2];

pub const IP: OptionId = [1, 2];
pub const VENDOR: OptionId = [2, 1];
pub const NAME: OptionId = [2, 2];
pub const DEVICE_ID: OptionId = [2, 3];
pub const ROLE: OptionId = [2, 4];
pub const OPTIONS: OptionId = [2, 5];
pub const INSTANCE: OptionId = [2, 7];
pub const START: OptionId = [5, 1];
pub const END: OptionId = [5, 2];
pub const SIGNAL: OptionId = [5, 3];
pub const RESULT: OptionId = [5, 4];
pub const ALL: OptionId = [0xff, 0xff];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Service {
    Get = 3,
    Set = 4,
    Identify = 5,
    Hello = 6,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub service: Service,
    pub is_response: bool,
    pub xid: u32,
}

impl Header {
    pub fn request(service: Service, xid: u32) -> Self {
        Self { service, is_response: false, xid }
    }

    pub fn response(self) -> Self {
        Self { is_response: true, ..self }
    }

    /// The blocks of a Get request are bare [`OptionId`] values.
    pub fn frame(self, from: Mac, to: Mac, blocks: &[u8]) -> Vec<u8> {
        let (frame_id, response_delay) = match (self.service, self.is_response) {
            (Service::Hello, _) => (0xfefc, 0),
            (Service::Get | Service::Set, _) => (0xfefd, 0),
            (Service::Identify, false) => (0xfefe, 1),
            (Service::Identify, true) => (0xfeff, 0),
        };
        let header = Writer::new().u16(frame_id).u8(self.service as u8).u8(self.is_response.into());
        let payload = header.u32(self.xid).u16(response_delay).sized(blocks);
        ethernet(from, to, None, PROFINET, &payload.0)
    }
}

/// A block of an Identify request.
pub fn filter(property: OptionId, value: &[u8]) -> Vec<u8> {
    Writer::new().bytes(&property).sized(value).align(2).0
}

/// A block of a Set request, where `info` is the qualifier, or of a response or Hello.
pub fn value(property: OptionId, info: u16, value: &[u8]) -> Vec<u8> {
    filter(property, &Writer::new().u16(info).bytes(value).0)
}

/// How setting a property went; 0 is success.
pub fn result(property: OptionId, error: u8) -> Vec<u8> {
    filter(RESULT, &[property[0], property[1], error])
}

/// The value of [`IP`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IpSuite {
    pub ip: Ip,
    pub mask: Ip,
    pub gateway: Ip,
}

impl IpSuite {
    /// In a /24 network without a router, which PROFINET writes as the station's own address.
    pub fn unrouted(ip: Ip) -> Self {
        Self { ip, mask: [255, 255, 255, 0], gateway: ip }
    }

    pub fn to_bytes(self) -> Vec<u8> {
        [self.ip, self.mask, self.gateway].concat()
    }
}
