//! Place/transition (P/T) nets with weights, inhibitor arcs and reset arcs.

/// A P/T net with its initial marking. It has no time and no events.
#[derive(Clone, Debug, Default)]
pub struct PtNet {
    /// Arcs refer to these by index.
    pub places: Vec<PtPlace>,
    /// Their indices are the labels of the moves in a [`StateSpace`](super::StateSpace).
    pub transitions: Vec<PtTransition>,
}

/// A place of a [`PtNet`].
#[derive(Clone, Debug)]
pub struct PtPlace {
    /// Only for reports.
    pub name: String,
    /// The initial number of tokens.
    pub tokens: u64,
}

/// A transition of a [`PtNet`]. Each list of arcs names a place at most once.
#[derive(Clone, Debug, Default)]
pub struct PtTransition {
    /// Only for reports.
    pub name: String,
    /// Each place, with the number of tokens taken from it.
    pub inputs: Vec<(usize, u64)>,
    /// Each place, with the number of tokens put on it.
    pub outputs: Vec<(usize, u64)>,
    /// Each place must hold fewer tokens than its number.
    pub inhibitors: Vec<(usize, u64)>,
    /// Emptied before the outputs are put.
    pub resets: Vec<usize>,
}

/// What a firing does to one place.
#[derive(Clone, Copy)]
pub(super) struct PlaceChange {
    pub place: usize,
    taken: u64,
    given: u64,
}

impl PlaceChange {
    #[inline]
    pub fn apply(self, tokens: u64) -> u64 {
        tokens.saturating_sub(self.taken).saturating_add(self.given)
    }
}

impl PtTransition {
    /// `tokens` gives the number of tokens on a place.
    #[inline]
    pub fn is_enabled(&self, tokens: impl Fn(usize) -> u64) -> bool {
        self.inputs.iter().all(|&(place, weight)| tokens(place) >= weight)
            && self.inhibitors.iter().all(|&(place, weight)| tokens(place) < weight)
    }

    pub(super) fn changes(&self) -> Vec<PlaceChange> {
        let weight = |arcs: &[(usize, u64)], place| {
            arcs.iter().find(|arc| arc.0 == place).map_or(0, |arc| arc.1)
        };
        let arcs = self.inputs.iter().chain(&self.outputs).map(|arc| arc.0);
        let mut places: Vec<usize> = arcs.chain(self.resets.iter().copied()).collect();
        places.sort_unstable();
        places.dedup();
        let changes = places.into_iter().map(|place| {
            let is_reset = self.resets.contains(&place);
            let taken = if is_reset { u64::MAX } else { weight(&self.inputs, place) };
            PlaceChange { place, taken, given: weight(&self.outputs, place) }
        });
        changes.filter(|change| change.taken != change.given).collect()
    }

    /// The places whose tokens a firing can change.
    pub fn changed_places(&self) -> impl Iterator<Item = usize> {
        self.changes().into_iter().map(|change| change.place)
    }

    /// The places that decide whether it is enabled.
    pub fn read_places(&self) -> impl Iterator<Item = usize> {
        self.inputs.iter().chain(&self.inhibitors).map(|arc| arc.0)
    }
}
