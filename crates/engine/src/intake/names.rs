//! The history of station names, which shows whether a name identifies one station.

use rustc_hash::FxHashMap;

use super::stations::Mac;

#[derive(Clone, Default)]
pub(super) struct NameHistory {
    /// Each station's latest name in lower case, and the frame since which it has had it.
    latest: FxHashMap<Mac, (Vec<u8>, u64)>,
    /// `None` for a name that several stations have had.
    owners: FxHashMap<Vec<u8>, Option<Mac>>,
}

impl NameHistory {
    /// Notes that a station has claimed a name. An empty name changes nothing.
    pub fn note(&mut self, station: Mac, name: &[u8], frame: u64) {
        let is_known =
            self.latest.get(&station).is_some_and(|known| known.0.eq_ignore_ascii_case(name));
        if name.is_empty() || is_known {
            return;
        }
        let name = name.to_ascii_lowercase();
        self.owners.entry(name.clone()).or_insert(Some(station)).take_if(|owner| *owner != station);
        self.latest.insert(station, (name, frame));
    }

    pub fn unique_name(&self, station: Mac) -> Option<(&str, u64)> {
        let (name, since) = self.latest.get(&station)?;
        self.owners[name].and(std::str::from_utf8(name).ok()).map(|name| (name, *since))
    }
}
