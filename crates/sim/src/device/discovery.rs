//! The device's name and address, and its answers to DCP.

use crate::message::Dcp;
use crate::{PeerEvent, PeerOutput, VENDOR_ID};
use petriwire_wire::build::Mac;
use petriwire_wire::build::dcp::{self, IpSuite, OptionId, Service};

const SUPPORTED_OPTIONS: [OptionId; 7] =
    [dcp::NAME, dcp::OPTIONS, dcp::VENDOR, dcp::DEVICE_ID, dcp::ROLE, dcp::INSTANCE, dcp::IP];
const DEVICE_ID: u16 = 1;

const DONE: u8 = 0;
const UNSUPPORTED: u8 = 2;
const NOT_SET: u8 = 3;
const IN_OPERATION: u8 = 6;

/// Whether PROFINET allows this as a station's name.
pub fn is_station_name(name: &str) -> bool {
    let labels: Vec<&str> = name.split('.').collect();
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|c| c.is_ascii_digit());
    let is_label = |label: &&str| {
        (1..=63).contains(&label.len())
            && label.bytes().all(|c| matches!(c, b'a'..=b'z' | b'0'..=b'9' | b'-'))
            && !label.starts_with('-')
            && !label.ends_with('-')
    };
    let is_ip = labels.len() == 4 && labels.iter().all(|label| is_number(label));
    let port = labels[0].strip_prefix("port-").map(|rest| rest.split('-').collect::<Vec<_>>());
    let is_port = port.is_some_and(|numbers| {
        matches!(numbers.iter().map(|n| n.len()).collect::<Vec<_>>()[..], [3] | [3, 5])
            && numbers.into_iter().all(is_number)
    });
    name.len() <= 240 && labels.iter().all(is_label) && !is_ip && !is_port
}

pub struct DcpIdentity {
    pub mac: Mac,
    pub name: Vec<u8>,
    pub ip: IpSuite,
}

impl DcpIdentity {
    pub fn answer(&mut self, request: &Dcp, is_connected: bool, out: &mut PeerOutput) {
        let asked = request.options.iter().copied();
        let blocks: Vec<u8> = match (request.header.service, request.is_multicast) {
            _ if request.header.is_response => return,
            (Service::Identify, _) if self.matches_identify(request) => {
                SUPPORTED_OPTIONS.into_iter().flat_map(|option| self.get(option)).collect()
            }
            // The limit keeps the answer within one frame.
            (Service::Get, false) => asked.take(4).flat_map(|option| self.get(option)).collect(),
            (Service::Set, false) => {
                let mut set = |option| self.set(option, request, is_connected, out);
                asked.flat_map(|option| dcp::result(option, set(option))).collect()
            }
            _ => return,
        };
        out.frames.push(request.header.response().frame(self.mac, request.from, &blocks));
    }

    fn matches_identify(&self, request: &Dcp) -> bool {
        let matches = |filter: &OptionId| match *filter {
            dcp::ALL => true,
            dcp::NAME => request.name.as_deref().unwrap_or_default() == self.name,
            dcp::DEVICE_ID => request.identity == Some((VENDOR_ID, DEVICE_ID)),
            _ => false,
        };
        !request.options.is_empty() && request.options.iter().all(matches)
    }

    fn get(&self, option: OptionId) -> Vec<u8> {
        let value = match option {
            dcp::NAME => self.name.clone(),
            dcp::OPTIONS => SUPPORTED_OPTIONS.concat(),
            dcp::VENDOR => b"petriwire".to_vec(),
            dcp::DEVICE_ID => [VENDOR_ID, DEVICE_ID].map(u16::to_be_bytes).concat(),
            dcp::ROLE => vec![1, 0],
            dcp::INSTANCE => vec![0, 1],
            dcp::IP => self.ip.to_bytes(),
            _ => return dcp::result(option, UNSUPPORTED),
        };
        let is_address_set = option == dcp::IP && self.ip.ip != [0; 4];
        dcp::value(option, is_address_set.into(), &value)
    }

    fn set(&mut self, option: OptionId, to: &Dcp, is_connected: bool, out: &mut PeerOutput) -> u8 {
        let name = to.name.clone().unwrap_or_default();
        match (option, to.ip) {
            (dcp::START | dcp::END | dcp::SIGNAL, _) => {}
            (dcp::NAME, _) if name == self.name => {}
            (dcp::IP, Some(suite)) if suite.ip == self.ip.ip => self.ip = suite,
            (dcp::NAME | dcp::IP, _) if is_connected => return IN_OPERATION,
            (dcp::NAME, _)
                if name.is_empty() || str::from_utf8(&name).is_ok_and(is_station_name) =>
            {
                self.name.clone_from(&name);
                out.events.push(PeerEvent::Renamed(name));
            }
            (dcp::IP, Some(suite)) => {
                self.ip = suite;
                out.events.push(PeerEvent::Addressed(suite.ip));
            }
            (dcp::NAME | dcp::IP, _) => return NOT_SET,
            _ => return UNSUPPORTED,
        }
        DONE
    }
}
