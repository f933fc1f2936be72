//! The stations that play a scenario's participants, and the frames that suit each step.

use std::cell::RefCell;
use std::sync::Arc;

use petriwire_petri::{StepId, Time};
use petriwire_scenario::{Action, Party, Scenario, Scope, Selector, Step, Term};
use petriwire_sim::frames::{Address, dcp};
use petriwire_wire::FieldTable;
use rustc_hash::FxHashSet;

use super::repair::{Lens, Slot};
use super::templates::{Service, Session, Station, Template};
use super::wiring::{self, Wiring};

/// When every witness starts: at noon on 1 January 2025.
pub(super) const START: Time = 1_735_732_800_000_000_000;
const TEMPLATES_PER_STEP: usize = 4;

pub(super) struct Stage<'a> {
    pub scenario: &'a Arc<Scenario>,
    pub table: &'a Arc<FieldTable>,
    /// The participants', then a sender and a receiver that are none of them.
    pub stations: Vec<Station>,
    /// The controller and the device between which signals flow.
    pub pair: Option<[usize; 2]>,
    pub wiring: Wiring,
    /// By step, the best first.
    pub templates: Vec<Vec<Template>>,
    pub lens: Lens,
    /// No frame was found for the first of each pair that the second does not match too.
    pub inseparable: RefCell<FxHashSet<(StepId, StepId)>>,
}

pub(super) fn holds(terms: &[Term], scope: &Scope) -> bool {
    terms.iter().all(|term| term.condition.holds(scope) == Some(true))
}

impl<'a> Stage<'a> {
    pub fn new(scenario: &'a Arc<Scenario>, table: &'a Arc<FieldTable>) -> Self {
        let count = scenario.participants.len();
        let stations = (0..count + 2).map(|number| station(scenario, number)).collect();
        let (wiring, templates, inseparable) = Default::default();
        let lens = Lens::new(table, scenario.fields(), START);
        let mut stage =
            Self { scenario, table, stations, pair: None, wiring, templates, lens, inseparable };
        if let Some(device) = wiring::device(scenario) {
            let controller = (0..count).find(|&other| other != device.0).unwrap_or(count);
            stage.pair = Some([controller, device.0]);
            let pair = [&stage.stations[controller], &stage.stations[device.0]];
            stage.wiring = Wiring::new(scenario, table, pair);
        }
        stage.templates = stage.rank_templates();
        stage
    }

    pub fn session(&self) -> Session {
        let mut session = Session::new(wiring::submodules(self.scenario));
        session.controller = self.pair.map(|pair| self.stations[pair[0]].address);
        session
    }

    pub fn first_slot(&self) -> Slot<'_> {
        let (table, lens) = (self.table, &self.lens);
        Slot { table, lens, previous: START, number: 1, time: START, labels: &[], signals: &[] }
    }

    /// The stations between which a step's frame goes.
    pub fn ends(&self, step: StepId) -> [usize; 2] {
        let (step, count) = (self.scenario.step(step), self.scenario.participants.len());
        let or = |party: Party, stranger| party.map_or(stranger, |id| id.0);
        [or(step.sender, count), or(step.receiver, count + 1)]
    }

    /// By how many parts of the message and of the rest they miss, then by the fields they lack.
    fn rank_templates(&self) -> Vec<Vec<Template>> {
        let steps = &self.scenario.steps;
        let mut ranks = vec![Vec::new(); steps.len()];
        let score = |step: &Step, packet: &petriwire_wire::Packet, scope: &Scope| {
            let misses =
                |terms: &[Term]| terms.chunks(1).filter(|term| !holds(term, scope)).count();
            let modified = step.actions.iter().filter_map(|action| match &action.1 {
                Action::Modify(modification) => Some(modification.field),
                _ => None,
            });
            let read =
                step.terms.iter().chain(&step.expectations).flat_map(|term| term.fields.clone());
            let kept = step.fills.iter().map(|&slot| self.scenario.slots[slot].field);
            let lacks = |field: &_| packet.first(*field).is_none();
            (
                misses(&step.terms[..step.message_terms]),
                misses(&step.terms)
                    + misses(&step.expectations)
                    + modified.chain(kept).filter(lacks).count(),
                read.filter(lacks).count(),
            )
        };
        let [.., from, to] = &self.stations[..] else { return Vec::new() };
        for template in Template::all() {
            self.first_slot().look(&self.session().send(template, from, to), |packet, scope| {
                for (step, rank) in steps.iter().zip(&mut ranks) {
                    rank.push((score(step, packet, scope), template));
                    rank.sort_by_key(|entry| entry.0);
                    rank.truncate(TEMPLATES_PER_STEP);
                }
            });
        }
        ranks.into_iter().map(|rank| rank.into_iter().map(|entry| entry.1).collect()).collect()
    }

    /// The first of these that no step could take for its message.
    fn unnoticed(
        &self,
        session: &mut Session,
        choices: &[Template],
        [from, to]: [usize; 2],
    ) -> Option<Vec<u8>> {
        choices.iter().find_map(|&template| {
            let bytes = session.send(template, &self.stations[from], &self.stations[to]);
            let is_noticed = self.first_slot().look(&bytes, |_, scope| {
                let mut messages = self.scenario.steps.iter().filter(|step| step.is_message());
                messages.any(|step| holds(&step.terms[..step.message_terms], scope))
            });
            (!is_noticed).then_some(bytes)
        })
    }

    /// A frame that only shows that the capture runs.
    pub fn tick(&self) -> Option<Vec<u8>> {
        let count = self.scenario.participants.len();
        let choices = [Template::Lldp, Template::IdentifyAll, Template::Ethernet];
        self.unnoticed(&mut self.session(), &choices, [count, count + 1])
    }

    /// The frames by which stations claim their names and addresses, and signals get their places.
    pub fn introductions(&self, session: &mut Session) -> Vec<(Vec<u8>, String)> {
        let stranger = self.scenario.participants.len();
        let hello = Template::Dcp(dcp::Service::Hello, false);
        let mut frames = Vec::new();
        for (number, participant) in self.scenario.participants.iter().enumerate() {
            let choices = match participant.selectors.first() {
                Some(Selector::Name(_)) => [Template::Lldp, hello],
                Some(Selector::Ip(_)) => [Template::Arp { is_reply: true }, hello],
                _ => continue,
            };
            let [from, to] = [number, stranger].map(|end| &self.stations[end]);
            let frame = self.unnoticed(session, &choices, [number, stranger]);
            let frame = frame.unwrap_or_else(|| session.send(choices[0], from, to));
            frames.push((frame, format!("introduces {}", participant.name)));
        }
        if let Some([controller, device]) = self.pair {
            for (template, ends) in [
                (Template::Request(Service::Connect), [controller, device]),
                (Template::Response(Service::Connect), [device, controller]),
            ] {
                let frame = self.unnoticed(session, &[template], ends);
                frames.extend(frame.map(|bytes| (bytes, "lays out the cyclic data".to_owned())));
            }
        }
        frames
    }
}

/// With locally administered and example addresses, unless the participant has its own.
fn station(scenario: &Scenario, number: usize) -> Station {
    let [high, low] = (number as u16).wrapping_add(1).to_be_bytes();
    let mut station = Station {
        address: Address {
            mac: [2, 0, 0, 0, high, low],
            ip: [192, 0, 2_u8.wrapping_add(high), low],
        },
        name: format!("witness-station-{}", number + 1).into_bytes(),
    };
    let is_taken =
        |selector| scenario.participants.iter().any(|one| one.selectors.contains(&selector));
    while is_taken(Selector::Mac(station.address.mac)) && station.address.mac[3] < u8::MAX {
        station.address.mac[3] += 1;
    }
    if is_taken(Selector::Ip(station.address.ip)) {
        station.address.ip[..3].copy_from_slice(&[198, 51, 100]);
    }
    for selector in scenario.participants.get(number).iter().flat_map(|one| &one.selectors) {
        match selector {
            Selector::Mac(mac) => station.address.mac = *mac,
            Selector::Ip(ip) => station.address.ip = *ip,
            Selector::Name(name) => station.name = name.clone().into_bytes(),
        }
    }
    station
}
