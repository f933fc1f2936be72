//! A diagnosis of live traffic, which reports its findings as they happen.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use petriwire_engine::Engine;
use petriwire_engine::diagnosis::{Diagnosis, DiagnosisReport, FindingUpdate};
use petriwire_scenario::Loader;

use super::{LivePorts, MILLISECOND, Observer, Session, SessionEvent, SessionSetup};
use crate::{frame_of, inconclusive};

/// On a busy machine a frame may reach the worker this long after its timestamp. The diagnosis
/// stays so far behind the clock, or it would report such a frame as missing.
const MAX_FRAME_LAG: i64 = 500 * MILLISECOND;

/// Runs rules on the frames of a session. Give a clone to the session as an [`Observer`], or call
/// [`LiveDiagnosis::listen`]. All clones share one diagnosis.
#[derive(Clone)]
pub struct LiveDiagnosis {
    diagnosis: Arc<Mutex<Diagnosis>>,
    on_update: fn(&FindingUpdate),
}

impl LiveDiagnosis {
    /// `on_update` is called on the session's worker thread.
    pub fn new(mut diagnosis: Diagnosis, on_update: fn(&FindingUpdate)) -> Self {
        diagnosis.keep_updates();
        Self { diagnosis: Arc::new(Mutex::new(diagnosis)), on_update }
    }

    /// Runs a session without tests for `duration`. `on_ready` is as in [`SessionSetup::new`].
    pub fn listen(
        self,
        ports: LivePorts,
        duration: Duration,
        on_ready: fn(&str),
    ) -> Result<DiagnosisReport> {
        let no_tests = Arc::new(Loader::new().finish()?);
        let mut setup = SessionSetup::new(no_tests.clone(), Engine::new(&no_tests), on_ready);
        setup.observers.push(Box::new(self.clone()));
        let mut session = Session::start(ports, setup)?;
        session.wait(duration);
        let closed = session.close();
        let mut report = self.finish()?;
        if let Err(error) = closed {
            inconclusive::mark_incomplete(&mut report, &error);
        }
        Ok(report)
    }

    /// Call it after the session has closed. Fails if the diagnosis panicked or a clone is alive.
    pub fn finish(self) -> Result<DiagnosisReport> {
        let diagnosis = Arc::into_inner(self.diagnosis).and_then(|shared| shared.into_inner().ok());
        Ok(diagnosis.context("an internal error ended the diagnosis")?.finish())
    }
}

impl Observer for LiveDiagnosis {
    fn handle(&mut self, event: SessionEvent) -> Result<()> {
        let mut diagnosis =
            self.diagnosis.lock().map_err(|_| anyhow!("the diagnosis has failed"))?;
        match event {
            SessionEvent::Frame(record, notes) => {
                diagnosis.handle_frame(frame_of(record));
                notes.iter().filter(|it| has_action(it)).for_each(|it| diagnosis.note_action(it));
            }
            SessionEvent::Mark(_) => {}
            SessionEvent::Gap(frames) => diagnosis.handle_loss(frames),
            SessionEvent::CaughtUp(now) => {
                diagnosis.handle_time(now - MAX_FRAME_LAG);
                while let Some(update) = diagnosis.poll_update() {
                    (self.on_update)(&update);
                }
            }
        }
        Ok(())
    }
}

/// A note quotes the step that a frame has fired. The step's actions follow a colon.
fn has_action(note: &str) -> bool {
    const ACTIONS: [&str; 4] = ["erase", "modify ", "delay ", "duplicate"];
    let mut parts = note.split(':').skip(2).map(str::trim_start);
    parts.any(|part| ACTIONS.iter().any(|action| part.starts_with(action)))
}
