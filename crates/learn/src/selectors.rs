//! Chooses how a scenario identifies a station.

use petriwire_engine::{Mac, Stations};
use petriwire_scenario::StationSelector;

use crate::text::quoted;

/// The options of a participant that must be recognised from `first_frame` on. The name alone is
/// best, because it stays the same when the hardware is replaced.
pub(crate) fn selectors(stations: &Stations, station: Mac, first_frame: u64) -> String {
    let mac = StationSelector::Mac(station);
    match stations.unique_name(station) {
        Some((name, since)) if since <= first_frame => format!("name={}", quoted(name.as_bytes())),
        Some((name, _)) => format!("name={}, {mac}", quoted(name.as_bytes())),
        None => mac.to_string(),
    }
}

/// The station's name, if no other station has had it.
pub(crate) fn name_of(stations: &Stations, station: Mac) -> Option<&str> {
    stations.unique_name(station).map(|(name, _)| name)
}
