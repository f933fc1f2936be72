//! `--record`: the session as a pcapng file.

use std::path::Path;

use petriwire_ports::capture::{ETHERNET, Ending, Event, Mark, Record, Writer};
use petriwire_ports::live;
use petriwire_scenario::Suite;

use super::{Line, Observer};

pub struct Recorder {
    writer: Writer,
    /// Whether frames are missing since the last test started.
    has_gap: bool,
}

impl Recorder {
    pub fn create(path: &Path, line: &Line, suite: &Suite) -> anyhow::Result<Self> {
        let ports = line.interfaces().iter();
        let ports: Vec<_> =
            ports.map(|port| (&*port.name, port.link_type().unwrap_or(ETHERNET))).collect();
        let mut writer = Writer::recording(path, &ports)?;
        let tests = suite.tests().iter().map(|test| test.name().to_owned()).collect();
        writer.mark(&Mark { time: live::now(), event: Event::Plan { tests } });
        writer.flush()?;
        Ok(Self { writer, has_gap: false })
    }
}

impl Observer for Recorder {
    fn frame(&mut self, record: &Record, notes: &[String]) -> anyhow::Result<()> {
        Ok(self.writer.write_with_comments(record, notes)?)
    }

    fn mark(&mut self, mark: &Mark) -> anyhow::Result<()> {
        let mut mark = mark.clone();
        match &mut mark.event {
            Event::Start { .. } => self.has_gap = false,
            Event::End { ending: Ending::Inconclusive(_), .. } => {}
            Event::End { ending, .. } if self.has_gap => {
                *ending = Ending::Inconclusive("the recording lacks frames of this test".into());
            }
            _ => {}
        }
        self.writer.mark(&mark);
        Ok(())
    }

    fn gap(&mut self, _frames: u64) -> anyhow::Result<()> {
        if !std::mem::replace(&mut self.has_gap, true) {
            tracing::warn!("this machine or its disk is too slow: the recording lacks frames");
        }
        Ok(())
    }

    fn caught_up(&mut self) -> anyhow::Result<()> {
        Ok(self.writer.flush()?)
    }
}
