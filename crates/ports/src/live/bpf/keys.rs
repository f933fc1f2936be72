//! The keys of the [`ControlMap`](super::ControlMap).
//!
//! A frame's class is its PROFINET frame ID, its IPv4 protocol, or else its EtherType. Each class
//! has an entry, and is diverted while that is not zero. The entry holds [`DIVERT_BIT`], plus the
//! number of diverted frames that are not yet sent. So the kernel forwards a class again only when
//! no earlier frame of it can be overtaken.

use std::ops::RangeInclusive;

use crate::live::offload::IPV4;

pub(super) const PROFINET: u16 = 0x8892;
pub const DIVERT_BIT: u64 = 1 << 63;

// The keys below `FRAME_IDS` are the EtherTypes.
pub(super) const FRAME_IDS: u32 = 0x1_0000;
pub(super) const IP_PROTOCOLS: u32 = 0x2_0000;
/// The class of frames with more VLAN tags than the program skips.
pub const UNCLASSIFIED: u32 = IP_PROTOCOLS + 0x100;
/// Counts the frames that were not copied because the ring was full.
pub const MISSED: u32 = UNCLASSIFIED + 8;
/// Not zero while the reader sleeps, and must be woken for a diverted frame.
pub const READER_ASLEEP: u32 = MISSED + 8;
pub const COUNT: u32 = READER_ASLEEP + 1;

/// The classes that [`DivertFilter::divert`](crate::live::DivertFilter::divert) describes.
pub fn classes(ether_type: u16, selector: RangeInclusive<u16>) -> RangeInclusive<u32> {
    let (first, last) = (u32::from(*selector.start()), u32::from(*selector.end()));
    match ether_type {
        PROFINET => FRAME_IDS + first..=FRAME_IDS + last,
        IPV4 => IP_PROTOCOLS + first..=IP_PROTOCOLS + last.min(0xff),
        _ => ether_type.into()..=ether_type.into(),
    }
}
