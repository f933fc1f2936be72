//! Shows a game a frame as a test does, and notes what the game itself does not keep.

use petriwire_petri::{Event, Match, Net, StepId, Time};

use super::index::Filing;
use crate::judge::{Judge, Memory};

pub(super) struct Witness<'a> {
    pub judge: Judge<'a>,
    /// By step.
    pub filings: &'a [Filing],
    /// How often the frame was a step.
    pub matches: usize,
    pub changes_memory: bool,
    /// The labels with this frame in them, for each step with which it may end the game.
    pub last_words: Vec<(StepId, Memory)>,
}

impl<'a> Witness<'a> {
    pub fn new(judge: Judge<'a>, filings: &'a [Filing]) -> Self {
        Self { judge, filings, matches: 0, changes_memory: false, last_words: Vec::new() }
    }

    fn is_hidden(&self, step: StepId) -> bool {
        let fragment = self.judge.arrival.packet.fragment();
        fragment.is_some_and(|fragment| !fragment.completes)
            && !self.filings[step.index()].sees_fragments
    }

    fn is_risky(&self, id: StepId) -> bool {
        let net = &self.judge.scenario.net;
        net.step(id).after.is_some() || net.root_of_step(id) != Net::MAIN_BRANCH
    }
}

impl Event<Memory> for Witness<'_> {
    fn number(&self) -> u64 {
        self.judge.number()
    }

    fn time(&self) -> Time {
        self.judge.time()
    }

    fn test(&mut self, step: StepId, memory: &Memory) -> Match<Memory> {
        if self.is_hidden(step) {
            return Match::No;
        }
        let result = self.judge.test(step, memory);
        if let Match::Yes { as_expected, memory: new } = &result {
            self.matches += 1;
            self.changes_memory |= new.is_some();
            if !as_expected || self.is_risky(step) {
                self.last_words.push((step, new.as_ref().unwrap_or(memory).clone()));
            }
        }
        result
    }

    fn is_named_by(&mut self, step: StepId, memory: &Memory) -> Option<bool> {
        if self.is_hidden(step) { Some(false) } else { self.judge.is_named_by(step, memory) }
    }
}
