//! Deprecated names of public items.

use std::ops::{Range, RangeInclusive};

use crate::build::rpc::{Call, PacketType};
use crate::{
    Decoder, Field, FieldId, FieldTable, IdentityClaim, MessageDelivery, Packet, TrafficClasses,
    Value,
};

#[deprecated(note = "renamed to `IdentityClaim`")]
pub use crate::IdentityClaim as Claim;
#[deprecated(note = "renamed to `MessageDelivery`")]
pub use crate::MessageDelivery as Messages;

/// Deprecated name of [`TrafficClass`](crate::TrafficClass).
#[deprecated(note = "renamed to `TrafficClass`")]
pub type Carrier = crate::TrafficClass;
/// Deprecated name of [`TrafficClasses`].
#[deprecated(note = "renamed to `TrafficClasses`")]
pub type Carriers = TrafficClasses;
/// Deprecated name of [`FragmentInfo`](crate::FragmentInfo).
#[deprecated(note = "renamed to `FragmentInfo`")]
pub type Fragment = crate::FragmentInfo;
/// Deprecated name of [`FieldLayout`](crate::FieldLayout).
#[deprecated(note = "renamed to `FieldLayout`")]
pub type Slot = crate::FieldLayout;

impl Decoder {
    /// Deprecated name of [`Self::set_message_delivery`].
    #[deprecated(note = "renamed to `set_message_delivery`")]
    #[inline]
    pub fn give_messages(&mut self, delivery: MessageDelivery) {
        self.set_message_delivery(delivery)
    }
}

impl Field {
    /// Deprecated name of [`Self::value_name`].
    #[deprecated(note = "renamed to `value_name`")]
    #[inline]
    pub fn meaning(&self, value: &Value) -> Option<&str> {
        self.value_name(value)
    }
}

impl FieldTable {
    /// Deprecated name of [`Self::traffic_classes`].
    #[deprecated(note = "renamed to `traffic_classes`")]
    #[inline]
    pub fn carriers(&self, id: FieldId) -> TrafficClasses {
        self.traffic_classes(id)
    }

    /// Deprecated name of [`Self::traffic_classes_where`].
    #[deprecated(note = "renamed to `traffic_classes_where`")]
    #[inline]
    pub fn carriers_where(&self, id: FieldId, values: RangeInclusive<i128>) -> TrafficClasses {
        self.traffic_classes_where(id, values)
    }
}

impl<'a> Packet<'a> {
    /// Deprecated name of [`Self::traffic_class`].
    #[deprecated(note = "renamed to `traffic_class`")]
    #[inline]
    pub fn carrier(&self) -> (u16, u16) {
        self.traffic_class()
    }

    /// Deprecated name of [`Self::identity_claims`].
    #[deprecated(note = "renamed to `identity_claims`")]
    #[inline]
    pub fn claims(&self) -> &'a [IdentityClaim] {
        self.identity_claims()
    }

    /// Deprecated name of [`Self::is_field_complete`].
    #[deprecated(note = "renamed to `is_field_complete`")]
    #[inline]
    pub fn is_settled(&self, id: FieldId) -> bool {
        self.is_field_complete(id)
    }

    /// Deprecated name of [`Self::retransmitted_range`].
    #[deprecated(note = "renamed to `retransmitted_range`")]
    #[inline]
    pub fn repeat(&self) -> Option<Range<i64>> {
        self.retransmitted_range()
    }
}

impl Call {
    /// Deprecated name of [`Self::reversed`].
    #[deprecated(note = "renamed to `reversed`")]
    #[inline]
    pub fn answered(self) -> Self {
        self.reversed()
    }

    /// Deprecated name of [`Self::without_body`].
    #[deprecated(note = "renamed to `without_body`")]
    #[inline]
    pub fn bare(&self, kind: PacketType) -> Vec<u8> {
        self.without_body(kind)
    }
}
