//! The source listing of a scenario. Each line carries the IDs of its steps for the page's script.

use std::sync::Arc;

use itertools::Itertools;
use maud::{Markup, html};
use petriwire_engine::Outcome;
use petriwire_scenario::{SourceFile, Span};

/// Lists the scenario's own file, and each imported file that contributes a step.
pub fn listing(outcome: &Outcome) -> Markup {
    let scenario = &outcome.scenario;
    let has_steps = |file: &_| scenario.steps.iter().any(|step| Arc::ptr_eq(&step.site.file, file));
    html! {
        (file_listing(outcome, &scenario.source))
        @for file in &scenario.imports { @if has_steps(file) { (file_listing(outcome, file)) } }
    }
}

fn file_listing(outcome: &Outcome, file: &Arc<SourceFile>) -> Markup {
    let line_of = |site: &Span| Arc::ptr_eq(&site.file, file).then(|| site.line());
    let lines = outcome.scenario.steps.iter().map(|step| line_of(&step.site));
    let mut steps_by_line = lines.zip(0_usize..).into_group_map();
    let failed_line = outcome.culprit.as_ref().and_then(line_of);
    let mut line = |number: usize, text: &str| {
        let steps = steps_by_line.remove(&Some(number)).unwrap_or_default();
        let class = if failed_line == Some(number) {
            "line culprit"
        } else if outcome.awaited.iter().any(|step| steps.contains(&step.index())) {
            "line awaited"
        } else if steps.iter().any(|&step| outcome.fired[step] > 0) {
            "line fired"
        } else {
            "line"
        };
        let ids = (!steps.is_empty()).then(|| steps.iter().join(" "));
        let (code, comment) = text.split_at(comment_start(text));
        html! {
            div class=(class) data-line=(number) data-step=[ids] {
                span { (code) @if !comment.is_empty() { i { (comment) } } }
            }
        }
    };
    html! {
        p.file { (file.name) }
        @for (number, text) in (1..).zip(file.text.lines()) { (line(number, text)) }
    }
}

/// The offset of the first `//` outside a string, or the length of the line.
fn comment_start(line: &str) -> usize {
    let mut starts = line.match_indices("//").map(|(offset, _)| offset);
    starts.find(|&at| line[..at].matches('"').count().is_multiple_of(2)).unwrap_or(line.len())
}
