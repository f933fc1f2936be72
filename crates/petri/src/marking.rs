//! Where the tokens are, and how one transition moves them.

use smallvec::SmallVec;

use crate::Time;
use crate::net::{
    BranchId, Net, PlaceId, PlaceKind, QuantityId, Transition, TransitionTiming, Weight,
};

/// The time of a token whose time does not matter.
pub(crate) const LONG_AGO: Time = Time::MIN;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Token {
    pub place: PlaceId,
    pub count: u64,
    pub time: Time,
}

/// The marked places, in order.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub struct Marking(pub(crate) SmallVec<[Token; 4]>);

impl Clone for Marking {
    fn clone(&self) -> Self {
        Self(SmallVec::from_slice(&self.0))
    }
}

impl Marking {
    /// One token on the start of a lane.
    pub fn start(net: &Net, lane: BranchId, now: Time) -> Self {
        let mut marking = Self::default();
        marking.put(net, net.branch(lane).start, 1, now);
        marking
    }

    pub fn tokens(&self) -> &[Token] {
        &self.0
    }

    pub fn get(&self, place: PlaceId) -> Option<&Token> {
        self.0.iter().find(|token| token.place == place)
    }

    pub fn enables(&self, transition: &Transition) -> bool {
        transition.inputs.iter().all(|&place| self.get(place).is_some())
            && transition.inhibitors.iter().all(|&place| self.get(place).is_none())
    }

    /// Fires an enabled transition and gives the time that its tokens carry on: `now` for a step,
    /// else the latest of those that it took, plus its delay.
    pub fn fire<E>(
        &mut self,
        net: &Net,
        transition: &Transition,
        now: Option<Time>,
        quantity: &mut impl FnMut(QuantityId) -> Result<i64, E>,
    ) -> Result<Time, E> {
        let arrived = transition.inputs.iter().map(|&place| self.take(place)).max();
        let mut time = now.or(arrived).unwrap_or(LONG_AGO);
        if let TransitionTiming::Delay(delay) = transition.timing {
            time = time.saturating_add(quantity(delay)?);
        }
        if !transition.resets.is_empty() {
            self.0.retain(|token| !transition.resets.contains(&token.place));
        }
        for &(place, weight) in &transition.outputs {
            let count = match weight {
                Weight::Fixed(count) => count,
                Weight::Computed(id) => quantity(id)?.max(0).unsigned_abs(),
            };
            let carried = match transition.timing {
                TransitionTiming::StartPeriod(period, length) if period == place => {
                    time.saturating_add(quantity(length)?)
                }
                _ => time,
            };
            self.put(net, place, count, carried);
        }
        Ok(time)
    }

    fn take(&mut self, place: PlaceId) -> Time {
        let Some(at) = self.0.iter().position(|token| token.place == place) else {
            return LONG_AGO;
        };
        let token = &mut self.0[at];
        let time = token.time;
        token.count -= 1;
        if token.count == 0 {
            self.0.remove(at);
        }
        time
    }

    fn put(&mut self, net: &Net, place: PlaceId, count: u64, time: Time) {
        if count == 0 {
            return;
        }
        let time = if net.place(place).keeps_time { time } else { LONG_AGO };
        let at = self.0.iter().take_while(|token| token.place < place).count();
        match self.0.get_mut(at) {
            Some(token) if token.place == place => token.count = token.count.saturating_add(count),
            _ => self.0.insert(at, Token { place, count, time }),
        }
    }

    /// The control tokens in a lane and in those that it has forked.
    pub(crate) fn inside(
        &self,
        net: &Net,
        outer: BranchId,
    ) -> impl Iterator<Item = (BranchId, PlaceId)> {
        self.0.iter().filter_map(move |token| match net.place(token.place).holds {
            PlaceKind::Control(lane) if net.is_inside(lane, outer) => Some((lane, token.place)),
            _ => None,
        })
    }
}
