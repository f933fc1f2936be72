//! The sequence diagram model, with output as SVG, text, PlantUML or Mermaid.

mod export;
mod svg;
mod text;

use itertools::Itertools;

use crate::Tone;
#[allow(deprecated)]
pub use crate::deprecated::sequence::*;

/// A UML sequence diagram. All strings are plain text, which each output format escapes.
#[derive(Clone, Debug, Default)]
pub struct SequenceDiagram {
    /// Drawn only by PlantUML. In SVG it is the accessible name.
    pub title: String,
    /// From left to right.
    pub lifelines: Vec<Lifeline>,
    /// The headings of the columns of [`Arrow::margin`].
    pub margin_titles: Vec<String>,
    /// From top to bottom.
    pub rows: Vec<DiagramRow>,
}

/// One participant's vertical line.
#[derive(Clone, Debug, Default)]
pub struct Lifeline {
    /// Shown in the box at the top.
    pub name: String,
    /// Small lines under the name, such as addresses. Only SVG shows them.
    pub details: Vec<String>,
}

/// One horizontal part of a diagram.
#[derive(Clone, Debug)]
pub enum DiagramRow {
    /// A message.
    Arrow(Arrow),
    /// Text across all lifelines.
    Note(Note),
    /// Starts a fragment such as `loop`, which [`DiagramRow::Close`] ends. Fragments may be nested.
    Open {
        /// The fragment's operator, such as `alt`. PlantUML and Mermaid output does not escape it.
        keyword: String,
        /// The condition or options beside the keyword. May be empty.
        guard: String,
        /// The colour of the fragment's border.
        tone: Tone,
    },
    /// Starts the next branch of the innermost open fragment.
    Next,
    /// Ends the innermost open fragment.
    Close,
}

/// A message from one lifeline to another, or to the same one.
#[derive(Clone, Debug, Default)]
pub struct Arrow {
    /// The sender's index in [`SequenceDiagram::lifelines`]. `None` means any sender.
    pub from: Option<usize>,
    /// The receiver's index. `None` means any receiver, or all of them.
    pub to: Option<usize>,
    /// The text above the arrow.
    pub label: String,
    /// Small lines under the arrow.
    pub details: Vec<String>,
    /// Cells to the left of the diagram, such as a frame's number and time.
    pub margin: Vec<String>,
    /// The colour of the arrow and its text.
    pub tone: Tone,
    /// The arrow ends in a cross before it reaches the receiver.
    pub is_lost: bool,
    /// The line is dashed. Text output ignores this.
    pub is_dashed: bool,
    /// Extra attributes of its SVG group, such as an `id`. Values are escaped.
    pub attributes: Vec<(&'static str, String)>,
}

/// A box of text across all lifelines.
#[derive(Clone, Debug, Default)]
pub struct Note {
    /// SVG output wraps it to the diagram's width.
    pub text: String,
    /// Cells to the left of the diagram, as in [`Arrow::margin`].
    pub margin: Vec<String>,
    /// [`Tone::Quiet`] also selects a smaller font.
    pub tone: Tone,
    /// Extra attributes of its SVG group, such as an `id`. Values are escaped.
    pub attributes: Vec<(&'static str, String)>,
}

impl Note {
    pub(crate) fn new(text: String, tone: Tone) -> Self {
        Self { text, tone, ..Self::default() }
    }
}

impl SequenceDiagram {
    /// A diagram without lifelines or rows.
    pub fn new(title: &str) -> Self {
        Self { title: title.to_owned(), ..Self::default() }
    }

    /// Returns the index of the lifeline with this name, and adds it if it is new. `None` for `*`.
    pub fn lifeline(&mut self, name: &str) -> Option<usize> {
        if name == "*" {
            return None;
        }
        if self.lifelines.iter().all(|lifeline| lifeline.name != name) {
            self.lifelines.push(Lifeline { name: name.to_owned(), details: Vec::new() });
        }
        self.lifelines.iter().position(|lifeline| lifeline.name == name)
    }

    /// Appends an arrow, and any lifeline that is new. Returns the arrow so that the caller can
    /// style it.
    pub fn arrow(&mut self, from: &str, to: &str, label: &str) -> &mut Arrow {
        let (from, to) = (self.lifeline(from), self.lifeline(to));
        let arrow = DiagramRow::Arrow(Arrow { from, to, label: label.into(), ..Arrow::default() });
        let DiagramRow::Arrow(arrow) = self.rows.push_mut(arrow) else { unreachable!() };
        arrow
    }

    /// Appends a note with an empty margin.
    pub fn note(&mut self, text: &str, tone: Tone) {
        self.rows.push(DiagramRow::Note(Note::new(text.into(), tone)));
    }

    fn arrows(&self) -> impl Iterator<Item = &Arrow> {
        self.rows.iter().filter_map(|row| match row {
            DiagramRow::Arrow(arrow) => Some(arrow),
            _ => None,
        })
    }

    /// One column for each lifeline, and one more if the last has an arrow to itself. At least two,
    /// so that there is space for an arrow with an open end.
    fn column_count(&self) -> usize {
        let last = self.lifelines.len().checked_sub(1);
        let loops_at_last = self.arrows().any(|arrow| (arrow.from, arrow.to) == (last, last));
        (self.lifelines.len() + usize::from(loops_at_last)).max(2)
    }

    /// The columns in which an arrow starts and ends. An open end uses an adjacent column.
    fn ends(&self, arrow: &Arrow) -> (usize, usize) {
        let neighbour = |index: usize| {
            if index + 1 < self.lifelines.len().max(2) { index + 1 } else { index - 1 }
        };
        match (arrow.from, arrow.to) {
            (Some(from), Some(to)) if from == to => (from, from + 1),
            (Some(from), Some(to)) => (from, to),
            (Some(from), None) => (from, neighbour(from)),
            (None, Some(to)) => (neighbour(to), to),
            (None, None) => (0, 1),
        }
    }

    /// Each column's distance from the first. Widens the minimum `gaps` until every arrow fits.
    fn column_offsets(&self, mut gaps: Vec<f64>, min_width: impl Fn(&Arrow) -> f64) -> Vec<f64> {
        let span = |arrow| {
            let (from, to) = self.ends(arrow);
            (from.min(to)..from.max(to), min_width(arrow))
        };
        for (span, min_width) in self.arrows().map(span).sorted_by_key(|(span, _)| span.len()) {
            let missing = (min_width - gaps[span.clone()].iter().sum::<f64>()).max(0.0);
            let share = (missing / span.len() as f64).ceil();
            gaps[span].iter_mut().for_each(|gap| *gap += share);
        }
        (0..=gaps.len()).map(|count| gaps[..count].iter().sum()).collect()
    }

    /// The widest text in each column of the margin.
    fn margin_widths(&self, width: impl Fn(&str) -> f64) -> Vec<f64> {
        let margins = self.rows.iter().filter_map(|row| match row {
            DiagramRow::Arrow(arrow) => Some(&arrow.margin),
            DiagramRow::Note(note) => Some(&note.margin),
            _ => None,
        });
        let mut widths = Vec::<f64>::new();
        for margin in margins.chain([&self.margin_titles]) {
            widths.resize(widths.len().max(margin.len()), 0.0);
            for (widest, text) in widths.iter_mut().zip(margin) {
                *widest = widest.max(width(text));
            }
        }
        widths
    }
}
