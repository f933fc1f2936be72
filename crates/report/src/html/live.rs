//! The page of a run that is under way. Its script asks for the parts that have changed.

use std::sync::Arc;

use petriwire_engine::Outcome;

use super::{suite, test};
#[allow(deprecated)]
pub use crate::deprecated::live::*;
use crate::{Tone, escape, html};

/// How a run stands. Whoever changes it raises `version`.
#[derive(Clone, Default)]
pub struct RunState {
    pub version: u64,
    pub ports: Vec<PortCounters>,
    pub tests: Vec<TestState>,
}

#[derive(Clone, Default, PartialEq)]
pub struct PortCounters {
    pub name: String,
    /// What has come in.
    pub frames: u64,
    pub bytes: u64,
    pub frames_a_second: u64,
}

#[derive(Clone, Default)]
pub struct TestState {
    pub name: String,
    /// The run's version when it last changed.
    pub version: u64,
    /// `None` until it starts.
    pub outcome: Option<Arc<Outcome>>,
    pub has_ended: bool,
}

impl RunState {
    pub fn page(&self) -> String {
        let mut parts = self.parts(0);
        // The latest test comes right after the counters.
        parts[1..].reverse();
        html::page(
            "Live",
            &format!(
                "<div id=\"live\" data-version=\"{}\">\n{}</div>\n",
                self.version,
                parts.concat()
            ),
        )
    }

    /// JSON: the version, and the sections that have changed since an earlier one.
    pub fn update(&self, since: u64) -> String {
        let parts = if since == self.version { Vec::new() } else { self.parts(since) };
        serde_json::json!({"version": self.version, "parts": parts}).to_string()
    }

    fn parts(&self, since: u64) -> Vec<String> {
        let changed = self.tests.iter().enumerate().filter(|(_, test)| test.version > since);
        let sections = changed.filter_map(|(index, one)| {
            Some(test::section(index, one.outcome.as_ref()?, !one.has_ended))
        });
        [self.counters(), self.overview()].into_iter().chain(sections).collect()
    }

    fn counters(&self) -> String {
        let port = |PortCounters { name, frames, bytes, frames_a_second }: &PortCounters| {
            format!(
                "<p class=\"port\">from <b>{}</b> frames <output>{frames}</output> \
                 bytes <output>{bytes}</output> frames/s <output>{frames_a_second}</output></p>\n",
                escape(name)
            )
        };
        html::section(
            "ports",
            &html::badge(Tone::Good, "live"),
            &self.ports.iter().map(port).collect::<String>(),
        )
    }

    fn overview(&self) -> String {
        let row = |(index, one): (usize, &TestState)| {
            let (badge, name) = match &one.outcome {
                Some(outcome) if one.has_ended => return suite::row(index, outcome),
                Some(_) => {
                    (html::badge(Tone::Accent, "running"), html::link(&test::id(index), &one.name))
                }
                None => (html::badge(Tone::Quiet, "waiting"), escape(&one.name)),
            };
            vec![badge, name, String::new(), String::new(), String::new()]
        };
        let heading =
            match (self.tests.iter().filter(|test| test.has_ended).count(), self.tests.len()) {
                (_, 0) => return html::section("suite", "No scenario was given", ""),
                (ended, all) => format!("{ended} of {all} done"),
            };
        suite::overview(&heading, self.tests.iter().enumerate().map(row))
    }
}
