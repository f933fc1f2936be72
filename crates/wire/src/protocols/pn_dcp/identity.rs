//! Station names and IP addresses learned from DCP.

use std::collections::VecDeque;

use super::blocks::FULL_IP_SUITE;
use crate::build::Mac;
use crate::build::dcp::{self, Header, OptionId, Service};
use crate::cursor::Cursor;
use crate::packet::IdentityClaim;

/// A station answers a Set within a second, so few are ever open.
const MAX_OPEN: usize = 1024;

/// The Set requests that have no response yet: each transaction ID, with the claim that a
/// successful response confirms.
#[derive(Default)]
pub(crate) struct PendingSets(VecDeque<(u32, IdentityClaim)>);

impl PendingSets {
    /// Handles a block with a name or an address. `claim` gives that value to a station.
    pub fn record(&mut self, c: &mut Cursor, header: Header, claim: impl Fn(Mac) -> IdentityClaim) {
        if header.is_response || header.service == Service::Hello {
            c.out.claims.extend(c.out.info.source.map(claim).filter(is_valid));
        } else if header.service == Service::Set {
            self.0.truncate(MAX_OPEN - 1);
            self.0.push_front((header.xid, claim(c.out.info.destination.unwrap_or_default())));
        }
    }

    /// Handles the successful result for one option of a Set.
    pub fn confirm(&mut self, c: &mut Cursor, xid: u32, option: OptionId) {
        let position = self.0.iter().position(|(set_xid, claim)| match (claim, option) {
            (IdentityClaim::Name { mac, .. }, dcp::NAME)
            | (IdentityClaim::Ip { mac, .. }, dcp::IP | FULL_IP_SUITE) => {
                *set_xid == xid && Some(*mac) == c.out.info.source
            }
            _ => false,
        });
        let confirmed = position.and_then(|position| self.0.remove(position));
        c.out.claims.extend(confirmed.map(|(_, claim)| claim).filter(is_valid));
    }
}

/// The address 0.0.0.0 means that the station has none.
fn is_valid(claim: &IdentityClaim) -> bool {
    !matches!(claim, IdentityClaim::Ip { ip: [0, 0, 0, 0], .. })
}
