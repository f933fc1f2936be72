//! One test's part of a page.

use petriwire_engine::Outcome;

use super::{signals, source};
use crate::explanation::{Line, Topic, explain};
use crate::net::NetDiagram;
use crate::story::story;
use crate::{Tone, escape, html};

pub fn id(index: usize) -> String {
    format!("test-{}", index + 1)
}

pub fn section(index: usize, outcome: &Outcome, is_running: bool) -> String {
    let (badge, explanation) = match is_running {
        true => (html::badge(Tone::Accent, "running"), String::new()),
        false => (html::verdict_badge(outcome.verdict), explanation(outcome)),
    };
    let net = NetDiagram::of_scenario(&outcome.scenario).marked(
        &outcome.marking,
        &outcome.fired,
        &outcome.awaited,
    );
    let net = net.svg().unwrap_or_else(|cause| format!("<p>Not drawn: {}.</p>", escape(&cause)));
    let panes = [
        pane("story", "What happened", &story(outcome, is_running).svg()),
        pane("source", "Scenario", &source::listing(outcome)),
        pane("fields", "Fields", "<p class=\"hint\">Click a message to see its fields.</p>"),
        pane("marking", "Net <small>green: fired · blue border: awaited</small>", &net),
    ];
    let signals =
        signals::diagram(outcome).map(|svg| format!("<h3>Signals</h3>\n{}", html::figure(&svg)));
    let body = format!(
        "{explanation}{}<div class=\"panes\">\n{}</div>\n",
        signals.unwrap_or_default(),
        panes.concat()
    );
    html::section(&id(index), &format!("{badge} {}", escape(&outcome.name)), &body)
}

fn pane(class: &str, heading: &str, html: &str) -> String {
    format!(
        "<div class=\"{class}\"><h3>{heading}</h3><div class=\"pane\" tabindex=\"0\">{html}</div></div>\n"
    )
}

fn explanation(outcome: &Outcome) -> String {
    let fact = |line: Line| {
        let html = match (line.topic, line.frame) {
            (Topic::Filter | Topic::Unmet, _) => html::code(&line.text),
            (_, Some(frame)) => {
                format!("<span data-shows=\"{frame}\">{}</span>", escape(&line.text))
            }
            _ => escape(&line.text),
        };
        (
            line.topic.label(),
            if line.topic == Topic::Nearest { format!("<b>{html}</b>") } else { html },
        )
    };
    let facts = html::facts(explain(outcome).into_iter().map(fact));
    format!("<p class=\"reason\">{}</p>\n{facts}", escape(&outcome.reason))
}
