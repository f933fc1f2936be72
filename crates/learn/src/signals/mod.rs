//! Learns a scenario of `when` steps from the signals of a machine's cycle.
//!
//! The signals are those of a file (`named`), or else the bits that change (`bits`). `cycle` turns
//! their changes into steps.

mod bits;
mod cycle;
mod named;

use std::sync::Arc;

use petriwire_engine::Intake;
use petriwire_scenario::Scenario;

use petriwire_wire::{FieldTable, Frame};

use self::bits::ChangingBits;
use self::named::NamedSignals;
use crate::text::ScenarioText;
use crate::{Draft, Error, Learner, Margin};

const MAX_CHANGES: usize = 2_000_000;

#[derive(Clone, Copy)]
struct ValueSample<T> {
    frame: u64,
    time: i64,
    /// `None` while the provider says that it is not valid.
    value: Option<T>,
}

/// A signal that has states, and each change of it.
struct StateSignal {
    name: String,
    is_bool: bool,
    samples: Vec<ValueSample<i128>>,
}

enum SignalOrigin {
    Named(Box<NamedSignals>),
    Bits(ChangingBits),
}

/// Learns in what order the signals in the cyclic data change, and how long that takes.
pub struct SignalLearner {
    signals: SignalOrigin,
    intake: Intake,
    margin: Margin,
    /// The longest cycle time in nanoseconds. `None` until cyclic data with a known layout has
    /// come.
    cycle_time: Option<i64>,
    has_cyclic_data: bool,
    changes: usize,
}

impl SignalLearner {
    /// A learner whose signals are all bits that change.
    pub fn of_bits(margin: Margin) -> Self {
        let table = Arc::new(FieldTable::builtin());
        Self::new(SignalOrigin::Bits(ChangingBits::default()), &table, margin)
    }

    /// A learner for the signals of `file`. The draft imports that file by the name `import`.
    pub fn of_file(
        file: &Arc<Scenario>,
        table: &Arc<FieldTable>,
        import: &str,
        margin: Margin,
    ) -> Self {
        Self::new(SignalOrigin::Named(NamedSignals::new(file, import).into()), table, margin)
    }

    fn new(signals: SignalOrigin, table: &Arc<FieldTable>, margin: Margin) -> Self {
        let intake = Intake::for_cyclic_data(table);
        Self { signals, intake, margin, cycle_time: None, has_cyclic_data: false, changes: 0 }
    }

    /// Learns stations and layouts from a frame of an earlier capture.
    pub fn learn_layout(&mut self, frame: Frame) {
        self.intake.learn_layout(frame);
    }
}

impl Learner for SignalLearner {
    fn handle_frame(&mut self, frame: Frame) -> Result<(), Error> {
        let Some((cyclic, stations)) = self.intake.receive_cyclic(frame) else { return Ok(()) };
        self.has_cyclic_data = true;
        self.cycle_time = self.cycle_time.max(cyclic.layout.map(|layout| layout.cycle_time));
        self.changes += match &mut self.signals {
            SignalOrigin::Named(named) => named.update(frame, &cyclic, stations),
            SignalOrigin::Bits(bits) => bits.update(frame, &cyclic),
        };
        if self.changes > MAX_CHANGES {
            return Err(Error::past_limit(frame.number, MAX_CHANGES, "changes of signals"));
        }
        Ok(())
    }

    fn finish(&self, source: &str) -> Result<Draft, Error> {
        let Some(cycle_time) = self.cycle_time else {
            return Err(Error(String::from(if self.has_cyclic_data {
                "the Connect is missing, which defines the layout of the signals; \
                 give a capture that has it with --layout"
            } else {
                "it contains no cyclic data"
            })));
        };
        let (mut out, mut warnings) = (ScenarioText::default(), Vec::new());
        out.comment(format!("A good cycle, learned from {source}."));
        let mut signals = match &self.signals {
            SignalOrigin::Named(named) => {
                named.declare(&mut out, self.intake.stations(), &mut warnings)
            }
            SignalOrigin::Bits(bits) => bits.declare(&mut out, self.intake.stations()),
        };
        for fast in cycle::remove_fast_changing(&mut signals) {
            out.comment(format!(
                "{} is left out: it changes far more often than the others.",
                fast.name
            ));
        }
        out.blank_line();
        cycle::write(&mut out, &signals, self.margin, cycle_time, &mut warnings)?;
        Ok(Draft { text: out.finish(), warnings })
    }
}
