//! Folds repeated messages or exchanges, such as polling, so that only the first and last are
//! shown.

use crate::Tone;
use crate::sequence::{Arrow, DiagramRow, Note};

/// The most messages in one exchange.
const MAX_PERIOD: usize = 4;
/// Fewer repetitions are not folded.
const MIN_REPETITIONS: usize = 7;

/// Keeps the first two repetitions and the last one. Evidence frames are never folded.
pub fn fold(mut rows: &[DiagramRow]) -> Vec<DiagramRow> {
    let mut folded = Vec::new();
    while let Some(first) = rows.first() {
        let repetitions = |period: usize| {
            let pairs = rows.iter().zip(rows.iter().skip(period));
            pairs.take_while(|(a, b)| is_repetition(a, b)).count() / period + 1
        };
        let mut runs = (1..=MAX_PERIOD).map(|period| (period, repetitions(period)));
        // The last repetition stays in `rows`.
        rows = match runs.find(|&(_, repetitions)| repetitions >= MIN_REPETITIONS) {
            Some((period, repetitions)) => {
                folded.extend_from_slice(&rows[..2 * period]);
                let text = format!("{} more like these", (repetitions - 3) * period);
                folded.push(DiagramRow::Note(Note::new(text, Tone::Quiet)));
                &rows[(repetitions - 1) * period..]
            }
            None => {
                folded.push(first.clone());
                &rows[1..]
            }
        };
    }
    folded
}

fn is_repetition(a: &DiagramRow, b: &DiagramRow) -> bool {
    let (DiagramRow::Arrow(a), DiagramRow::Arrow(b)) = (a, b) else { return false };
    let is_evidence =
        |arrow: &Arrow| arrow.attributes.iter().any(|attribute| attribute.0 == "data-evidence");
    (a.from, a.to, &a.label, &a.details, a.tone) == (b.from, b.to, &b.label, &b.details, b.tone)
        && !is_evidence(a)
        && !is_evidence(b)
}
