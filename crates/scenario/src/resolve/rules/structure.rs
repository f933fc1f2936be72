//! The planned stations and cables: `station` and `cable` lines.

use itertools::chain;

use crate::diagnostic::{Checked, ErrorList};
use crate::filter::{TypeChecker, parse_mac, unquote_text};
use crate::participant::StationSelector;
use crate::resolve::options::Options;
use crate::source::Span;
use crate::syntax::ast::{Setting, StructureLine};

/// The network as it should be, which diagnosis compares with the traffic.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PlannedStructure {
    /// In the order written. Names and MAC addresses are unique.
    pub stations: Vec<PlannedStation>,
    /// Each has two ends, or one if the neighbour is not known.
    pub cables: Vec<Vec<PlannedPort>>,
}

/// A `station` line. It has a name, a MAC address or both. `None` means "not specified".
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlannedStation {
    /// The name or address after `station`.
    pub site: Span,
    /// Its station name, in lower case.
    pub name: Option<String>,
    /// Its unicast MAC address.
    pub mac: Option<[u8; 6]>,
    /// Its IPv4 address.
    pub ip: Option<[u8; 4]>,
    /// Its PROFINET vendor ID.
    pub vendor: Option<u16>,
    /// Its PROFINET device ID.
    pub device: Option<u16>,
    /// It may be absent.
    pub is_optional: bool,
}

/// One end of a planned cable.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlannedPort {
    /// An index into [`PlannedStructure::stations`].
    pub station: usize,
    /// Its name in LLDP, such as `port-001`.
    pub port: String,
}

fn text_of(site: &Span) -> Checked<String> {
    if site.text().ends_with('"') { unquote_text(site) } else { Ok(site.text().to_owned()) }
}

impl PlannedStructure {
    /// Adds stations before cables, so that the order of the lines does not matter.
    pub(super) fn add<'a>(
        &mut self,
        lines: impl Iterator<Item = &'a StructureLine> + Clone,
        checker: &mut TypeChecker<'a>,
        errors: &mut ErrorList,
    ) {
        for line in lines.clone() {
            if let StructureLine::Station(name, options) = line {
                errors.record(self.add_station(name, options, checker));
            }
        }
        for line in lines {
            if let StructureLine::Cable(ends) = line {
                errors.record(self.add_cable(ends));
            }
        }
    }

    fn add_station<'a>(
        &mut self,
        site: &Span,
        settings: &'a [Setting],
        checker: &mut TypeChecker<'a>,
    ) -> Checked<()> {
        let options = Options::new(settings, &["mac", "ip", "vendor", "device", "optional"])?;
        let mut station = PlannedStation {
            site: site.clone(),
            name: None,
            mac: None,
            ip: None,
            vendor: options.integer("vendor", checker)?,
            device: options.integer("device", checker)?,
            is_optional: options.flag("optional")?,
        };
        let identifier = text_of(site)?;
        let is_mac = parse_mac(&identifier).is_some() && identifier.contains(':')
            || !site.text().ends_with('"');
        let parse = if is_mac { StationSelector::mac } else { StationSelector::name };
        let mac = options.text("mac", checker)?.map(|(at, text)| (at, StationSelector::mac(&text)));
        let ip = options.text("ip", checker)?.map(|(at, text)| (at, StationSelector::ip(&text)));
        for (site, selector) in chain!([(site, parse(&identifier))], mac, ip) {
            match selector.map_err(|cause| site.error(cause))? {
                StationSelector::Name(name) => station.name = Some(name),
                StationSelector::Mac(mac) => station.mac = Some(mac),
                StationSelector::Ip(ip) => station.ip = Some(ip),
            }
        }
        let is_same = |other: &&PlannedStation| {
            station.name.is_some() && station.name == other.name
                || station.mac.is_some() && station.mac == other.mac
        };
        match self.stations.iter().find(is_same) {
            Some(other) if other.site.to_string() == site.to_string() => {}
            Some(other) => {
                let error = site.error("another station has this name or MAC address");
                return Err(error.help(format!("it is at {}", other.site)));
            }
            None => self.stations.push(station),
        }
        Ok(())
    }

    fn add_cable(&mut self, sites: &[Span]) -> Checked<()> {
        let ends = sites.iter().map(|site| self.port(site)).collect::<Checked<Vec<_>>>()?;
        if self.cables.iter().any(|cable| ends.iter().all(|end| cable.contains(end))) {
            return Ok(());
        }
        let is_taken = |end: &PlannedPort| {
            self.cables.iter().any(|cable| cable.len() > 1 && cable.contains(end))
        };
        if let Some((site, _)) = sites.iter().zip(&ends).find(|(_, end)| is_taken(end)) {
            return Err(site.error("this port has a cable already"));
        }
        self.cables.push(ends);
        Ok(())
    }

    /// Parses `STATION:PORT`. Both a MAC address and an LLDP port name may contain colons.
    fn port(&self, site: &Span) -> Checked<PlannedPort> {
        let text = text_of(site)?;
        let after_mac = text.split_at_checked(17).filter(|(mac, _)| parse_mac(mac).is_some());
        let parts = after_mac.and_then(|(mac, rest)| Some((mac, rest.strip_prefix(':')?)));
        let Some((identifier, port)) =
            parts.or_else(|| text.split_once(':')).filter(|parts| !parts.1.is_empty())
        else {
            let error = site.error("expected a station and its port");
            return Err(error.help("write \"valve-1:port-001\""));
        };
        let (name, mac) = (identifier.to_ascii_lowercase(), parse_mac(identifier));
        let is_named = |one: &PlannedStation| {
            one.name.as_ref() == Some(&name) || mac.is_some() && one.mac == mac
        };
        let station = self.stations.iter().position(is_named).ok_or_else(|| {
            site.error(format!("unknown station `{}`", identifier.escape_debug()))
                .suggest(identifier, self.stations.iter().filter_map(|one| one.name.as_deref()))
                .or_help("give it a `station` line")
        })?;
        Ok(PlannedPort { station, port: port.to_owned() })
    }
}
