//! Released names of items that have been renamed.
#![allow(missing_docs)]

use crate::diagnosis::{Diagnosis, FindingUpdate};
use crate::{DeferredOutcome, Engine, NeededInput, Outcome, SignalListing};

pub mod root {
    use std::sync::Arc;

    use petriwire_scenario::Scenario;
    use petriwire_wire::{FieldTable, Frame};

    use crate::{Intake, SignalChange, SignalTracker};

    #[deprecated(note = "use an `Intake` with a `SignalTracker`")]
    pub struct SignalReader(Intake, SignalTracker);

    #[allow(deprecated)]
    impl SignalReader {
        pub fn new(scenario: &Arc<Scenario>, table: &Arc<FieldTable>) -> Self {
            Self(Intake::for_cyclic_data(table), SignalTracker::new(scenario))
        }

        pub fn learn_layout(&mut self, frame: Frame) {
            self.0.learn_layout(frame);
        }

        pub fn handle_frame(&mut self, frame: Frame) -> Vec<SignalChange> {
            let Some((cyclic, stations)) = self.0.receive_cyclic(frame) else { return Vec::new() };
            self.1.update(frame, &cyclic, stations)
        }

        pub fn absence(&self, signal: usize) -> Option<String> {
            self.1.why_missing(signal, self.0.stations())
        }

        pub fn ambiguity(&self) -> Option<&str> {
            self.1.ambiguity()
        }
    }

    #[deprecated(note = "renamed to `FieldChange`")]
    pub type Change = crate::FieldChange;
    #[deprecated(note = "renamed to `DeferredOutcome`")]
    pub type LaterOutcome = crate::DeferredOutcome;
    #[deprecated(note = "renamed to `LineLevel`")]
    pub type Level<'a> = crate::LineLevel<'a>;
    #[deprecated(note = "renamed to `SignalListing`")]
    pub type Listing = crate::SignalListing;
    #[deprecated(note = "renamed to `StepNote`")]
    pub type Note = crate::StepNote;
    #[deprecated(note = "renamed to `SignalSample`")]
    pub type Reading = crate::SignalSample;
    #[deprecated(note = "renamed to `SignalLocation`")]
    pub type Spot = crate::SignalLocation;
    #[deprecated(note = "renamed to `SignalTrack`")]
    pub type Track = crate::SignalTrack;
    #[deprecated(note = "renamed to `ResolvedActions`")]
    pub type Treatment = crate::ResolvedActions;
    #[deprecated(note = "renamed to `NeededInput`")]
    pub use crate::NeededInput as Needs;
    #[deprecated(note = "renamed to `StopReason`")]
    pub use crate::StopReason as Stop;
}

pub mod diagnosis {
    #[deprecated(note = "renamed to `DiagnosisReport`")]
    pub type Report = crate::diagnosis::DiagnosisReport;
    #[deprecated(note = "renamed to `CyclicStream`")]
    pub type Stream = crate::diagnosis::CyclicStream;
    #[deprecated(note = "renamed to `FindingUpdate`")]
    pub use crate::diagnosis::FindingUpdate as News;
}

impl Engine {
    #[deprecated(note = "renamed to `needed_input`")]
    pub fn needs(&self, test: usize) -> Option<NeededInput> {
        self.needed_input(test)
    }

    #[deprecated(note = "renamed to `take_outcome_deferred`")]
    pub fn take_outcome_later(&mut self, test: usize) -> Option<DeferredOutcome> {
        self.take_outcome_deferred(test)
    }
}

impl Outcome {
    #[deprecated(note = "renamed to `mark_inconclusive`")]
    pub fn spoil(&mut self, reason: impl Into<String>) {
        self.mark_inconclusive(reason)
    }
}

impl Diagnosis {
    #[deprecated(note = "renamed to `keep_updates`")]
    pub fn keep_news(&mut self) {
        self.keep_updates()
    }

    #[deprecated(note = "renamed to `poll_update`")]
    pub fn poll_news(&mut self) -> Option<FindingUpdate> {
        self.poll_update()
    }
}

impl SignalListing {
    #[deprecated(note = "renamed to `warnings`")]
    pub fn gaps(&self) -> Vec<String> {
        self.warnings()
    }
}
