//! What signals do to instances: `when` steps, and the `when` that triggers a rule.

use petriwire_petri::{Game, Time};
use petriwire_scenario::EvalContext;

use super::Monitor;
use crate::diagnosis::case::World;
use crate::diagnosis::instances::Instance;
use crate::judge::{Memory, first_false};
use crate::signals::Moment;

/// A loop around a `when` that holds would go round for ever.
const MAX_FIRINGS: usize = 256;

impl Monitor {
    fn moment<'a>(
        &self,
        rule: u32,
        scenario: &'a petriwire_scenario::Scenario,
        time: Time,
        world: &World<'a>,
    ) -> Moment<'a> {
        let values = self.runners[rule as usize]
            .signals
            .map_or(world.no_signals, |set| &world.signals[set].values);
        Moment { scenario, values, frame: world.frame, time, is_for_forces: false }
    }

    /// Fires each `when` that has been reached and holds.
    pub(super) fn fire_moments(&mut self, instance: &mut Instance, now: Time, world: &World) {
        let runner = &self.runners[instance.rule as usize];
        if runner.has_when {
            let scenario = runner.rule.scenario.clone();
            let mut moment = self.moment(instance.rule, &scenario, now, world);
            let board = &mut self.runners[instance.rule as usize].board;
            (0..MAX_FIRINGS).find(|_| instance.game.handle_event(board, &mut moment).is_none());
        }
    }

    /// Some signals that this rule reads have changed.
    pub fn show_change(&mut self, rule: u32, world: &World) {
        let scenario = self.runners[rule as usize].rule.scenario.clone();
        let steps = scenario.steps.iter().zip(&self.index.filings[rule as usize]);
        let shapes = steps.filter(|entry| !entry.0.is_message()).map(|entry| entry.1.shape);
        let mut slots: Vec<_> =
            shapes.flat_map(|shape| self.instances.find_plain(shape)).copied().collect();
        slots.sort_unstable();
        slots.dedup();
        for slot in slots {
            let Some(instance) = self.take(slot) else { continue };
            let board = &mut self.runners[rule as usize].board;
            let resumed =
                instance.game.resume_after_timeout(board, world.now).and_then(|mut game| {
                    let mut moment = self.moment(rule, &scenario, world.now, world);
                    game.handle_event(&mut self.runners[rule as usize].board, &mut moment)
                        .map(|_| game)
                });
            match resumed {
                Some(game) => self.resume(slot, instance, game, Vec::new(), world),
                None => self.settle(slot, instance, Vec::new(), world.now, world),
            }
        }
        if self.has_risen(rule, world) {
            let runner = &mut self.runners[rule as usize];
            let per = runner.per_key(rule, &Memory::default(), &EvalContext::default());
            let game = Game::new(&mut runner.board, Memory::default(), world.now);
            if per.is_none_or(|per| self.instances.with_per(per).is_none()) {
                self.start(
                    Instance { per, ..Instance::new(rule, game, world.now) },
                    Vec::new(),
                    world,
                );
            }
        }
    }

    /// A `when` triggers as it comes true. If it is true when first seen, what must follow may
    /// have happened long ago; but an `always` is broken all the same.
    fn has_risen(&mut self, rule: u32, world: &World) -> bool {
        let runner = &mut self.runners[rule as usize];
        let Some(set) = runner.signals else { return false };
        let scope = EvalContext::default().with_signals(&world.signals[set].values.current);
        let mut has_risen = false;
        for (&id, held) in runner.triggers.iter().zip(&mut runner.held) {
            let step = runner.rule.scenario.step(id);
            let holds = first_false(&step.terms, &scope)
                .map_or(Some(false), |is_unknown| (!is_unknown).then_some(true));
            let before = std::mem::replace(held, holds);
            has_risen |= !step.is_message()
                && holds == Some(true)
                && before.map_or(runner.rule.is_invariant, |held| !held);
        }
        has_risen
    }
}
