//! Snapshots of the running test, for a live display.

use std::time::{Duration, Instant};

use anyhow::Result;
use petriwire_engine::{Engine, Outcome};
use petriwire_ports::capture::{CaptureItem, MarkEvent};
use petriwire_scenario::Suite;

use super::{Observer, SessionEvent};
use crate::{Replay, plan_mark};

const SNAPSHOT_INTERVAL: Duration = Duration::from_millis(100);

/// An [`Observer`] that replays the session on a second engine, so that snapshots cost the
/// forwarder no time.
pub struct Preview<F> {
    replay: Replay,
    on_snapshot: F,
    /// Frames of this test are missing, so the replay would show a run that never happened.
    has_gap: bool,
    has_changed: bool,
    last_snapshot: Instant,
}

impl<F: FnMut(usize, Outcome) + Send> Preview<F> {
    /// `engine` must be configured like the session's. `on_snapshot` gets the number and the state
    /// of the running test, at most 10 times a second. It never gets a final verdict.
    pub fn new(suite: &Suite, mut engine: Engine, on_snapshot: F) -> Result<Self> {
        engine.keep_trace(true);
        let (mut replay, last_snapshot) = (Replay::new(suite, engine, None)?, Instant::now());
        replay.handle(CaptureItem::Mark(plan_mark(suite, 0)))?;
        Ok(Self { replay, on_snapshot, has_gap: false, has_changed: false, last_snapshot })
    }
}

impl<F: FnMut(usize, Outcome) + Send> Observer for Preview<F> {
    fn handle(&mut self, event: SessionEvent) -> Result<()> {
        self.has_changed |= !matches!(event, SessionEvent::CaughtUp(_));
        match event {
            SessionEvent::Frame(record, _) => self.replay.handle(CaptureItem::Frame(record))?,
            SessionEvent::Mark(mark) => {
                self.has_gap &= !matches!(mark.event, MarkEvent::Start { .. });
                self.replay.handle(CaptureItem::Mark(mark.clone()))?;
            }
            SessionEvent::Gap(_) => self.has_gap = true,
            SessionEvent::CaughtUp(_) => {
                let is_due = self.has_changed && self.last_snapshot.elapsed() >= SNAPSHOT_INTERVAL;
                if is_due
                    && !self.has_gap
                    && let Some((test, state)) = self.replay.snapshot()
                {
                    (self.has_changed, self.last_snapshot) = (false, Instant::now());
                    (self.on_snapshot)(test, state);
                }
            }
        }
        Ok(())
    }
}
