//! The live page of a running bridge. Its script polls for the sections that have changed.

use std::sync::Arc;

use maud::{Markup, html};
use petriwire_engine::Outcome;
use serde::Serialize;

use super::components::{badge, link, page, section};
use super::{suite, test};
use crate::Tone;
#[allow(deprecated)]
pub use crate::deprecated::live::*;
use crate::markup::sanitize;

/// Everything that the live page shows.
#[derive(Clone, Default)]
pub struct RunState {
    /// The caller must increase it with every change; otherwise browsers get no update.
    pub version: u64,
    /// Shown in this order at the top of the page.
    pub ports: Vec<PortCounters>,
    /// All tests of the suite in their order, including those that have not started.
    pub tests: Vec<TestState>,
}

/// The traffic that one port has received.
#[derive(Clone, Default, PartialEq)]
pub struct PortCounters {
    /// The name of the network interface.
    pub name: String,
    /// The total since the run started.
    pub frames: u64,
    /// The total since the run started.
    pub bytes: u64,
    /// The current rate.
    pub frames_a_second: u64,
}

/// The progress of one test.
#[derive(Clone, Default)]
pub struct TestState {
    /// Shown in the overview until the test ends.
    pub name: String,
    /// The value of [`RunState::version`] when this test last changed. 0 hides its section.
    pub version: u64,
    /// The latest snapshot or the final outcome. `None` until the test starts.
    pub outcome: Option<Arc<Outcome>>,
    /// Whether `outcome` is final. Until then, no verdict is shown.
    pub has_ended: bool,
}

#[derive(Serialize)]
struct UpdateJson {
    version: u64,
    parts: Vec<String>,
}

impl RunState {
    /// The complete HTML page.
    pub fn page(&self) -> String {
        let mut sections = self.sections(0);
        // The latest test comes directly after the counters.
        sections[1..].reverse();
        let body =
            html! { div #live data-version=(self.version) { @for part in sections { (part) } } };
        page("Live", body)
    }

    /// JSON for the page's script: the current version, and the HTML of the sections that have
    /// changed after version `since`.
    pub fn update(&self, since: u64) -> String {
        let sections = if since == self.version { Vec::new() } else { self.sections(since) };
        let parts = sections.into_iter().map(sanitize).collect();
        crate::json::to_value(UpdateJson { version: self.version, parts }).to_string()
    }

    fn sections(&self, since: u64) -> Vec<Markup> {
        let changed = self.tests.iter().enumerate().filter(|(_, test)| test.version > since);
        let sections = changed.filter_map(|(index, state)| {
            Some(test::test_section(index, state.outcome.as_ref()?, !state.has_ended))
        });
        [self.counters(), self.overview()].into_iter().chain(sections).collect()
    }

    fn counters(&self) -> Markup {
        let ports = html! {
            @for port in &self.ports {
                p.port {
                    "from " b { (port.name) } " frames " output { (port.frames) }
                    " bytes " output { (port.bytes) } " frames/s " output { (port.frames_a_second) }
                }
            }
        };
        section("ports", badge(Tone::Good, "live"), ports)
    }

    fn overview(&self) -> Markup {
        if self.tests.is_empty() {
            return section("suite", "No scenario was given", "");
        }
        let rows = self.tests.iter().enumerate().map(|(index, state)| {
            let (badge, name) = match &state.outcome {
                Some(outcome) if state.has_ended => return suite::row(index, outcome),
                Some(_) => (badge(Tone::Accent, "running"), link(&test::id(index), &state.name)),
                None => (badge(Tone::Quiet, "waiting"), html! { (state.name) }),
            };
            html! { td { (badge) } td { (name) } td {} td {} td {} }
        });
        let ended = self.tests.iter().filter(|test| test.has_ended).count();
        suite::overview(&format!("{ended} of {} done", self.tests.len()), rows)
    }
}
