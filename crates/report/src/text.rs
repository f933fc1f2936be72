//! Results for a terminal.

use petriwire_engine::{Outcome, Verdict};
use petriwire_wire::printable;

pub fn text(outcome: &Outcome) -> String {
    let mut lines = vec![format!("{} {}: {}", outcome.verdict, outcome.name, outcome.reason)];
    for fired in outcome.steps.iter().rev().take(12).rev() {
        let site = &outcome.scenario.step(fired.step).site;
        lines.push(format!("  frame {:<6} line {:<3} {}", fired.frame, site.line(), site.text()));
    }
    lines.extend(
        outcome
            .near_miss
            .iter()
            .map(|miss| format!("  nearest: frame {}: {}", miss.frame, miss.text)),
    );
    lines.extend(outcome.notes.iter().map(|note| format!("  note: {note}")));
    lines.extend(outcome.bridge.iter().map(|bridge| {
        format!(
            "  bridge: {} and {} frames forwarded, {} lost",
            bridge.a_to_b, bridge.b_to_a, bridge.lost
        )
    }));
    lines.iter().map(|line| printable(line.as_bytes()) + "\n").collect()
}

pub fn summary(outcomes: &[Outcome]) -> String {
    let count = |verdict| outcomes.iter().filter(|outcome| outcome.verdict == verdict).count();
    let [passed, failed, inconclusive] =
        [Verdict::Pass, Verdict::Fail, Verdict::Inconclusive].map(count);
    format!("{passed} passed, {failed} failed, {inconclusive} inconclusive\n")
}
