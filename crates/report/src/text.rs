//! Test results as terminal text.

use petriwire_engine::{Outcome, Verdict};

use crate::explanation::{LineKind, explain};
use crate::format::{one_line, styled};

/// The verdict line of one test, followed by its indented explanation. `has_colour` adds ANSI
/// colours; control characters from scenarios or frames are always escaped.
pub fn text(outcome: &Outcome, has_colour: bool) -> String {
    let style = |code: &str, text: &str| styled(code, text, has_colour);
    let colour = match outcome.verdict {
        Verdict::Pass => "1;32",
        Verdict::Fail => "1;31",
        Verdict::Inconclusive => "1;33",
    };
    let (verdict, name) = (style(colour, &outcome.verdict.to_string()), style("1", &outcome.name));
    let mut text = format!("{verdict} {name}: {}\n", one_line(&outcome.reason));
    for line in explain(outcome) {
        let emphasis = match line.kind {
            LineKind::Nearest => "1",
            LineKind::Filter => "36",
            _ => "",
        };
        let label = format!("{:<8}", format!("{}:", line.kind));
        text += &format!("  {} {}\n", style("2", &label), style(emphasis, &line.text));
    }
    text
}

/// One line, such as "2 passed, 1 failed, 0 inconclusive".
pub fn summary(outcomes: &[Outcome]) -> String {
    let count = |verdict| outcomes.iter().filter(|outcome| outcome.verdict == verdict).count();
    let (passed, failed) = (count(Verdict::Pass), count(Verdict::Fail));
    format!("{passed} passed, {failed} failed, {} inconclusive\n", count(Verdict::Inconclusive))
}
