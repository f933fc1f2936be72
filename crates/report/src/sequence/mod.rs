//! Sequence diagrams: a plain list of arrows, drawn as SVG, text, PlantUML or Mermaid.

mod notations;
mod svg;
mod text;

use crate::Tone;
#[allow(deprecated)]
pub use crate::deprecated::sequence::*;

#[derive(Clone, Debug, Default)]
pub struct SequenceDiagram {
    pub title: String,
    pub lifelines: Vec<Lifeline>,
    /// What stands above the columns of [`Arrow::margin`].
    pub margin_titles: Vec<String>,
    pub rows: Vec<DiagramRow>,
}

#[derive(Clone, Debug, Default)]
pub struct Lifeline {
    pub name: String,
    /// Small lines under the name, such as addresses.
    pub details: Vec<String>,
}

#[derive(Clone, Debug)]
pub enum DiagramRow {
    Arrow(Arrow),
    /// Text across all lifelines.
    Note(Note),
    /// Starts a frame such as `loop`, which [`DiagramRow::Close`] ends.
    Open {
        keyword: String,
        guard: String,
        tone: Tone,
    },
    /// Starts the next branch of the open frame.
    Next,
    Close,
}

#[derive(Clone, Debug, Default)]
pub struct Arrow {
    /// A position in [`SequenceDiagram::lifelines`]. `None` is anyone, or everyone.
    pub from: Option<usize>,
    pub to: Option<usize>,
    pub label: String,
    /// Small lines under the arrow.
    pub details: Vec<String>,
    /// Columns to the left of the diagram, such as a frame's number and time.
    pub margin: Vec<String>,
    pub tone: Tone,
    /// It ends in a cross.
    pub is_lost: bool,
    pub is_dashed: bool,
    /// For its SVG element, such as an `id`.
    pub attributes: Vec<(&'static str, String)>,
}

#[derive(Clone, Debug, Default)]
pub struct Note {
    pub text: String,
    pub margin: Vec<String>,
    pub tone: Tone,
    pub attributes: Vec<(&'static str, String)>,
}

impl SequenceDiagram {
    pub fn new(title: &str) -> Self {
        Self { title: title.to_owned(), ..Self::default() }
    }

    /// The lifeline with this name, which is added if it is new. `*` has none.
    pub fn lifeline(&mut self, name: &str) -> Option<usize> {
        let known = self.lifelines.iter().position(|lifeline| lifeline.name == name);
        (name != "*").then(|| {
            known.unwrap_or_else(|| {
                self.lifelines.push(Lifeline { name: name.to_owned(), details: Vec::new() });
                self.lifelines.len() - 1
            })
        })
    }

    /// Adds an arrow between two lifelines by their names, and gives it for further touches.
    pub fn arrow(&mut self, from: &str, to: &str, label: &str) -> &mut Arrow {
        let (from, to) = (self.lifeline(from), self.lifeline(to));
        self.rows.push(DiagramRow::Arrow(Arrow {
            from,
            to,
            label: label.to_owned(),
            ..Arrow::default()
        }));
        let Some(DiagramRow::Arrow(arrow)) = self.rows.last_mut() else { unreachable!() };
        arrow
    }

    pub fn note(&mut self, text: &str, tone: Tone) {
        self.rows.push(DiagramRow::Note(Note { text: text.to_owned(), tone, ..Note::default() }));
    }

    fn arrows(&self) -> impl Iterator<Item = &Arrow> {
        self.rows.iter().filter_map(|row| match row {
            DiagramRow::Arrow(arrow) => Some(arrow),
            _ => None,
        })
    }

    /// At least two, so that an arrow to anyone has a gap to lie in.
    fn columns(&self) -> usize {
        let needs_gap = |arrow: &Arrow| arrow.from == arrow.to;
        let last = self.lifelines.len().checked_sub(1);
        let loops_at_last = self.arrows().any(|arrow| needs_gap(arrow) && arrow.from == last);
        (self.lifelines.len() + usize::from(loops_at_last)).max(2)
    }

    /// The columns in which an arrow starts and ends. An open end lies towards a neighbour.
    fn ends(&self, arrow: &Arrow) -> (usize, usize) {
        let neighbour =
            |at: usize| if at + 1 < self.lifelines.len().max(2) { at + 1 } else { at - 1 };
        match (arrow.from, arrow.to) {
            (Some(from), Some(to)) if from == to => (from, from + 1),
            (Some(from), Some(to)) => (from, to),
            (Some(from), None) => (from, neighbour(from)),
            (None, Some(to)) => (neighbour(to), to),
            (None, None) => (0, 1),
        }
    }

    /// Each column's distance from the first, given the least gaps and what each arrow needs.
    fn spread(&self, mut gaps: Vec<f64>, need: impl Fn(&Arrow) -> f64) -> Vec<f64> {
        let span = |arrow| {
            let (from, to) = self.ends(arrow);
            (from.min(to)..from.max(to), need(arrow))
        };
        let mut spans: Vec<_> = self.arrows().map(span).collect();
        spans.sort_by_key(|(span, _)| span.len());
        for (span, need) in spans {
            let lack = (need - gaps[span.clone()].iter().sum::<f64>()).max(0.0);
            let share = (lack / span.len() as f64).ceil();
            gaps[span].iter_mut().for_each(|gap| *gap += share);
        }
        let sums = gaps.iter().scan(0.0, |sum, gap| {
            *sum += gap;
            Some(*sum)
        });
        std::iter::once(0.0).chain(sums).collect()
    }

    /// The widest text in each column of the margin.
    fn margin_widths(&self, width: impl Fn(&str) -> f64) -> Vec<f64> {
        let margins = self.rows.iter().filter_map(|row| match row {
            DiagramRow::Arrow(Arrow { margin, .. }) | DiagramRow::Note(Note { margin, .. }) => {
                Some(margin)
            }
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
