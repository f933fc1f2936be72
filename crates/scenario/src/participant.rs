//! Participants, and the selectors that identify their stations.

use std::fmt;
use std::net::Ipv4Addr;

use crate::filter::parse_mac;
use crate::source::Span;

/// An index into [`Scenario::participants`](crate::Scenario::participants).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ParticipantId(pub usize);

/// A role in a scenario, which a run binds to one station.
#[derive(Clone, Debug)]
pub struct Participant {
    /// As the steps write it.
    pub name: String,
    /// Its name in the declaration.
    pub site: Span,
    /// A station that matches any of them is the participant. If there are none, the first step
    /// that fires with the participant binds it.
    pub selectors: Vec<StationSelector>,
}

/// Identifies a station. Prints as the option that declares it, such as `ip=192.168.0.1`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StationSelector {
    /// A unicast MAC address.
    Mac([u8; 6]),
    /// An IPv4 address.
    Ip([u8; 4]),
    /// A PROFINET station name, in lower case as on the wire.
    Name(String),
}

impl StationSelector {
    pub(crate) fn mac(text: &str) -> Result<Self, String> {
        match parse_mac(text) {
            Some(mac) if mac[0] & 1 == 1 => {
                Err(format!("`{text}` is a multicast address, not a station"))
            }
            Some(mac) => Ok(Self::Mac(mac)),
            None => Err(format!("`{text}` is not a MAC address such as 00:1b:1b:35:84:10")),
        }
    }

    pub(crate) fn ip(text: &str) -> Result<Self, String> {
        let ip = text.parse::<Ipv4Addr>().map(|ip| Self::Ip(ip.octets()));
        ip.map_err(|_| format!("`{text}` is not an IP address such as 192.168.0.1"))
    }

    pub(crate) fn name(text: &str) -> Result<Self, String> {
        match text {
            "" => Err("a station name cannot be empty".into()),
            _ => Ok(Self::Name(text.to_ascii_lowercase())),
        }
    }

    /// Parses a value of `--bind`. A malformed address is an error, not a station name.
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        if parse_mac(text).is_some() || text.contains(':') {
            Self::mac(text)
        } else if text.contains('.') && text.chars().all(|c| c.is_ascii_digit() || c == '.') {
            Self::ip(text)
        } else {
            Self::name(text.trim_matches('"'))
        }
    }
}

impl fmt::Display for StationSelector {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Mac(mac) => {
                write!(out, "mac={}", mac.map(|byte| format!("{byte:02x}")).join(":"))
            }
            Self::Ip(ip) => write!(out, "ip={}", Ipv4Addr::from(*ip)),
            Self::Name(name) => write!(out, "name={name:?}"),
        }
    }
}
