//! Assigns each test the layouts that follow from the Connects as that test forwarded them.

use std::sync::Arc;

use petriwire_scenario::Scenario;
use petriwire_signals::CyclicDecoder;
use petriwire_wire::{FieldTable, Frame};

use super::outbox::{Decision, Transmit};
use crate::intake::IPV4;

const UDP: u16 = 17;

/// What one running test did with an IP frame.
pub(crate) struct ForwardedFrames {
    pub test: usize,
    pub decision: Decision,
    pub sent: Vec<Transmit>,
}

/// Says which of the intake's layout decoders each test uses.
///
/// Decoder 0 is shared. A test that may rewrite a Connect has its own, because in a replay the
/// other tests must not see what it does.
pub(crate) struct LayoutAssignment {
    /// By test; `None` if it needs no layouts.
    decoders: Vec<Option<usize>>,
}

impl LayoutAssignment {
    pub fn new(scenarios: &[Arc<Scenario>], table: &FieldTable) -> Self {
        let mut last = 0;
        let choose = |scenario: &Arc<Scenario>| {
            scenario.needs_layouts(table).then(|| {
                let has_own = scenario.modified_traffic(table).contains(IPV4, UDP);
                last += usize::from(has_own);
                if has_own { last } else { 0 }
            })
        };
        Self { decoders: scenarios.iter().map(choose).collect() }
    }

    pub fn decoder_count(&self) -> usize {
        self.decoders.iter().flatten().max().map_or(0, |last| last + 1)
    }

    #[inline]
    pub fn decoder_of(&self, test: usize) -> Option<usize> {
        *self.decoders.get(test)?
    }

    /// Gives each decoder the frame as its test forwarded it. If only one test runs, as on the
    /// bridge, its frames are the real ones and count for all.
    pub fn learn(&self, layouts: &mut [CyclicDecoder], arrived: Frame, tests: &[ForwardedFrames]) {
        for (index, layouts) in layouts.iter_mut().enumerate() {
            let decisive = tests.iter().find(|one| {
                tests.len() == 1 || index > 0 && self.decoders[one.test] == Some(index)
            });
            let sent = decisive.iter().flat_map(|one| &one.sent).map(Transmit::frame);
            let is_forwarded = decisive.is_none_or(|one| one.decision == Decision::Forward);
            for frame in sent.chain(is_forwarded.then_some(arrived)) {
                layouts.read(frame);
            }
        }
    }
}
