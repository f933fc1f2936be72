//! Results for a terminal.

use petriwire_engine::{Outcome, Verdict};

use crate::explanation::{Topic, explain};
use crate::markup::one_line;

pub fn text(outcome: &Outcome, has_colour: bool) -> String {
    let paint = |code: &str, text: &str| match has_colour && !code.is_empty() {
        true => format!("\x1b[{code}m{}\x1b[0m", one_line(text)),
        false => one_line(text),
    };
    let colour = match outcome.verdict {
        Verdict::Pass => "1;32",
        Verdict::Fail => "1;31",
        Verdict::Inconclusive => "1;33",
    };
    let verdict = paint(colour, &outcome.verdict.to_string());
    let mut text =
        format!("{verdict} {}: {}\n", paint("1", &outcome.name), one_line(&outcome.reason));
    for line in explain(outcome) {
        let emphasis = match line.topic {
            Topic::Nearest => "1",
            Topic::Filter => "36",
            _ => "",
        };
        let label = format!("{:<8}", format!("{}:", line.topic.label()));
        text += &format!("  {} {}\n", paint("2", &label), paint(emphasis, &line.text));
    }
    text
}

pub fn summary(outcomes: &[Outcome]) -> String {
    let count = |verdict| outcomes.iter().filter(|outcome| outcome.verdict == verdict).count();
    let [passed, failed, inconclusive] =
        [Verdict::Pass, Verdict::Fail, Verdict::Inconclusive].map(count);
    format!("{passed} passed, {failed} failed, {inconclusive} inconclusive\n")
}
