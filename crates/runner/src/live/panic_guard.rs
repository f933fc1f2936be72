//! Catches engine panics, so that forwarding continues.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use petriwire_engine::{Decision, Engine, Transmit};
use petriwire_ports::Record;
use petriwire_scenario::Suite;

use crate::frame_of;

/// Owns the forwarder's engine, and restarts it after a panic.
pub struct PanicGuard {
    engine: Engine,
    suite: Arc<Suite>,
    has_panicked: bool,
}

impl PanicGuard {
    pub fn new(engine: Engine, suite: Arc<Suite>) -> Self {
        Self { engine, suite, has_panicked: false }
    }

    /// For queries. These are not guarded.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// Returns `None` if the engine panicked. No test runs after that, but the engine keeps its
    /// delayed frames, layouts, line levels and settings.
    pub fn call<T>(&mut self, work: impl FnOnce(&mut Engine) -> T) -> Option<T> {
        let result = catch_unwind(AssertUnwindSafe(|| work(&mut self.engine))).ok();
        if result.is_none() {
            self.has_panicked = true;
            // Forwarding matters more than what the engine has learned.
            if catch_unwind(AssertUnwindSafe(|| self.engine.restart())).is_err() {
                self.engine = Engine::new(&self.suite);
            }
        }
        result
    }

    /// A frame at which the engine panics is forwarded unchanged.
    pub fn handle_frame(&mut self, record: Record) -> Decision {
        let decision = self.call(|engine| {
            #[cfg(test)]
            super::tests::panic_on_trigger(record.bytes);
            engine.handle_frame(frame_of(record), record.interface as u8)
        });
        decision.unwrap_or(Decision::Forward)
    }

    /// Takes the frames that are due to be sent.
    pub fn released_frames(&mut self) -> impl Iterator<Item = Transmit> {
        std::iter::from_fn(|| self.call(Engine::poll_transmit).flatten())
    }

    /// Whether the engine has panicked since the last call.
    pub fn take_panic(&mut self) -> bool {
        std::mem::take(&mut self.has_panicked)
    }
}

#[cfg(test)]
mod tests {
    //! What the engine keeps after a panic. `live::tests::panics` tests the whole session.

    use petriwire_engine::{LineLevel, Verdict};
    use petriwire_scenario::Loader;

    use super::*;

    fn guard(scenario: &str) -> PanicGuard {
        let suite = Arc::new(Loader::new().add_text("test", scenario).finish().unwrap());
        PanicGuard::new(Engine::new(&suite), suite)
    }

    fn record(number: u64) -> Record<'static> {
        Record { number, ..Record::ethernet(number as i64, &[2; 60]) }
    }

    #[test]
    fn after_a_panic_frames_are_forwarded_and_tests_can_run_again() {
        let mut guard = guard("Any(*->*): erase");
        guard.call(|engine| engine.start(0, 0));
        assert_eq!(guard.call(|_| panic!("on purpose")), None::<()>);
        assert!(guard.take_panic() && !guard.take_panic());
        assert_eq!(guard.handle_frame(record(1)), Decision::Forward);

        guard.call(|engine| engine.start(0, 1));
        assert_eq!(guard.handle_frame(record(2)), Decision::Withhold);
        let outcome = guard.call(|engine| engine.take_outcome(0)).flatten();
        assert_eq!(outcome.unwrap().verdict, Verdict::Pass);
    }

    #[test]
    fn line_levels_notes_and_traces_survive_a_panic() {
        let mut guard = guard("signal Lamp [line=\"gpiochip0:1\"]\nwhen Lamp\nAny(*->*)");
        guard.call(|engine| {
            engine.keep_notes(true);
            engine.keep_trace(true);
            let level = LineLevel { name: "Lamp", line: "gpiochip0:1", value: Some(1.0) };
            engine.handle_levels(0, &[level]);
        });
        assert_eq!(guard.call(|_| panic!("on purpose")), None::<()>);

        guard.call(|engine| engine.start(0, 1));
        guard.handle_frame(record(2));
        assert!(guard.call(Engine::poll_note).flatten().is_some());
        let outcome = guard.call(|engine| engine.take_outcome(0)).flatten().unwrap();
        assert_eq!(outcome.verdict, Verdict::Pass, "{}", outcome.reason);
        assert!(outcome.trace.is_some());
    }
}
