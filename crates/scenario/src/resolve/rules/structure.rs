//! The plant as it should be: `station` and `cable` lines.

use crate::diagnostic::{Checked, Diagnostic, Mistakes};
use crate::filter::{Checker, parse_mac, unquote};
use crate::participant::StationSelector;
use crate::resolve::options::Options;
use crate::source::Span;
use crate::syntax::ast::{Setting, StructureLine};

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PlannedStructure {
    pub stations: Vec<PlannedStation>,
    /// One end is enough for a port whose neighbour is not known.
    pub cables: Vec<Vec<PlannedPort>>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlannedStation {
    pub site: Span,
    /// In lower case.
    pub name: Option<String>,
    pub mac: Option<[u8; 6]>,
    pub ip: Option<[u8; 4]>,
    pub vendor: Option<u16>,
    pub device: Option<u16>,
    /// It need not be there.
    pub is_optional: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlannedPort {
    /// A position in [`PlannedStructure::stations`].
    pub station: usize,
    pub port: String,
}

fn text_of(site: &Span) -> Checked<String> {
    if !site.text().ends_with('"') {
        return Ok(site.text().to_owned());
    }
    let bytes = unquote(site.text()).map_err(|cause| Diagnostic::error(site, cause))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

impl PlannedStructure {
    /// Adds stations before cables, so that the order of the lines does not matter.
    pub(super) fn add<'a>(
        &mut self,
        lines: impl Iterator<Item = &'a StructureLine> + Clone,
        checker: &mut Checker<'a>,
        mistakes: &mut Mistakes,
    ) {
        for line in lines.clone() {
            if let StructureLine::Station(name, options) = line {
                mistakes.keep(self.add_station(name, options, checker));
            }
        }
        for line in lines {
            if let StructureLine::Cable(ends) = line {
                mistakes.keep(self.add_cable(ends));
            }
        }
    }

    fn add_station<'a>(
        &mut self,
        site: &Span,
        settings: &'a [Setting],
        checker: &mut Checker<'a>,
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
        let called = text_of(site)?;
        let is_mac =
            parse_mac(&called).is_some() && called.contains(':') || !site.text().ends_with('"');
        let mut selectors = vec![(
            site,
            if is_mac { StationSelector::mac(&called) } else { StationSelector::name(&called) },
        )];
        selectors.extend(
            options.text("mac", checker)?.map(|(site, text)| (site, StationSelector::mac(&text))),
        );
        selectors.extend(
            options.text("ip", checker)?.map(|(site, text)| (site, StationSelector::ip(&text))),
        );
        for (site, selector) in selectors {
            match selector.map_err(|cause| Diagnostic::error(site, cause))? {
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
                return Err(Diagnostic::error(
                    site,
                    "another station has this name or MAC address",
                )
                .help(format!("it is at {}", other.site)));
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
            return Err(Diagnostic::error(site, "this port has a cable already"));
        }
        self.cables.push(ends);
        Ok(())
    }

    /// A port that LLDP names freely may hold colons, and so does a MAC address.
    fn port(&self, site: &Span) -> Checked<PlannedPort> {
        let text = text_of(site)?;
        let after_mac = text.split_at_checked(17).filter(|(mac, _)| parse_mac(mac).is_some());
        let parts = after_mac.and_then(|(mac, rest)| Some((mac, rest.strip_prefix(':')?)));
        let Some((called, port)) =
            parts.or_else(|| text.split_once(':')).filter(|parts| !parts.1.is_empty())
        else {
            return Err(Diagnostic::error(site, "expected a station and its port")
                .help("write \"valve-1:port-001\""));
        };
        let (name, mac) = (called.to_ascii_lowercase(), parse_mac(called));
        let is_it = |one: &PlannedStation| {
            one.name.as_ref() == Some(&name) || mac.is_some() && one.mac == mac
        };
        let station = self.stations.iter().position(is_it).ok_or_else(|| {
            Diagnostic::error(site, format!("unknown station `{}`", called.escape_debug()))
                .suggest(called, self.stations.iter().filter_map(|one| one.name.as_deref()))
                .or_help("give it a `station` line")
        })?;
        Ok(PlannedPort { station, port: port.to_owned() })
    }
}
