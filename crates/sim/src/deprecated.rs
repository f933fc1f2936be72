//! Deprecated names of public items.

#[deprecated(note = "moved to `petriwire_wire::build::rpc`")]
pub use petriwire_wire::build::rpc::CLIENT_PORT;

#[deprecated(note = "renamed to `PeerEvent`")]
pub use crate::PeerEvent as Event;

/// Deprecated name of [`PeerOutput`](crate::PeerOutput).
#[deprecated(note = "renamed to `PeerOutput`")]
pub type Output = crate::PeerOutput;

/// Deprecated path of [`petriwire_wire::build`].
#[deprecated(note = "moved to `petriwire_wire::build`")]
pub mod frames {
    pub use petriwire_wire::build::{
        Ip, Mac, OK, PnioStatus as Status, StationAddress as Address, Uuid, rt,
    };

    /// Deprecated path of [`petriwire_wire::build::connect`].
    pub mod connect {
        pub use petriwire_wire::build::connect::{
            CycleTiming as Timing, IoDirection as Direction, IocrEntry as Place, *,
        };
    }

    /// Deprecated path of [`petriwire_wire::build::dcp`].
    pub mod dcp {
        pub use petriwire_wire::build::dcp::{OptionId as Property, *};
    }

    /// Deprecated path of [`petriwire_wire::build::link`].
    pub mod link {
        pub use petriwire_wire::build::link::{UdpEndpoints as Route, *};
    }

    /// Deprecated path of [`petriwire_wire::build::rpc`].
    pub mod rpc {
        pub use petriwire_wire::build::rpc::{PacketType as Kind, *};
    }

    /// Deprecated path of [`petriwire_wire::build::services`].
    pub mod services {
        pub use petriwire_wire::build::services::{
            ControlCommand as Control, RecordHeader as Record, *,
        };
    }
}
