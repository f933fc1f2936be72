//! Deprecated names of the released API. Each public module re-exports its part.

pub mod campaign {
    /// Deprecated name.
    #[deprecated(note = "renamed to `CampaignReport`")]
    pub type Report<'a> = crate::campaign::CampaignReport<'a>;
}

pub mod findings {
    /// Deprecated name.
    #[deprecated(note = "renamed to `live_update`")]
    pub use crate::findings::live_update as news;
}

pub mod junit {
    /// Deprecated name.
    #[deprecated(note = "renamed to `TestCase`")]
    pub type Case = crate::junit::TestCase;
}

pub mod live {
    /// Deprecated name.
    #[deprecated(note = "renamed to `RunState`")]
    pub type Run = crate::html::live::RunState;
    /// Deprecated name.
    #[deprecated(note = "renamed to `PortCounters`")]
    pub type Port = crate::html::live::PortCounters;
    /// Deprecated name.
    #[deprecated(note = "renamed to `TestState`")]
    pub type Test = crate::html::live::TestState;
}

pub mod net {
    /// Deprecated name.
    #[deprecated(note = "renamed to `NetDiagram`")]
    pub type Drawing = crate::net::NetDiagram;
}

pub mod sequence {
    /// Deprecated name.
    #[deprecated(note = "renamed to `SequenceDiagram`")]
    pub type Sequence = crate::sequence::SequenceDiagram;
    /// Deprecated name.
    #[deprecated(note = "renamed to `DiagramRow`")]
    pub use crate::sequence::DiagramRow as Row;
}

pub mod timing {
    /// Deprecated name.
    #[deprecated(note = "renamed to `TimingDiagram`")]
    pub type Timing = crate::timing::TimingDiagram;
    /// Deprecated name.
    #[deprecated(note = "renamed to `TimingTrack`")]
    pub type Track = crate::timing::TimingTrack;
    /// Deprecated name.
    #[deprecated(note = "renamed to `TrackSample`")]
    pub type Sample = crate::timing::TrackSample;
    /// Deprecated name.
    #[deprecated(note = "renamed to `Marker`")]
    pub type Mark = crate::timing::Marker;
}
