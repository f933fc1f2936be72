//! Filter functions whose result comes from the engine's state, not from the current frame.

use petriwire_wire::Value;
use strum::{EnumString, VariantNames};

use crate::filter::types::Type;

/// A filter function that a [`QueryHandler`] computes. Its name in a filter is the variant's name
/// in snake case. Stations are given by MAC address. The order matters: the variants from `Elapsed`
/// on are available only in a finding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, EnumString, VariantNames)]
#[strum(serialize_all = "snake_case")]
pub enum Query {
    /// The interface MAC address that belongs to a port MAC address.
    InterfaceOf,
    /// A station's name.
    NameOf,
    /// The known station name that is most similar to a string.
    NearestName,
    /// The station names seen so far.
    KnownNames,
    /// Whether a `station` line describes the station.
    IsPlanned,
    /// The name in its `station` line.
    PlannedName,
    /// The MAC address in its `station` line.
    PlannedMac,
    /// The IP address in its `station` line.
    PlannedIp,
    /// The vendor ID in its `station` line.
    PlannedVendor,
    /// The device ID in its `station` line.
    PlannedDevice,
    /// The name that `cable` lines give to a station's port.
    PlannedPort,
    /// A station's ports in the `cable` lines.
    PlannedPorts,
    /// The other end of a port's planned cable.
    PlannedPeer,
    /// Whether there are `cable` lines.
    HasCables,
    /// Whether every expected station has sent a frame.
    AllHeard,
    /// The expected stations that have sent no frame.
    Unheard,
    /// The time since the trigger.
    Elapsed,
    /// The time since the last step.
    Waited,
    /// The longest time without any frame since the last step.
    Blackout,
    /// The number of the frame that came after its deadline.
    Late,
    /// How often a label's steps fired.
    Times,
    /// The same count in words.
    HowOften,
    /// The cycle time of the cyclic data from one station to another.
    Cycle,
    /// The time since the last frame of that cyclic data.
    Silence,
    /// The latest changes in the cyclic data between two stations.
    LastChanges,
    /// The actions that a running test applied to the frames of two stations.
    Interference,
}

/// Computes queries while a filter is evaluated.
pub trait QueryHandler {
    /// `arguments` has the first value of each argument. An empty result means "not known".
    fn answer(&self, query: Query, arguments: &[Value]) -> Vec<Value<'static>>;
}

impl Query {
    /// The argument types, the result type, and a description of the arguments.
    pub(super) fn signature(self) -> (&'static [Type], Type, &'static str) {
        use Type::{Bool, Int, Ipv4, Mac, Text, Time};
        let without_arguments = |result| (&[][..], result, "no argument");
        let of_station = |result| (&[Mac][..], result, "one MAC address");
        let of_pair = |result| (&[Mac, Mac][..], result, "two MAC addresses");
        match self {
            Self::KnownNames | Self::Unheard => without_arguments(Text),
            Self::HasCables | Self::AllHeard => without_arguments(Bool),
            Self::Elapsed | Self::Waited | Self::Blackout => without_arguments(Time),
            Self::Late => without_arguments(Int),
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

    /// Whether it is available only in a finding, and not in a step.
    pub(crate) fn needs_finding(self) -> bool {
        self >= Self::Elapsed
    }
}
