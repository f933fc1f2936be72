//! The fast path for cyclic data: a frame reuses the result of the previous frame of its stream.

use super::Monitor;
use crate::diagnosis::instances::{CachedMatch, pair_bucket};
use crate::diagnosis::view::PlantView;
use crate::intake::Observation;
use crate::matching::Incoming;

impl Monitor {
    /// Gives a message to the rules, through the fast path if it is cyclic data.
    #[inline(always)]
    pub fn handle_observation(&mut self, observation: &Observation, view: &PlantView) {
        let Observation { packet, now, endpoints, .. } = *observation;
        let Some(stream) = observation.stream.map(|position| position.stream as usize) else {
            self.handle_message(&Incoming::new(observation, 0), view, &mut CachedMatch::default());
            return;
        };
        if stream == self.cached_matches.len() {
            self.cached_matches.push(CachedMatch::default());
        }
        let fingerprint = self.index.fingerprint.of(packet);
        let cached = &mut self.cached_matches[stream];
        if !self.instances.apply_cached(cached, fingerprint, packet.frame().number, now) {
            let pair = pair_bucket(endpoints.stations());
            let epoch = self.instances.epoch_of(pair);
            let mut cached = CachedMatch { fingerprint, pair, epoch, ..std::mem::take(cached) };
            self.handle_message(&Incoming::new(observation, 0), view, &mut cached);
            self.cached_matches[stream] = cached;
        }
    }
}
