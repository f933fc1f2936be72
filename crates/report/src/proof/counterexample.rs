//! A counterexample or deadlock run as a list of firings and as a sequence diagram.

use petriwire_verify::{FiringTrace, RunEnd};

use super::list;
use crate::Tone;
use crate::sequence::SequenceDiagram;

/// A long run shows this many firings at its start and at its end. JSON has all of them.
const FIRINGS_SHOWN: usize = 50;

/// The indices of the firings to show. One `None` replaces those that are left out.
pub fn shown_firings(trace: &FiringTrace) -> impl Iterator<Item = Option<usize>> {
    let count = trace.firings.len();
    let is_hidden = move |index: usize| index >= FIRINGS_SHOWN && index + FIRINGS_SHOWN < count;
    let indices = (0..count).filter(move |&index| !is_hidden(index) || index == FIRINGS_SHOWN);
    indices.map(move |index| (!is_hidden(index)).then_some(index))
}

/// A sentence that says how the run ends, and in which marking.
pub fn describe_end(trace: &FiringTrace) -> String {
    let places = list(trace.marking.iter().map(|(place, tokens)| match tokens {
        1 => place.clone(),
        _ => format!("{place} ({tokens})"),
    }));
    let marking = if trace.marking.is_empty() { "" } else { &format!("; marked: {places}") };
    match trace.end {
        RunEnd::Stops => format!("nothing more can fire{marking}"),
        RunEnd::Repeats(from) => format!("from firing {} on, this repeats for ever", from + 1),
        RunEnd::Open if trace.firings.is_empty() => format!("it is false at the start{marking}"),
        RunEnd::Open => format!("here it is false{marking}"),
    }
}

pub fn diagram(trace: &FiringTrace) -> SequenceDiagram {
    let mut diagram = SequenceDiagram::default();
    for index in shown_firings(trace) {
        let Some(index) = index else {
            diagram.note("…", Tone::Quiet);
            continue;
        };
        if trace.end == RunEnd::Repeats(index) {
            diagram.note("from here on, for ever", Tone::Accent);
        }
        let firing = &trace.firings[index];
        if firing.arrows.is_empty() {
            diagram.note(&firing.name, Tone::Plain);
        }
        for message in &firing.arrows {
            let arrow = diagram.arrow(&message.from, &message.to, &message.label);
            (arrow.is_lost, arrow.margin) = (message.is_lost, vec![(index + 1).to_string()]);
            // An arrow between components has a place's name, so add the transition's name.
            if firing.line.is_none() && message.from != message.to {
                arrow.details.push(firing.name.clone());
            }
        }
    }
    diagram
}
