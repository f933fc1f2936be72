//! Many rules at once, on a plant that is never reset.
//!
//! Each instance of a rule is a token game on the rule's net, as a test is on its own. An index
//! leads from a frame to the steps that it can be, and from there to the instances that wait for
//! them. A cyclic frame that is like the last one of its stream takes the same route unchecked.

mod case;
mod changes;
mod copies;
mod fingerprint;
mod index;
mod instances;
mod keys;
mod ledger;
mod monitor;
mod plan;
mod plant;
mod recalls;
mod report;
mod signal_sets;
mod silences;
mod streams;
mod witness;

use std::sync::Arc;

use petriwire_petri::Time;
use petriwire_scenario::{Rule, Suite};
use petriwire_signals::CyclicDecoder;
use petriwire_wire::{Decoder, FieldTable, Frame, MessageDelivery, Packet, Problem};
use rustc_hash::FxHashMap;

use self::case::World;
use self::copies::Copies;
use self::instances::{Route, pair_of};
use self::ledger::MAX_FINDINGS;
use self::monitor::{MAX_OPEN, MAX_OPEN_PER_RULE, Monitor, Runner};
pub(crate) use self::plan::Plan;
use self::plant::{Plant, is_cyclic};
pub use self::report::{
    Connection, CyclicStream, DiagnosisReport, Finding, FindingUpdate, Station,
};
use self::signal_sets::SignalSet;
use self::silences::Silences;
use crate::clock::Clock;
#[allow(deprecated)]
pub use crate::deprecated::diagnosis::*;
use crate::judge::Arrival;
use crate::signals::Values;
use crate::stations::{Ends, Stations};

/// Give it every frame in order, and a time only after all frames up to then.
pub struct Diagnosis {
    decoder: Decoder,
    /// An earlier capture has calls and times of its own.
    layout_decoder: Option<Decoder>,
    clock: Clock,
    copies: Copies,
    /// Only if there are signals to follow.
    layouts: Option<CyclicDecoder>,
    monitor: Monitor,
    known: Knowledge,
    /// What the routes of cyclic frames take for granted about who is who.
    generation: u64,
    last_ends: Option<Ends>,
    report: DiagnosisReport,
    lost: u64,
    decoder_limit: Option<Problem>,
}

struct Knowledge {
    table: Arc<FieldTable>,
    stations: Stations,
    plant: Plant,
    silences: Silences,
    signals: Vec<SignalSet>,
    no_signals: Values,
    start: Option<Time>,
    frame: u64,
}

impl Knowledge {
    fn at(&self, now: Time) -> World<'_> {
        let Self { table, stations, plant, silences, signals, no_signals, start, frame } = self;
        World {
            table,
            stations,
            plant,
            silences,
            signals,
            no_signals,
            start: start.unwrap_or(now),
            now,
            frame: *frame,
        }
    }
}

impl Diagnosis {
    /// `rules` are those of the suite that are to run; there must be one at least.
    pub fn new(suite: &Suite, rules: &[Arc<Rule>]) -> Self {
        let table = suite.fields().clone();
        let files = suite.tests().iter().chain(suite.libraries());
        let signals: Vec<_> = files.filter_map(|file| SignalSet::new(file, rules)).collect();
        let (mut runners, mut by_net) = (Vec::new(), FxHashMap::default());
        for (number, rule) in rules.iter().enumerate() {
            let alike = *by_net.entry(Arc::as_ptr(&rule.scenario.net)).or_insert(number);
            let set = signals.iter().position(|set| SignalSet::is_of(&set.file, rule));
            runners.push(Runner::new(rule, set, runners.get(alike)));
        }
        let monitor = Monitor::new(runners, &table);
        let (mut stations, plant) = (Stations::new(&table), Plant::new(&table));
        stations.plan = Plan::new(suite.structure());
        let wanted = rules.iter().flat_map(|rule| rule.scenario.fields()).copied();
        let mut names: Vec<String> = rules.iter().map(|rule| rule.reports.clone()).collect();
        names.sort();
        names.dedup();
        let mut decoder =
            Decoder::new(table.clone(), wanted.chain(stations.fields()).chain(plant.fields()));
        decoder.set_message_delivery(MessageDelivery::Apart);
        Self {
            decoder,
            layout_decoder: None,
            clock: Clock::new(),
            copies: Copies::new(),
            layouts: (!signals.is_empty()).then(|| CyclicDecoder::new(&table)),
            monitor,
            known: Knowledge {
                no_signals: Values::new(&rules[0].scenario, |_| false),
                table,
                stations,
                plant,
                silences: Silences::default(),
                signals,
                start: None,
                frame: 0,
            },
            generation: 0,
            last_ends: None,
            report: DiagnosisReport { rules: names, ..DiagnosisReport::default() },
            lost: 0,
            decoder_limit: None,
        }
    }

    /// Makes [`Diagnosis::poll_update`] give findings as they are made.
    pub fn keep_updates(&mut self) {
        self.monitor.ledger.news = Some(Default::default());
    }

    pub fn poll_update(&mut self) -> Option<FindingUpdate> {
        self.monitor.ledger.news.as_mut()?.pop_front()
    }

    /// Takes stations and layouts from a frame of an earlier capture.
    pub fn learn_layout(&mut self, frame: Frame) {
        let known = &mut self.known;
        let decoder = self
            .layout_decoder
            .get_or_insert_with(|| Decoder::new(known.table.clone(), known.stations.fields()));
        known.stations.learn(&decoder.decode(frame));
        if let Some(layouts) = &mut self.layouts {
            layouts.read(frame);
        }
    }

    #[inline]
    pub fn handle_frame(&mut self, frame: Frame) {
        let now = self.clock.stamp(frame.time);
        let (known, monitor) = (&mut self.known, &mut self.monitor);
        known.start.get_or_insert(now);
        known.silences.note_frame(now);
        if monitor.instances.next_wake < now {
            monitor.pass_time(now, &known.at(now));
        }
        known.frame = frame.number;
        self.report.frames += 1;
        let packet = self.decoder.decode(frame);
        match packet.problem() {
            Some(Problem::BadFcs) => return,
            Some(limit @ Problem::Limit { .. }) => self.decoder_limit = Some(limit),
            _ => {}
        }
        let ends = known.stations.learn(&packet);
        Plan::hear(&mut known.stations, ends.source);
        self.last_ends = Some(ends);
        let generation = if monitor.index.minds_stations {
            known.stations.generation
        } else {
            known.stations.port_count() as u64
        };
        monitor.instances.epoch +=
            u64::from(std::mem::replace(&mut self.generation, generation) != generation);

        let stream = if is_cyclic(&packet) { known.plant.streams.of(&packet) } else { None };
        let is_copy = match stream {
            Some(stream) => !known.plant.note_cyclic(stream, &packet, now),
            None => self.copies.is_copy(&packet, known.plant.is_profinet(&packet), now),
        };
        if is_copy {
            return self.report.copies += 1;
        }
        if let Some(layouts) = &mut self.layouts {
            follow_signals(layouts, frame, known, monitor, now);
        }
        let Some(stream) = stream else {
            known.plant.learn(&packet, ends);
            let mut packet = packet;
            loop {
                offer(&packet, ends, known, monitor, now, &mut Route::default());
                if !packet.has_more() {
                    return;
                }
                packet = self.decoder.next_message(frame);
            }
        };
        let fingerprint = monitor.index.fingerprint.of(&packet);
        let route = &mut known.plant.streams.all[stream].route;
        if !monitor.instances.follow(route, fingerprint, frame.number, now) {
            let pair = pair_of([ends.source, ends.destination]);
            let mut route = Route {
                fingerprint,
                pair,
                epoch: monitor.instances.epoch_of(pair),
                ..std::mem::take(route)
            };
            offer(&packet, ends, known, monitor, now, &mut route);
            known.plant.streams.all[stream].route = route;
        }
    }

    /// Notes what a running test did to the latest frame.
    pub fn note_action(&mut self, what: &str) {
        if let Some(ends) = self.last_ends {
            let what = format!("frame {}, {what}", self.known.frame);
            self.known.plant.note_interference(ends, self.clock.now(), what);
        }
    }

    /// Lets all time before `now` pass.
    pub fn handle_time(&mut self, now: Time) {
        if self.known.start.is_some() {
            let now = self.clock.advance(now);
            self.monitor.pass_time(now, &self.known.at(now));
        }
    }

    /// Frames are missing here, so nothing that is open can be judged.
    pub fn handle_loss(&mut self, frames: u64) {
        self.lost += frames;
        self.monitor.close_all(false, &self.known.at(self.clock.now()));
        self.known.plant.streams.interrupt_all();
    }

    pub fn finish(mut self) -> DiagnosisReport {
        let world = self.known.at(self.clock.now());
        self.monitor.pass_time(world.now, &world);
        self.monitor.close_all(true, &world);
        DiagnosisReport {
            findings: self.monitor.ledger.findings(&world),
            stations: world.plant.stations(),
            connections: world.plant.connections(world.start),
            length: world.now.saturating_sub(world.start),
            doubts: self.doubts(),
            notes: self.clock.note().into_iter().collect(),
            ..self.report
        }
    }

    fn doubts(&self) -> Vec<String> {
        let Knowledge { stations, plant, signals, .. } = &self.known;
        let mut doubts: Vec<String> = signals.iter().flat_map(SignalSet::doubts).collect();
        for Runner { rule, evicted, undecided, .. } in &self.monitor.runners {
            let name = rule.name.text();
            doubts.extend((*evicted > 0).then(|| {
                format!(
                    "the limit of open instances was reached ({MAX_OPEN_PER_RULE} for a rule, {MAX_OPEN} in all), \
                     so the {evicted} oldest of `{name}` were given up"
                )
            }));
            doubts.extend((*undecided > 0).then(|| {
                format!("{undecided} instance(s) of `{name}` could not be judged: a frame was cut short, or a value is missing")
            }));
        }
        let (omitted, lost) = (self.monitor.ledger.omitted, self.lost);
        doubts.extend((omitted > 0).then(|| format!("the limit of {MAX_FINDINGS} findings for a rule was reached, so {omitted} are left out")));
        doubts.extend((lost > 0).then(|| {
            format!("{lost} frame(s) were lost on this computer; what was open then was not judged")
        }));
        if stations.is_overfull || plant.is_overfull || plant.streams.is_overfull {
            doubts.push(
                "the limit of remembered stations or streams was reached, so some are left out"
                    .into(),
            );
        }
        doubts.extend(self.decoder_limit.map(|problem| problem.to_string()));
        doubts
    }
}

#[inline(never)]
fn offer(
    packet: &Packet,
    ends: Ends,
    known: &Knowledge,
    monitor: &mut Monitor,
    now: Time,
    route: &mut Route,
) {
    let arrival = Arrival { packet, port: 0, now, ends, stations: &known.stations, signals: None };
    monitor.offer(&arrival, &known.at(now), route);
}

#[inline(never)]
fn follow_signals(
    layouts: &mut CyclicDecoder,
    frame: Frame,
    known: &mut Knowledge,
    monitor: &mut Monitor,
    now: Time,
) {
    let Some(cyclic) = layouts.read(frame) else { return };
    let mut rules = Vec::new();
    known
        .signals
        .iter_mut()
        .for_each(|set| set.take_frame(&cyclic, &known.stations, frame.number, now, &mut rules));
    rules.sort_unstable();
    rules.dedup();
    monitor.instances.epoch += u64::from(monitor.index.minds_signals && !rules.is_empty());
    rules.into_iter().for_each(|rule| monitor.show_change(rule, &known.at(now)));
}
