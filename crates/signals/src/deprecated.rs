//! The names of release 0.1.0 that have changed since.

#![allow(missing_docs)]

use petriwire_wire::IoLayout;

use crate::{Address, BitField, CyclicFrame, Direction};

#[deprecated(note = "renamed to `RawValue`")]
pub use crate::RawValue as Raw;
#[deprecated(note = "renamed to `SubmodulePart`")]
pub use crate::SubmodulePart as Part;

#[deprecated(note = "renamed to `CyclicFrame`")]
pub type Cyclic<'a> = crate::CyclicFrame<'a>;
#[deprecated(note = "renamed to `CyclicDecoder`")]
pub type Layouts = crate::CyclicDecoder;
#[deprecated(note = "renamed to `BitField`")]
pub type Place = crate::BitField;
#[deprecated(note = "renamed to `WireSelector`")]
pub type WantedWire<'a> = crate::WireSelector<'a>;

impl Address {
    #[deprecated(note = "renamed to `restricted_to`")]
    pub fn narrowed(self, slot: Option<u16>, subslot: Option<u16>) -> Self {
        self.restricted_to(slot, subslot)
    }

    #[deprecated(note = "renamed to `bit_fields`")]
    pub fn places<'a>(&'a self, layout: &'a IoLayout) -> impl Iterator<Item = BitField> + 'a {
        self.bit_fields(layout)
    }

    #[deprecated(note = "renamed to `frame_direction`")]
    pub fn travels(&self) -> Direction {
        self.frame_direction()
    }
}

impl CyclicFrame<'_> {
    #[deprecated(note = "renamed to `is_accepted`")]
    pub fn counts(&self) -> bool {
        self.is_accepted()
    }

    #[deprecated(note = "renamed to `is_truncated`")]
    pub fn is_cut_short(&self) -> bool {
        self.is_truncated()
    }
}
