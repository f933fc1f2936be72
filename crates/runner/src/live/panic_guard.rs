//! The engine, kept from taking the cable down with it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use petriwire_engine::{Engine, Outcome, Stop};
use petriwire_scenario::Suite;

pub struct Judge {
    engine: Engine,
    new_engine: Box<dyn Fn(Option<Engine>) -> Engine + Send>,
    has_crashed: bool,
}

impl Judge {
    /// Starts with `first`, or else with a new engine.
    pub fn new(
        suite: Arc<Suite>,
        first: Option<Engine>,
        keeps_notes: bool,
        keeps_trace: bool,
    ) -> Self {
        let new_engine = Box::new(move |given: Option<Engine>| {
            let mut engine = given.unwrap_or_else(|| Engine::new(&suite));
            engine.keep_notes(keeps_notes);
            engine.keep_trace(keeps_trace);
            engine
        });
        Self { engine: new_engine(first), new_engine, has_crashed: false }
    }

    /// For questions, which change nothing.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// `None` if the engine panicked. It is then replaced by one in which no test runs.
    pub fn attempt<T>(&mut self, work: impl FnOnce(&mut Engine) -> T) -> Option<T> {
        let result = catch_unwind(AssertUnwindSafe(|| work(&mut self.engine))).ok();
        if result.is_none() {
            self.engine = (self.new_engine)(None);
            self.has_crashed = true;
        }
        result
    }

    /// Whether the engine has panicked since the last call.
    pub fn take_crash(&mut self) -> bool {
        std::mem::take(&mut self.has_crashed)
    }
}

/// The outcome of a test that saw no frame.
pub fn unjudged(suite: &Suite, test: usize, reason: String) -> Outcome {
    let mut engine = Engine::new(suite);
    engine.start(test, 0);
    engine.stop(test, 0, Stop::Inconclusive(reason.clone()));
    let mut outcome = engine.take_outcome(test).expect("a stopped test has an outcome");
    outcome.spoil(reason);
    outcome
}

#[cfg(test)]
mod tests {
    use petriwire_engine::{Decision, Verdict};
    use petriwire_scenario::Loader;
    use petriwire_wire::Frame;

    use super::*;

    #[test]
    fn after_a_panic_frames_are_forwarded_and_tests_can_run_again() {
        let mut loader = Loader::new();
        loader.add_text("cut", "Any(*->*): erase");
        let mut judge = Judge::new(Arc::new(loader.finish().unwrap()), None, false, false);
        let handle = |engine: &mut Engine| engine.handle_frame(Frame::ethernet(1, 1, &[2; 60]), 0);

        judge.attempt(|engine| engine.start(0, 0));
        assert_eq!(judge.attempt(|_| panic!("on purpose")), None::<()>);
        assert!(judge.take_crash() && !judge.take_crash());
        assert_eq!(judge.attempt(handle), Some(Decision::Forward));

        judge.attempt(|engine| engine.start(0, 1));
        assert_eq!(judge.attempt(handle), Some(Decision::Withhold));
        let outcome = judge.attempt(|engine| engine.take_outcome(0)).flatten();
        assert_eq!(outcome.unwrap().verdict, Verdict::Pass);
    }
}
