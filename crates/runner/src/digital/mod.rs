//! The levels of digital lines, live or from a file.

#[path = "vcd.rs"]
mod dump;
#[path = "gpio.rs"]
mod live;
#[path = "recorded.rs"]
mod replayed;

use petriwire_engine::Level;
use petriwire_scenario::{Signal, Source, Suite};
use petriwire_signals::DataType;

pub use dump::VcdArgs;
pub use live::{Inputs, Sensed};
pub use replayed::Replayed;

#[derive(Clone, PartialEq)]
struct Wire {
    name: String,
    line: String,
    is_bool: bool,
}

/// The signals that are lines, each once.
#[derive(Clone, Default)]
pub struct Wires(Vec<Wire>);

impl Wires {
    pub fn of<'a>(signals: impl IntoIterator<Item = &'a Signal>) -> Self {
        let mut wires = Vec::new();
        for signal in signals {
            let Source::Line(line) = &signal.source else { continue };
            let is_bool = signal.data_type == DataType::Bool;
            let wire = Wire { name: signal.name.clone(), line: line.clone(), is_bool };
            if !wires.contains(&wire) {
                wires.push(wire);
            }
        }
        Self(wires)
    }

    /// A file of shared definitions may name lines that this bench does not have.
    pub fn used_by(suite: &Suite) -> Self {
        Self::of(suite.tests().iter().flat_map(|test| &test.signals).filter(|one| one.is_used))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The level of every signal on this line.
    pub fn on_line(&self, line: &str, high: bool) -> Vec<Level<'_>> {
        let wires = self.0.iter().filter(|wire| wire.line == line);
        wires.map(|wire| wire.level(Some(high.into()))).collect()
    }
}

impl Wire {
    fn level(&self, value: Option<f64>) -> Level<'_> {
        Level { name: &self.name, line: &self.line, value }
    }
}
