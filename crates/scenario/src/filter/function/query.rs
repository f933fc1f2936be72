//! The functions that ask about the cable, beyond the frame in hand.

use petriwire_wire::Value;

use crate::filter::values::Type;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Query {
    InterfaceOf,
    NameOf,
    NearestName,
    KnownNames,
    IsPlanned,
    PlannedName,
    PlannedMac,
    PlannedIp,
    PlannedVendor,
    PlannedDevice,
    PlannedPort,
    PlannedPorts,
    PlannedPeer,
    HasCables,
    AllHeard,
    Unheard,
    Elapsed,
    Waited,
    Blackout,
    Late,
    Times,
    HowOften,
    Cycle,
    Silence,
    LastChanges,
    Interference,
}

/// What answers the questions.
pub trait QueryHandler {
    /// No value means that the answer is not known.
    fn answer(&self, query: Query, arguments: &[Value]) -> Vec<Value<'static>>;
}

impl Query {
    /// What it takes, what it gives, and the former in words.
    pub(super) fn signature(self) -> (&'static [Type], Type, &'static str) {
        use Type::{Bool, Int, Ipv4, Mac, Text, Time};
        let of_nothing = |gives| (&[][..], gives, "no argument");
        let of_station = |gives| (&[Mac][..], gives, "one MAC address");
        let of_pair = |gives| (&[Mac, Mac][..], gives, "two MAC addresses");
        match self {
            Self::KnownNames | Self::Unheard => of_nothing(Text),
            Self::HasCables | Self::AllHeard => of_nothing(Bool),
            Self::Elapsed | Self::Waited | Self::Blackout => of_nothing(Time),
            Self::Late => of_nothing(Int),
            Self::InterfaceOf | Self::PlannedMac => of_station(Mac),
            Self::NameOf | Self::PlannedName | Self::PlannedPorts => of_station(Text),
            Self::IsPlanned => of_station(Bool),
            Self::PlannedIp => of_station(Ipv4),
            Self::PlannedVendor | Self::PlannedDevice => of_station(Int),
            Self::Cycle | Self::Silence => of_pair(Time),
            Self::LastChanges | Self::Interference => of_pair(Text),
            Self::NearestName | Self::PlannedPeer => (&[Text], Text, "one string"),
            Self::PlannedPort => (&[Mac, Text], Text, "a MAC address and the name of a port"),
            Self::Times => (&[Int], Int, "one label"),
            Self::HowOften => (&[Int], Text, "one label"),
        }
    }

    /// Whether only a finding can answer it.
    pub(crate) fn needs_finding(self) -> bool {
        use Query::*;
        matches!(
            self,
            Elapsed
                | Waited
                | Blackout
                | Late
                | Times
                | HowOften
                | Cycle
                | Silence
                | LastChanges
                | Interference
        )
    }
}
