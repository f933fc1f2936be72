//! Diagnosis: runs many rules at once on a plant that is never reset.
//!
//! Each instance of a rule is a token game on the rule's net, as a test is on its own net. An index
//! leads from a frame to the steps that it can match, and from there to the instances that wait for
//! them. On the fast path, a cyclic frame that equals the previous one of its stream in all that
//! the rules read reuses that frame's result.

mod byte_changes;
mod finding_builder;
mod finding_store;
mod fingerprint;
mod index;
mod instances;
mod inventory;
mod keys;
mod monitor;
mod recall_cache;
mod recording_matcher;
mod report;
mod rule_state;
mod signal_sets;
mod stream_stats;
mod view;

use std::sync::Arc;

use petriwire_petri::Time;
use petriwire_scenario::{Rule, Suite};
use petriwire_signals::CyclicDecoder;
use petriwire_wire::Frame;
use rustc_hash::FxHashMap;

use self::finding_store::MAX_FINDINGS;
use self::inventory::Inventory;
use self::monitor::{MAX_OPEN, MAX_OPEN_PER_RULE, Monitor};
pub use self::report::{
    Connection, CyclicStream, DiagnosisReport, Finding, FindingUpdate, Station,
};
use self::rule_state::RuleState;
use self::signal_sets::SignalSet;
use self::view::PlantView;
#[allow(deprecated)]
pub use crate::deprecated::diagnosis::*;
use crate::intake::{Endpoints, Intake, IntakeSettings, Observation, Traffic};

/// Runs rules on the frames of one cable or capture, and collects their findings.
///
/// Give it every frame in order, and a time only after all frames up to that time. End with
/// [`Diagnosis::finish`].
pub struct Diagnosis {
    intake: Intake,
    monitor: Monitor,
    inventory: Inventory,
    signals: Vec<SignalSet>,
    /// The state of the station table for which the cached matches are valid.
    generation: u64,
    /// The stations of the latest frame.
    last_endpoints: Option<Endpoints>,
}

impl Diagnosis {
    /// `rules` are those of the suite that are to run.
    pub fn new(suite: &Suite, rules: &[Arc<Rule>]) -> Self {
        let table = suite.fields();
        let files = suite.tests().iter().chain(suite.libraries());
        let signals: Vec<_> = files.filter_map(|file| SignalSet::new(file, rules)).collect();
        let (mut states, mut by_net) = (Vec::new(), FxHashMap::default());
        for (number, rule) in rules.iter().enumerate() {
            let same_net = *by_net.entry(Arc::as_ptr(&rule.scenario.net)).or_insert(number);
            let set = signals.iter().position(|set| SignalSet::is_of(&set.file, rule));
            states.push(RuleState::new(rule, set, states.get(same_net)));
        }
        let inventory = Inventory::new(table);
        let wanted = rules.iter().flat_map(|rule| rule.scenario.fields()).copied();
        let intake =
            Intake::with_settings(table, wanted.chain(inventory.fields()), IntakeSettings::RULES)
                .with_layouts(usize::from(!signals.is_empty()))
                .with_topology(suite.structure());
        Self {
            intake,
            monitor: Monitor::new(states, table),
            inventory,
            signals,
            generation: 0,
            last_endpoints: None,
        }
    }

    /// Makes [`Diagnosis::poll_update`] return findings as they are made.
    pub fn keep_updates(&mut self) {
        self.monitor.store.updates = Some(Default::default());
    }

    /// The next change in the findings. Call it after each frame: at most 1,000 are queued.
    pub fn poll_update(&mut self) -> Option<FindingUpdate> {
        self.monitor.store.updates.as_mut()?.pop_front()
    }

    /// Learns stations and layouts from a frame of an earlier capture.
    pub fn learn_layout(&mut self, frame: Frame) {
        self.intake.learn_layout(frame);
    }

    /// Handles the deadlines before the frame's time, and then the frame.
    #[inline]
    pub fn handle_frame(&mut self, frame: Frame) {
        let now = self.intake.advance_to(&frame);
        if self.monitor.instances.next_wake < now {
            let (monitor, view) = self.monitor_and_view();
            monitor.advance_time(now, &view);
        }
        let Self { intake, monitor, inventory, signals, generation, last_endpoints } = self;
        *last_endpoints = intake.decode(frame, |observation, layouts| {
            let Observation { packet, endpoints, traffic, .. } = *observation;
            let current = if monitor.index.reads_stations {
                traffic.stations.generation
            } else {
                traffic.stations.port_count() as u64
            };
            monitor.instances.epoch += u64::from(std::mem::replace(generation, current) != current);
            if let Some(position) = observation.stream {
                inventory.note_cyclic(position, packet, now);
            }
            if let (Some(layouts), true) = (layouts.first_mut(), observation.is_first) {
                update_signals(layouts, frame, traffic, signals, inventory, monitor);
            }
            if observation.stream.is_none() && observation.is_first {
                inventory.learn(packet, *endpoints);
            }
            monitor.handle_observation(observation, &PlantView { traffic, inventory, signals });
        });
    }

    fn monitor_and_view(&mut self) -> (&mut Monitor, PlantView<'_>) {
        let Self { intake, monitor, inventory, signals, .. } = self;
        (monitor, PlantView { traffic: &intake.traffic, inventory, signals })
    }

    /// Notes what a running test did to the latest frame, so that a finding can name it.
    pub fn note_action(&mut self, what: &str) {
        let traffic = &self.intake.traffic;
        if let Some(endpoints) = self.last_endpoints {
            let what = format!("frame {}, {what}", traffic.last_frame);
            self.inventory.note_interference(endpoints, traffic.clock.now(), what);
        }
    }

    /// Handles all deadlines before `now`. It does nothing before the first frame.
    pub fn handle_time(&mut self, now: Time) {
        if self.intake.traffic.start.is_some() {
            let now = self.intake.advance_clock(now);
            let (monitor, view) = self.monitor_and_view();
            monitor.advance_time(now, &view);
        }
    }

    /// Reports that frames were lost at this point. All open instances end without being judged.
    pub fn handle_loss(&mut self, frames: u64) {
        self.intake.traffic.gaps.lost_frames += frames;
        let (monitor, view) = self.monitor_and_view();
        monitor.close_all(false, &view);
        self.inventory.streams.interrupt_all();
    }

    /// Ends the input at the latest time that was given, and returns all that was found.
    pub fn finish(mut self) -> DiagnosisReport {
        let (monitor, view) = self.monitor_and_view();
        monitor.advance_time(view.now(), &view);
        monitor.close_all(true, &view);
        let mut rules: Vec<_> =
            monitor.rules.iter().map(|state| state.rule.reports.clone()).collect();
        rules.sort();
        rules.dedup();
        DiagnosisReport {
            findings: monitor.store.findings(&view),
            stations: view.inventory.stations(),
            connections: view.inventory.connections(view.start()),
            rules,
            frames: view.traffic.frames,
            copies: view.traffic.duplicates,
            length: view.now().saturating_sub(view.start()),
            notes: view.traffic.clock.note().into_iter().collect(),
            doubts: self.inconclusive_reasons(),
        }
    }

    fn inconclusive_reasons(&self) -> Vec<String> {
        let Traffic { stations, gaps, .. } = &self.intake.traffic;
        let mut reasons: Vec<String> =
            self.signals.iter().flat_map(|set| set.inconclusive_reasons(stations)).collect();
        for &RuleState { ref rule, evicted, undecided, .. } in &self.monitor.rules {
            let name = rule.name.text();
            if evicted > 0 {
                reasons.push(format!(
                    "the limit of open instances was reached ({MAX_OPEN_PER_RULE} for a rule, \
                     {MAX_OPEN} in all), so the {evicted} oldest of `{name}` were dropped"
                ));
            }
            if undecided > 0 {
                reasons.push(format!(
                    "{undecided} instance(s) of `{name}` could not be judged: \
                     a frame was cut short, or a value is missing"
                ));
            }
        }
        if let omitted @ 1.. = self.monitor.store.omitted {
            reasons.push(format!(
                "the limit of {MAX_FINDINGS} findings for a rule was reached, so {omitted} are left out"
            ));
        }
        if let lost @ 1.. = gaps.lost_frames {
            reasons.push(format!(
                "{lost} frame(s) were lost on this computer; what was open then was not judged"
            ));
        }
        if stations.is_full || self.inventory.is_full || self.intake.has_too_many_streams() {
            let reason =
                "the limit of remembered stations or streams was reached, so some are left out";
            reasons.push(reason.into());
        }
        reasons.extend(gaps.decoder_limit.map(|problem| problem.to_string()));
        reasons
    }
}

/// Reads the signals in a frame, and tells the rules that read one which has changed.
#[inline(never)]
fn update_signals(
    layouts: &mut CyclicDecoder,
    frame: Frame,
    traffic: &Traffic,
    signals: &mut [SignalSet],
    inventory: &Inventory,
    monitor: &mut Monitor,
) {
    let Some(cyclic) = layouts.read(frame) else { return };
    let mut rules = Vec::new();
    for set in signals.iter_mut() {
        set.update(&cyclic, traffic, &mut rules);
    }
    rules.sort_unstable();
    rules.dedup();
    monitor.instances.epoch += u64::from(monitor.index.reads_signals && !rules.is_empty());
    for rule in rules {
        monitor.handle_signal_change(rule, &PlantView { traffic, inventory, signals });
    }
}
