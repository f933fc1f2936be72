//! The signals of one scenario file, for its rules and for `last_changes()` in findings.

use std::collections::VecDeque;
use std::sync::Arc;

use petriwire_petri::Time;
use petriwire_scenario::{Rule, Scenario, Signal, format_duration};
use petriwire_signals::CyclicFrame;

use crate::intake::{Mac, Stations, Traffic};
use crate::signals::SignalTracker;

const CHANGES_KEPT: usize = 256;

struct RecentChange {
    signal: usize,
    device: Option<Mac>,
    frame: u64,
    time: Time,
    value: petriwire_wire::Value<'static>,
}

pub(super) struct SignalSet {
    pub file: Arc<Scenario>,
    pub tracker: SignalTracker,
    /// By signal: the rules that read it.
    readers: Vec<Vec<usize>>,
    /// By signal: the device whose frames carry it, once it has had a value.
    pub devices: Vec<Option<Mac>>,
    changes: VecDeque<RecentChange>,
}

impl SignalSet {
    /// `None` if there is no signal to follow.
    pub fn new(file: &Arc<Scenario>, rules: &[Arc<Rule>]) -> Option<Self> {
        let mut readers = vec![Vec::new(); file.signals.len()];
        for (rule, number) in rules.iter().zip(0..).filter(|entry| Self::is_of(file, entry.0)) {
            let used =
                rule.scenario.signals.iter().zip(&mut readers).filter(|entry| entry.0.is_used);
            used.for_each(|entry| entry.1.push(number));
        }
        let follows = |at: usize, signal: &Signal| signal.is_declared || !readers[at].is_empty();
        if !file.signals.iter().enumerate().any(|(at, signal)| follows(at, signal)) {
            return None;
        }
        Some(Self {
            file: file.clone(),
            tracker: SignalTracker::following(file, follows),
            devices: vec![None; file.signals.len()],
            readers,
            changes: VecDeque::new(),
        })
    }

    pub fn is_of(file: &Arc<Scenario>, rule: &Rule) -> bool {
        rule.signals_from.as_ref().is_some_and(|own| Arc::ptr_eq(own, file))
    }

    /// Reads a frame's signals, and adds the rules that read one which has changed.
    pub fn update(&mut self, cyclic: &CyclicFrame, traffic: &Traffic, rules: &mut Vec<usize>) {
        let (frame, time) = (traffic.last_frame, traffic.clock.now());
        let (values, lookup) = self.tracker.values_and_lookup(&traffic.stations);
        values.update(cyclic, lookup);
        for &signal in &values.changed {
            rules.extend(&self.readers[signal]);
            let Some(value) = values.current[signal].clone() else { continue };
            let device = cyclic.device();
            if std::mem::replace(&mut self.devices[signal], device).is_some() {
                self.changes.truncate(CHANGES_KEPT - 1);
                self.changes.push_front(RecentChange { signal, device, frame, time, value });
            }
        }
    }

    /// The last change of each signal of two stations in a span of time, each with that time.
    pub fn changes(&self, stations: [Mac; 2], from: Time, until: Time) -> Vec<(Time, String)> {
        let (mut shown, mut changes) = (Vec::new(), Vec::new());
        for change in self.changes.iter().filter(|change| (from..=until).contains(&change.time)) {
            if change.device.is_some_and(|device| stations.contains(&device))
                && !shown.contains(&change.signal)
            {
                let (signal, ago) =
                    (&self.file.signals[change.signal], format_duration(until - change.time));
                let text = format!(
                    "{} became {} {ago} earlier (frame {})",
                    signal.name,
                    signal.format(&change.value),
                    change.frame
                );
                shown.push(change.signal);
                changes.push((change.time, text));
            }
        }
        changes
    }

    /// Why rules could not judge some of their signals.
    pub fn inconclusive_reasons(&self, stations: &Stations) -> Vec<String> {
        let missing = (0..self.readers.len())
            .filter(|&at| !self.readers[at].is_empty() && self.devices[at].is_none());
        let why = |at: usize| {
            let name = &self.file.signals[at].name;
            self.tracker
                .why_missing(at, stations)
                .unwrap_or_else(|| format!("the signal `{name}` never had a valid value"))
        };
        self.tracker.ambiguity().map(String::from).into_iter().chain(missing.map(why)).collect()
    }
}
