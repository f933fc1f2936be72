//! Traffic classes: sets of frames, described in terms that a kernel filter can test.

use std::ops::RangeInclusive;

use crate::protocols::pn_rt::{IRT_IDS, RT_IDS};

pub(crate) mod ether_type {
    pub const IPV4: u16 = 0x0800;
    pub const ARP: u16 = 0x0806;
    pub const IPV6: u16 = 0x86dd;
    pub const MRP: u16 = 0x88e3;
    pub const PROFINET: u16 = 0x8892;
    pub const ETHERCAT: u16 = 0x88a4;
    pub const GEONETWORKING: u16 = 0x8947;
    pub const LLDP: u16 = 0x88cc;
}

/// The frames with one EtherType and a range of selector values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TrafficClass {
    /// The EtherType after any VLAN tags.
    pub ether_type: u16,
    /// Frame IDs for PROFINET, IP protocol numbers for IPv4, and otherwise `0..=0xffff`.
    pub selector: RangeInclusive<u16>,
}

impl TrafficClass {
    pub(crate) const fn all_of(ether_type: u16) -> Self {
        Self { ether_type, selector: 0..=u16::MAX }
    }

    pub(crate) const fn ipv4(protocol: u8) -> Self {
        Self { ether_type: ether_type::IPV4, selector: protocol as u16..=protocol as u16 }
    }

    pub(crate) const fn profinet(frame_ids: RangeInclusive<u16>) -> Self {
        Self { ether_type: ether_type::PROFINET, selector: frame_ids }
    }
}

/// A set of traffic classes. Collect [`TrafficClass`] values to make one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TrafficClasses(
    /// Sorted; adjacent and overlapping ranges are merged. `None` is every frame.
    Option<Vec<TrafficClass>>,
);

impl TrafficClasses {
    /// The set of all frames.
    pub fn any() -> Self {
        Self(None)
    }

    /// The empty set.
    pub fn none() -> Self {
        Self(Some(Vec::new()))
    }

    /// PROFINET cyclic data (RT and IRT): the frames for which
    /// [`Packet::is_cyclic`](crate::Packet::is_cyclic) is true.
    pub fn cyclic() -> Self {
        [IRT_IDS, RT_IDS].into_iter().map(TrafficClass::profinet).collect()
    }

    /// True for the set of all frames.
    pub fn is_any(&self) -> bool {
        self.0.is_none()
    }

    /// True for the empty set.
    pub fn is_none(&self) -> bool {
        self.0.as_ref().is_some_and(Vec::is_empty)
    }

    /// The classes, sorted. Also empty for [`Self::any`], so check [`Self::is_any`] first.
    pub fn iter(&self) -> impl Iterator<Item = TrafficClass> {
        self.0.iter().flatten().cloned()
    }

    /// Tests the pair that [`Packet::traffic_class`](crate::Packet::traffic_class) gives.
    #[inline]
    pub fn contains(&self, ether_type: u16, selector: u16) -> bool {
        self.0.as_ref().is_none_or(|list| {
            list.iter().any(|c| c.ether_type == ether_type && c.selector.contains(&selector))
        })
    }

    /// The frames that are in either set.
    pub fn union(&self, other: &Self) -> Self {
        if self.is_any() || other.is_any() {
            return Self::any();
        }
        self.iter().chain(other.iter()).collect()
    }

    /// The frames that are in both sets.
    pub fn intersection(&self, other: &Self) -> Self {
        let (Some(ours), Some(theirs)) = (&self.0, &other.0) else {
            return if self.is_any() { other.clone() } else { self.clone() };
        };
        let pairs = ours.iter().flat_map(|a| theirs.iter().map(move |b| (a, b)));
        pairs
            .filter(|(a, b)| a.ether_type == b.ether_type)
            .map(|(a, b)| TrafficClass {
                ether_type: a.ether_type,
                selector: *a.selector.start().max(b.selector.start())
                    ..=*a.selector.end().min(b.selector.end()),
            })
            .collect()
    }
}

impl FromIterator<TrafficClass> for TrafficClasses {
    fn from_iter<I: IntoIterator<Item = TrafficClass>>(classes: I) -> Self {
        let mut list: Vec<_> = classes.into_iter().filter(|c| !c.selector.is_empty()).collect();
        list.sort_by_key(|class| (class.ether_type, *class.selector.start()));
        list.dedup_by(|next, kept| {
            let (start, end) = kept.selector.clone().into_inner();
            let touches = next.ether_type == kept.ether_type
                && *next.selector.start() <= end.saturating_add(1);
            if touches {
                kept.selector = start..=end.max(*next.selector.end());
            }
            touches
        });
        Self(Some(list))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_merge_and_intersect() {
        let ids = |range| TrafficClasses::from_iter([TrafficClass::profinet(range)]);
        assert_eq!(ids(1..=4).union(&ids(5..=9)), ids(1..=9));
        assert_eq!(ids(1..=6).intersection(&ids(5..=9)), ids(5..=6));
        assert!(ids(1..=4).intersection(&ids(5..=9)).is_none());
        assert_eq!(TrafficClasses::any().intersection(&ids(1..=2)), ids(1..=2));
        assert!(TrafficClasses::any().union(&ids(1..=2)).is_any());
    }
}
