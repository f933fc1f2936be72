//! Shows only the ends of a run of like messages, or of like exchanges, as in polling.

use super::aside;
use crate::sequence::{Arrow, DiagramRow};

/// The most messages in one exchange.
const MAX_PERIOD: usize = 4;
/// It takes so many rounds to be worth folding.
const MIN_ROUNDS: usize = 7;

pub fn fold(mut rows: &[DiagramRow]) -> Vec<DiagramRow> {
    let mut folded = Vec::new();
    while let Some(first) = rows.first() {
        let rounds = |period: usize| {
            let pairs = rows.iter().zip(rows.iter().skip(period));
            pairs.take_while(|(a, b)| are_alike(a, b)).count() / period + 1
        };
        let mut runs = (1..=MAX_PERIOD).map(|period| (period, rounds(period)));
        // The last round is left to the next turn.
        rows = match runs.find(|&(_, rounds)| rounds >= MIN_ROUNDS) {
            Some((period, rounds)) => {
                folded.extend_from_slice(&rows[..2 * period]);
                folded.push(aside(format!("{} more like these", (rounds - 3) * period)));
                &rows[(rounds - 1) * period..]
            }
            None => {
                folded.push(first.clone());
                &rows[1..]
            }
        };
    }
    folded
}

fn are_alike(a: &DiagramRow, b: &DiagramRow) -> bool {
    let (DiagramRow::Arrow(a), DiagramRow::Arrow(b)) = (a, b) else { return false };
    let is_evidence = |arrow: &Arrow| arrow.attributes.iter().any(|one| one.0 == "data-evidence");
    (a.from, a.to, &a.label, &a.details, a.tone) == (b.from, b.to, &b.label, &b.details, b.tone)
        && !is_evidence(a)
        && !is_evidence(b)
}
