//! A step matcher that records what the monitor needs to know about a game's reaction.

use petriwire_petri::{Event, Match, Net, StepId, Time};

use super::index::StepKey;
use crate::intake::is_whole;
use crate::matching::{Memory, StepMatcher};

pub(super) struct RecordingMatcher<'a> {
    pub matcher: StepMatcher<'a>,
    /// By step.
    pub step_keys: &'a [StepKey],
    /// How many steps the frame matched.
    pub matches: usize,
    pub changes_memory: bool,
    /// The memory after each matched step that may end the game.
    pub final_memories: Vec<(StepId, Memory)>,
}

impl<'a> RecordingMatcher<'a> {
    pub fn new(matcher: StepMatcher<'a>, step_keys: &'a [StepKey]) -> Self {
        Self { matcher, step_keys, matches: 0, changes_memory: false, final_memories: Vec::new() }
    }

    fn is_hidden(&self, step: StepId) -> bool {
        !is_whole(self.matcher.incoming.packet) && !self.step_keys[step.index()].sees_fragments
    }

    fn may_end_game(&self, id: StepId) -> bool {
        let net = &self.matcher.scenario.net;
        net.step(id).after.is_some() || net.root_of_step(id) != Net::MAIN_BRANCH
    }
}

impl Event<Memory> for RecordingMatcher<'_> {
    fn number(&self) -> u64 {
        self.matcher.number()
    }

    fn time(&self) -> Time {
        self.matcher.time()
    }

    fn test(&mut self, step: StepId, memory: &Memory) -> Match<Memory> {
        if self.is_hidden(step) {
            return Match::No;
        }
        let result = self.matcher.test(step, memory);
        if let Match::Yes { as_expected, memory: new } = &result {
            self.matches += 1;
            self.changes_memory |= new.is_some();
            if !as_expected || self.may_end_game(step) {
                self.final_memories.push((step, new.as_ref().unwrap_or(memory).clone()));
            }
        }
        result
    }

    fn is_named_by(&mut self, step: StepId, memory: &Memory) -> Option<bool> {
        if self.is_hidden(step) { Some(false) } else { self.matcher.is_named_by(step, memory) }
    }
}
