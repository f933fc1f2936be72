//! Keeps, for each test, the layouts that follow from the Connects as that test forwarded them.

use std::sync::Arc;

use petriwire_scenario::Scenario;
use petriwire_signals::CyclicDecoder;
use petriwire_wire::{FieldTable, Frame};

use crate::engine::Decision;
use crate::outbox::Transmit;

pub(crate) const IPV4: u16 = 0x0800;
const UDP: u16 = 17;

#[derive(Default)]
pub(crate) struct Surveys {
    /// The first is shared. A test that may rewrite a Connect has its own, because in a replay the
    /// other tests must not see what it does.
    layouts: Vec<CyclicDecoder>,
    /// By test; empty if none needs any.
    chosen: Vec<Option<usize>>,
}

impl Surveys {
    pub fn new(scenarios: &[Arc<Scenario>], table: &Arc<FieldTable>) -> Self {
        if !scenarios.iter().any(|scenario| scenario.needs_layouts(table)) {
            return Self::default();
        }
        let mut layouts = vec![CyclicDecoder::new(table)];
        let choose = |scenario: &Arc<Scenario>| {
            scenario.needs_layouts(table).then(|| {
                let has_own = scenario.modified_traffic(table).contains(IPV4, UDP);
                layouts.extend(has_own.then(|| CyclicDecoder::new(table)));
                if has_own { layouts.len() - 1 } else { 0 }
            })
        };
        Self { chosen: scenarios.iter().map(choose).collect(), layouts }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.layouts.is_empty()
    }

    #[inline]
    pub fn of(&mut self, test: usize) -> Option<&mut CyclicDecoder> {
        Some(&mut self.layouts[(*self.chosen.get(test)?)?])
    }

    pub fn learn_everywhere(&mut self, frame: Frame) {
        for layouts in &mut self.layouts {
            layouts.read(frame);
        }
    }

    /// `treated` holds, for each test that is running, what it has sent and what it decided.
    pub fn learn(&mut self, arrived: Frame, treated: &[(usize, Vec<Transmit>, Decision)]) {
        for (index, layouts) in self.layouts.iter_mut().enumerate() {
            let is_decisive =
                |test: usize| treated.len() == 1 || index > 0 && self.chosen[test] == Some(index);
            let (sent, decision) = match treated.iter().find(|(test, ..)| is_decisive(*test)) {
                Some((_, sent, decision)) => (&sent[..], *decision),
                None => (&[][..], Decision::Forward),
            };
            let as_it_came = (decision == Decision::Forward).then_some(arrived);
            for frame in sent.iter().map(Transmit::frame).chain(as_it_came) {
                layouts.read(frame);
            }
        }
    }
}
