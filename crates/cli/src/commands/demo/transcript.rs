//! The list of messages that `demo` prints, with the actions that were applied to each.

use std::fmt;
use std::sync::Arc;

use petriwire_runner::DemoFrame;
use petriwire_sim::Side;
use petriwire_wire::{Decoder, FieldTable, Frame};

/// The word for an action, and whether it was applied to a frame.
type ActionLabel = (&'static str, fn(&DemoFrame) -> bool);

const ACTIONS: [ActionLabel; 4] = [
    ("erased", |frame| frame.deliveries == 0),
    ("modified", |frame| frame.is_modified),
    ("delayed", |frame| frame.is_delayed),
    ("duplicated", |frame| frame.deliveries > 1),
];

/// One line for each message. Consecutive cyclic frames share a line.
pub struct Transcript<'a>(pub &'a [DemoFrame]);

impl fmt::Display for Transcript<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut decoder = Decoder::new(Arc::new(FieldTable::builtin()), []);
        let summarize = |(frame, number): (&DemoFrame, u64)| {
            let packet = decoder.decode(Frame::ethernet(number, frame.time, &frame.bytes));
            (!packet.is_cyclic()).then(|| packet.summary())
        };
        let summaries: Vec<_> = self.0.iter().zip(1..).map(summarize).collect();
        writeln!(f, "frame  seconds")?;
        let mut index = 0;
        for group in summaries.chunk_by(|a, b| a.is_none() && b.is_none()) {
            let frames = &self.0[index..][..group.len()];
            let arrow = match frames[0].sender {
                sender if frames.iter().any(|frame| frame.sender != sender) => "<->",
                Side::Controller => "-->",
                Side::Device => "<--",
            };
            let seconds = frames[0].time as f64 / 1e9;
            write!(f, "{:5} {seconds:8.4}  Controller {arrow} Device  ", index + 1)?;
            match (&group[0], frames.len()) {
                // "Ping (Connect)" becomes "Ping", because brackets show the actions here.
                (Some(text), _) => f.write_str(text.split(" (").next().unwrap_or(text))?,
                (None, 1) => write!(f, "Cyclic data")?,
                (None, count) => write!(f, "Cyclic data, {count} frames")?,
            }
            for (action, was_applied) in ACTIONS {
                match frames.iter().filter(|frame| was_applied(frame)).count() {
                    0 => {}
                    _ if frames.len() == 1 => write!(f, " ({action})")?,
                    count => write!(f, " ({count} {action})")?,
                }
            }
            writeln!(f)?;
            index += frames.len();
        }
        Ok(())
    }
}
