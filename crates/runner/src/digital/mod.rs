//! Digital lines: signals whose level comes from GPIO, a VCD file or the marks of a recording.

mod gpio;
mod recorded;

pub use gpio::{GpioInputs, LevelChange};
use petriwire_engine::LineLevel;
use petriwire_scenario::{Signal, SignalSource, Suite};
use petriwire_signals::DataType;
pub use recorded::RecordedLevels;

#[derive(Clone, PartialEq)]
struct LineSignal {
    name: String,
    line: String,
    is_bool: bool,
}

impl LineSignal {
    fn level(&self, value: Option<f64>) -> LineLevel<'_> {
        LineLevel { name: &self.name, line: &self.line, value }
    }
}

/// The signals that read a digital line, without duplicates.
#[derive(Clone, Default)]
pub struct LineSignals(Vec<LineSignal>);

impl LineSignals {
    /// Ignores the signals that come from frames.
    pub fn new<'a>(signals: impl IntoIterator<Item = &'a Signal>) -> Self {
        let mut found = Vec::new();
        for signal in signals {
            let SignalSource::Line(line) = &signal.source else { continue };
            let is_bool = signal.data_type == DataType::Bool;
            let signal = LineSignal { name: signal.name.clone(), line: line.clone(), is_bool };
            if !found.contains(&signal) {
                found.push(signal);
            }
        }
        Self(found)
    }

    /// Only those that a test uses. A shared file may define lines that this machine does not have.
    pub fn used_by(suite: &Suite) -> Self {
        Self::new(suite.tests().iter().flat_map(|test| &test.signals).filter(|it| it.is_used))
    }

    /// The level of every signal that reads this line.
    pub fn levels(&self, line: &str, high: bool) -> Vec<LineLevel<'_>> {
        let signals = self.0.iter().filter(|signal| signal.line == line);
        signals.map(|signal| signal.level(Some(high.into()))).collect()
    }
}
