//! Saves a session as a pcapng file that replays to the same verdicts.

use std::path::Path;

use anyhow::Result;
use petriwire_ports::capture::{EndReason, MarkEvent, Writer};
use petriwire_scenario::Suite;

use super::ports::PortSet;
use super::{Observer, SessionEvent};
use crate::inconclusive::Reason;
use crate::plan_mark;

/// Writes every frame with the steps that it fired, and every mark.
pub struct Recorder {
    writer: Writer,
    /// Whether frames are missing since the last test started.
    has_gap: bool,
}

impl Recorder {
    /// Creates the file, and writes the names of the tests that will run.
    pub fn create(path: &Path, ports: &PortSet, suite: &Suite) -> Result<Self> {
        let interfaces: Vec<_> = ports.info.iter().map(|it| (&*it.name, it.link_type)).collect();
        let mut writer = Writer::recording(path, &interfaces)?;
        writer.mark(&plan_mark(suite, (ports.now)()));
        writer.flush()?;
        Ok(Self { writer, has_gap: false })
    }
}

impl Observer for Recorder {
    fn handle(&mut self, event: SessionEvent) -> Result<()> {
        match event {
            SessionEvent::Frame(record, notes) => {
                self.writer.write_with_comments(&record, notes)?
            }
            SessionEvent::Mark(mark) => {
                let mut mark = mark.clone();
                match &mut mark.event {
                    MarkEvent::Start { .. } => self.has_gap = false,
                    MarkEvent::End { ending: EndReason::Inconclusive(_), .. } => {}
                    MarkEvent::End { ending, .. } if self.has_gap => {
                        *ending = Reason::RecordingHasGap.ending();
                    }
                    _ => {}
                }
                self.writer.mark(&mark);
            }
            SessionEvent::Gap(_) if self.has_gap => {}
            SessionEvent::Gap(_) => {
                self.has_gap = true;
                tracing::warn!("this machine or its disk is too slow: the recording lacks frames");
            }
            SessionEvent::CaughtUp(_) => self.writer.flush()?,
        }
        Ok(())
    }
}
