//! A scenario of `when` steps, from the signals of a machine's cycle.
//!
//! The signals are those of a file (`named`), or else the bits that change (`bits`). `cycle` makes
//! steps of their changes.

mod bits;
mod cycle;
mod named;

use std::sync::Arc;

use petriwire_scenario::Scenario;
use petriwire_signals::CyclicDecoder;
use petriwire_wire::{FieldTable, Frame};

use self::bits::Bits;
use self::named::Named;
use crate::text::Lines;
use crate::{Draft, Error, Learner, Margin};

const MAX_CHANGES: usize = 2_000_000;

#[derive(Clone, Copy)]
struct Sample<T> {
    frame: u64,
    time: i64,
    /// `None` while the provider says that it is not valid.
    value: Option<T>,
}

/// A signal that has states, and each change of it.
struct Track {
    name: String,
    is_bool: bool,
    samples: Vec<Sample<i128>>,
}

enum Signals {
    Named(Box<Named>),
    Bits(Box<Bits>),
}

/// Learns in what order the signals in the cyclic data change, and how long that takes.
pub struct SignalLearner {
    signals: Signals,
    layouts: CyclicDecoder,
    margin: Margin,
    /// The longest, in nanoseconds; `None` until cyclic data with a known layout has come.
    cycle_time: Option<i64>,
    has_cyclic_data: bool,
    changes: usize,
}

impl SignalLearner {
    /// For every bit that changes.
    pub fn of_bits(margin: Margin) -> Self {
        let table = Arc::new(FieldTable::builtin());
        Self::new(Signals::Bits(Bits::new(&table).into()), &table, margin)
    }

    /// For the signals of a file, which the draft will import as `import`.
    pub fn of_file(
        file: &Arc<Scenario>,
        table: &Arc<FieldTable>,
        import: &str,
        margin: Margin,
    ) -> Self {
        Self::new(Signals::Named(Named::new(file, table, import).into()), table, margin)
    }

    fn new(signals: Signals, table: &Arc<FieldTable>, margin: Margin) -> Self {
        let layouts = CyclicDecoder::new(table);
        Self { signals, layouts, margin, cycle_time: None, has_cyclic_data: false, changes: 0 }
    }

    /// Takes stations and layouts from a frame of an earlier capture.
    pub fn learn_layout(&mut self, frame: Frame) {
        self.layouts.read(frame);
        match &mut self.signals {
            Signals::Named(named) => named.learn_layout(frame),
            Signals::Bits(bits) => bits.learn_stations(Frame { number: 0, ..frame }),
        }
    }
}

impl Learner for SignalLearner {
    fn handle_frame(&mut self, frame: Frame) -> Result<(), Error> {
        let cyclic = self.layouts.read(frame);
        self.has_cyclic_data |= cyclic.is_some();
        let layout = cyclic.as_ref().and_then(|cyclic| cyclic.layout);
        self.cycle_time = self.cycle_time.max(layout.map(|layout| layout.cycle_time));
        match (&mut self.signals, cyclic) {
            (Signals::Named(named), _) => self.changes += named.take(frame),
            (Signals::Bits(bits), Some(cyclic)) => self.changes += bits.take(frame, &cyclic),
            (Signals::Bits(bits), None) => bits.learn_stations(frame),
        }
        if self.changes > MAX_CHANGES {
            return Err(Error::past_limit(frame.number, MAX_CHANGES, "changes of signals"));
        }
        Ok(())
    }

    fn finish(&self, source: &str) -> Result<Draft, Error> {
        let Some(cycle_time) = self.cycle_time else {
            return Err(Error(String::from(if self.has_cyclic_data {
                "the Connect is missing, which tells where signals lie; \
                 give a capture that has it with --layout"
            } else {
                "it holds no cyclic data"
            })));
        };
        let (mut out, mut warnings) = (Lines::default(), Vec::new());
        out.comment(format!("A good cycle, learned from {source}."));
        let mut tracks = match &self.signals {
            Signals::Named(named) => named.declare(&mut out, &mut warnings),
            Signals::Bits(bits) => bits.declare(&mut out),
        };
        for restless in cycle::take_restless(&mut tracks) {
            out.comment(format!(
                "{} is left out: it changes far more often than the others.",
                restless.name
            ));
        }
        out.gap();
        cycle::write(&mut out, &tracks, self.margin, cycle_time, &mut warnings)?;
        Ok(Draft { text: out.finish(), warnings })
    }
}
