//! The section of one test in an HTML page.

use maud::{Markup, PreEscaped, html};
use petriwire_engine::Outcome;

use super::components::{badge, definition, figure, section, verdict_badge};
use super::{signals, source};
use crate::Tone;
use crate::explanation::{ExplanationLine, LineKind, explain};
use crate::net::NetDiagram;
use crate::trace_diagram::trace_diagram;

/// The element ID of the section of the test with this index.
pub fn id(index: usize) -> String {
    format!("test-{}", index + 1)
}

/// While `is_running` is set, the section has no verdict and no explanation.
pub fn test_section(index: usize, outcome: &Outcome, is_running: bool) -> Markup {
    let badge =
        if is_running { badge(Tone::Accent, "running") } else { verdict_badge(outcome.verdict) };
    let body = html! {
        @if !is_running {
            p.reason { (outcome.reason) }
            dl { @for line in explain(outcome) { (explanation_entry(&line)) } }
        }
        @if let Some(svg) = signals::diagram(outcome) { h3 { "Signals" } (figure(&svg)) }
        div.panes {
            div.story {
                h3 { "What happened" }
                div.pane tabindex="0" { (PreEscaped(trace_diagram(outcome, is_running).svg())) }
            }
            div.source { h3 { "Scenario" } div.pane tabindex="0" { (source::listing(outcome)) } }
            div.fields {
                h3 { "Fields" }
                div.pane tabindex="0" { p.hint { "Click a message to see its fields." } }
            }
            div.marking {
                h3 { "Net " small { "green: fired · blue border: awaited" } }
                div.pane tabindex="0" {
                    @match NetDiagram::of_outcome(outcome).svg() {
                        Ok(svg) => (PreEscaped(svg)),
                        Err(cause) => p { "Not drawn: " (cause) "." },
                    }
                }
            }
        }
    };
    section(&id(index), html! { (badge) " " (outcome.name) }, body)
}

fn explanation_entry(line: &ExplanationLine) -> Markup {
    let text = match (line.kind, line.frame) {
        (LineKind::Filter | LineKind::Unmet, _) => html! { code { (line.text) } },
        (LineKind::Nearest, frame) => html! { b { span data-shows=[frame] { (line.text) } } },
        (_, Some(frame)) => html! { span data-shows=(frame) { (line.text) } },
        (_, None) => html! { (line.text) },
    };
    definition(line.kind.to_string(), text)
}
