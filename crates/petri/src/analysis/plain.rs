//! A place/transition net with weights, inhibitor arcs and reset arcs.

#[derive(Clone, Debug, Default)]
pub struct PtNet {
    pub places: Vec<PtPlace>,
    pub transitions: Vec<PtTransition>,
}

#[derive(Clone, Debug)]
pub struct PtPlace {
    pub name: String,
    pub tokens: u64,
}

/// Each list of arcs names a place at most once.
#[derive(Clone, Debug, Default)]
pub struct PtTransition {
    pub name: String,
    pub inputs: Vec<(usize, u64)>,
    pub outputs: Vec<(usize, u64)>,
    /// Each place must hold fewer tokens than this.
    pub inhibitors: Vec<(usize, u64)>,
    /// Emptied before the outputs are put.
    pub resets: Vec<usize>,
}

/// What a firing does to one place.
#[derive(Clone, Copy)]
pub(super) struct Effect {
    pub place: usize,
    taken: u64,
    given: u64,
}

impl Effect {
    #[inline]
    pub fn on(self, tokens: u64) -> u64 {
        tokens.saturating_sub(self.taken).saturating_add(self.given)
    }
}

impl PtTransition {
    #[inline]
    pub fn is_enabled(&self, tokens: impl Fn(usize) -> u64) -> bool {
        self.inputs.iter().all(|&(place, weight)| tokens(place) >= weight)
            && self.inhibitors.iter().all(|&(place, weight)| tokens(place) < weight)
    }

    pub(super) fn effects(&self) -> Vec<Effect> {
        let weight = |arcs: &[(usize, u64)], place| {
            arcs.iter().find(|arc| arc.0 == place).map_or(0, |arc| arc.1)
        };
        let arcs = self.inputs.iter().chain(&self.outputs).map(|arc| arc.0);
        let mut places: Vec<usize> = arcs.chain(self.resets.iter().copied()).collect();
        places.sort_unstable();
        places.dedup();
        let effects = places.into_iter().map(|place| Effect {
            place,
            taken: if self.resets.contains(&place) {
                u64::MAX
            } else {
                weight(&self.inputs, place)
            },
            given: weight(&self.outputs, place),
        });
        effects.filter(|effect| effect.taken != effect.given).collect()
    }

    /// The places whose tokens a firing can change.
    pub fn changed_places(&self) -> impl Iterator<Item = usize> {
        self.effects().into_iter().map(|effect| effect.place)
    }

    /// The places that decide whether it is enabled.
    pub fn read_places(&self) -> impl Iterator<Item = usize> {
        self.inputs.iter().chain(&self.inhibitors).map(|arc| arc.0)
    }
}
