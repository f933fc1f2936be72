//! Station names and IP addresses learned from DCP.

use std::collections::VecDeque;

use super::blocks::{IP_PARAMETER, IP_SUITE, NAME_OF_STATION, OptionId};
use super::{HELLO, Header, SET};
use crate::packet::IdentityClaim;
use crate::reader::Reader;

/// A station answers a Set within a second, so few are ever open.
const MAX_OPEN: usize = 1024;
const MAX_NAME: usize = 255;

pub(super) enum Setting {
    Name(Vec<u8>),
    Ip([u8; 4]),
    /// A successful result of a Set.
    Confirmed(OptionId),
}

/// The Set requests that have no response yet, by station and transaction ID.
#[derive(Default)]
pub(crate) struct PendingSets(VecDeque<([u8; 6], u32, Setting)>);

impl PendingSets {
    pub(super) fn record(&mut self, r: &mut Reader, header: Header, setting: Setting) {
        let (source, destination) = (r.out.info.source, r.out.info.destination);
        let claimed = match (header.service, header.is_response, setting) {
            (_, _, Setting::Name(name)) if name.len() > MAX_NAME => None,
            (SET, false, setting) => {
                self.0.truncate(MAX_OPEN - 1);
                self.0.push_front((destination.unwrap_or_default(), header.xid, setting));
                None
            }
            (SET, true, Setting::Confirmed(kind)) => self.take(source, header.xid, kind),
            (HELLO, _, setting) | (_, true, setting) => Some(setting),
            _ => None,
        };
        match (source, claimed) {
            (Some(mac), Some(Setting::Name(name))) => {
                r.out.claims.push(IdentityClaim::Name { mac, name })
            }
            (Some(mac), Some(Setting::Ip(ip))) if ip != [0; 4] => {
                r.out.claims.push(IdentityClaim::Ip { mac, ip })
            }
            _ => {}
        }
    }

    fn take(&mut self, station: Option<[u8; 6]>, xid: u32, kind: OptionId) -> Option<Setting> {
        let position = self.0.iter().position(|(to, set_xid, setting)| {
            let is_same = matches!(
                (setting, kind),
                (Setting::Name(_), NAME_OF_STATION) | (Setting::Ip(_), IP_PARAMETER | IP_SUITE)
            );
            Some(*to) == station && *set_xid == xid && is_same
        })?;
        self.0.remove(position).map(|(_, _, setting)| setting)
    }
}
