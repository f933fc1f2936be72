//! Markings and the firing rule.

use smallvec::SmallVec;

use crate::{
    BranchId, Net, PlaceId, PlaceKind, QuantityId, Result, Time, Transition, TransitionId,
    TransitionTiming, Watch, Weight,
};

/// The time of a token whose time does not matter.
pub(crate) const LONG_AGO: Time = Time::MIN;

/// The tokens on one place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Token {
    /// Where they lie.
    pub place: PlaceId,
    /// At least 1.
    pub count: u64,
    /// The time that they carry, see [`PlaceKind`]. `Time::MIN` where nothing reads it.
    pub time: Time,
}

/// The tokens of a net. Only marked places are stored, so its size does not depend on the net's.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub struct Marking(pub(crate) SmallVec<[Token; 4]>);

impl Clone for Marking {
    fn clone(&self) -> Self {
        Self(SmallVec::from_slice(&self.0))
    }
}

impl Marking {
    /// One token, with the time `now`, on the start of a branch.
    pub fn start(net: &Net, branch: BranchId, now: Time) -> Self {
        let mut marking = Self::default();
        marking.put(net, net.branch(branch).start, 1, now);
        marking
    }

    /// One entry for each marked place, in the order of their ids.
    pub fn tokens(&self) -> &[Token] {
        &self.0
    }

    /// `None` if the place is empty.
    pub fn get(&self, place: PlaceId) -> Option<&Token> {
        self.0.iter().find(|token| token.place == place)
    }

    /// Whether all inputs are marked and all inhibitors are empty. Time is not considered.
    pub fn enables(&self, transition: &Transition) -> bool {
        transition.inputs.iter().all(|&place| self.get(place).is_some())
            && transition.inhibitors.iter().all(|&place| self.get(place).is_none())
    }

    /// Fires an enabled transition and returns the time that its output tokens carry: `now` for a
    /// step, otherwise the latest time of its input tokens, plus its delay.
    ///
    /// An error from `quantity` leaves the marking half changed.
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

    /// Fires with every duration taken as 0. `count` is asked only for the weights of arcs.
    pub(crate) fn fire_untimed(
        &mut self,
        net: &Net,
        id: TransitionId,
        now: Option<Time>,
        count: &mut impl FnMut(QuantityId) -> Result<i64>,
    ) -> Result<Time> {
        let transition = net.transition(id);
        self.fire(net, transition, now, &mut |id| match transition.timing {
            TransitionTiming::Delay(time) | TransitionTiming::StartPeriod(_, time)
                if time == id =>
            {
                Ok(0)
            }
            _ => count(id),
        })
    }

    pub(crate) fn time_on(&self, place: PlaceId) -> Time {
        self.get(place).map_or(LONG_AGO, |token| token.time)
    }

    /// Whether a token lies between the watch's entry and its exit.
    pub(crate) fn is_inside(&self, watch: &Watch) -> bool {
        self.0.iter().any(|token| watch.places.contains(&token.place))
    }

    /// The control tokens in a branch and in the branches that it has forked.
    pub(crate) fn control_tokens(
        &self,
        net: &Net,
        outer: BranchId,
    ) -> impl Iterator<Item = (BranchId, PlaceId)> {
        self.0.iter().filter_map(move |token| match net.place(token.place).holds {
            PlaceKind::Control(branch) if net.is_inside(branch, outer) => {
                Some((branch, token.place))
            }
            _ => None,
        })
    }
}
