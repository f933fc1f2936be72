//! The names of release 0.1.0 that have changed since.

#![allow(missing_docs)]

use petriwire_signals::RawValue;
use petriwire_wire::{FieldTable, Packet, TrafficClasses};

use crate::{
    Condition, EvalContext, Expr, ParticipantId, ParticipantRef, Query, QueryHandler, Rule,
    Scenario, Signal, Step,
};

#[deprecated(note = "renamed to `DiagnosticLevel`")]
pub use crate::DiagnosticLevel as Level;
#[deprecated(note = "renamed to `ParticipantAttribute`")]
pub use crate::ParticipantAttribute as Aspect;
#[deprecated(note = "renamed to `Query`")]
pub use crate::Query as Question;
#[deprecated(note = "renamed to `QueryHandler`")]
pub use crate::QueryHandler as Surroundings;
#[deprecated(note = "renamed to `SignalSource`")]
pub use crate::SignalSource as Source;
#[deprecated(note = "renamed to `StationSelector`")]
pub use crate::StationSelector as Selector;
#[deprecated(note = "renamed to `TemplatePart`")]
pub use crate::TemplatePart as Piece;
#[deprecated(note = "renamed to `closest_match`")]
pub use crate::closest_match as nearest;

#[deprecated(note = "renamed to `LoopBounds`")]
pub type Bounds = crate::LoopBounds;
#[deprecated(note = "renamed to `CapturedValues`")]
pub type Kept = crate::CapturedValues;
#[deprecated(note = "renamed to `ParticipantRef`")]
pub type Party = crate::ParticipantRef;
#[deprecated(note = "renamed to `FrameLookup`")]
pub type Recall = crate::FrameLookup;
#[deprecated(note = "renamed to `EvalContext`")]
pub type Scope<'a> = crate::EvalContext<'a>;
#[deprecated(note = "renamed to `Span`")]
pub type Site = crate::Span;
#[deprecated(note = "renamed to `PlannedStructure`")]
pub type Structure = crate::PlannedStructure;
#[deprecated(note = "renamed to `CampaignHints`")]
pub type WhenNotes = crate::CampaignHints;

impl Condition {
    #[deprecated(note = "renamed to `traffic_classes`")]
    pub fn carriers(&self, table: &FieldTable) -> TrafficClasses {
        self.traffic_classes(table)
    }

    #[deprecated(note = "renamed to `any_subexpr`")]
    pub fn reads(&self, test: &impl Fn(&Expr) -> bool) -> bool {
        self.any_subexpr(test)
    }
}

impl<'a> EvalContext<'a> {
    #[deprecated(note = "renamed to `for_packet`")]
    pub fn of(packet: &'a Packet<'a>) -> Self {
        Self::for_packet(packet)
    }

    #[deprecated(note = "renamed to `with_query_handler`")]
    pub fn within(self, handler: &'a dyn QueryHandler) -> Self {
        self.with_query_handler(handler)
    }
}

impl Expr {
    #[deprecated(note = "renamed to `query`")]
    pub fn question(&self) -> Option<Query> {
        self.query()
    }

    #[deprecated(note = "renamed to `any_subexpr`")]
    pub fn reads(&self, test: &impl Fn(&Self) -> bool) -> bool {
        self.any_subexpr(test)
    }
}

impl Rule {
    #[deprecated(note = "renamed to `uses_participant`")]
    pub fn casts(&self, id: ParticipantId) -> bool {
        self.uses_participant(id)
    }
}

impl Scenario {
    #[deprecated(note = "renamed to `affected_traffic`")]
    pub fn touched(&self) -> TrafficClasses {
        self.affected_traffic()
    }

    #[deprecated(note = "renamed to `observed_traffic`")]
    pub fn seen(&self) -> &TrafficClasses {
        self.observed_traffic()
    }

    #[deprecated(note = "renamed to `modified_traffic`")]
    pub fn modified(&self, table: &FieldTable) -> TrafficClasses {
        self.modified_traffic(table)
    }

    #[deprecated(note = "renamed to `participant_name`")]
    pub fn party_name(&self, participant: ParticipantRef) -> &str {
        self.participant_name(participant)
    }
}

impl Signal {
    #[deprecated(note = "renamed to `display_value`")]
    pub fn shown(&self, raw: RawValue) -> RawValue {
        self.display_value(raw)
    }
}

impl Step {
    #[deprecated(note = "renamed to `changes_traffic`")]
    pub fn acts(&self) -> bool {
        self.changes_traffic()
    }

    #[deprecated(note = "renamed to `traffic_classes`")]
    pub fn carriers(&self, terms: usize, table: &FieldTable) -> TrafficClasses {
        self.traffic_classes(terms, table)
    }
}
