//! What all witnesses of a scenario share: the stations, and the frame templates for each step.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use petriwire_petri::{GameContext, StepId, Time};
use petriwire_scenario::{Action, EvalContext, Scenario, StationSelector, Step, Term};
use petriwire_wire::build::{StationAddress, dcp};
use petriwire_wire::{Decoder, FieldTable, Frame, Packet};
use rustc_hash::FxHashSet;

use super::events::LabelEvaluator;
use super::frame_solver::FrameSolver;
use super::signal_map::{self, SignalMap};
use super::templates::{Endpoint, ProtocolState, RpcService, Template};
use crate::scenario_parts::all_terms;

/// When every witness starts: at noon on 1 January 2025.
pub(super) const START: Time = 1_735_732_800_000_000_000;
const TEMPLATES_PER_STEP: usize = 4;

pub(super) struct WitnessSetup<'a> {
    pub scenario: &'a Arc<Scenario>,
    pub table: &'a Arc<FieldTable>,
    /// One for each participant, then a sender and a receiver that are no participants.
    pub stations: Vec<Endpoint>,
    /// The controller and the device between which signals flow.
    pub pair: Option<[usize; 2]>,
    pub signal_map: SignalMap<'a>,
    /// By step, the best first.
    pub templates: Vec<Vec<Template>>,
    pub ctx: RefCell<GameContext<LabelEvaluator>>,
    pub decoder: RefCell<Decoder>,
    /// Counts the frames decoded and the search steps taken.
    pub effort: Cell<usize>,
    /// Pairs of steps for which no frame was found that matches the first but not the second.
    pub inseparable: RefCell<FxHashSet<(StepId, StepId)>>,
}

pub(super) fn terms_hold(terms: &[Term], context: &EvalContext) -> bool {
    terms.iter().all(|term| term.condition.holds(context) == Some(true))
}

/// Whether the frame is of the step's message, whatever its `where` says.
pub(super) fn is_message_of(step: &Step, context: &EvalContext) -> bool {
    terms_hold(&step.terms[..step.message_terms], context)
}

impl<'a> WitnessSetup<'a> {
    pub fn new(scenario: &'a Arc<Scenario>, table: &'a Arc<FieldTable>) -> Self {
        let count = scenario.participants.len();
        let stations: Vec<_> = (0..count + 2).map(|number| station(scenario, number)).collect();
        let controller = |device| (0..count).find(|&other| other != device).unwrap_or(count);
        let pair = signal_map::device(scenario).map(|device| [controller(device.0), device.0]);
        let mut decoder = Decoder::new(table.clone(), scenario.fields().iter().copied());
        // Relative times count from the first frame that the decoder sees.
        decoder.decode(Frame::ethernet(1, START, &[]));
        let mut setup = Self {
            scenario,
            table,
            signal_map: SignalMap::new(scenario, table, pair.map(|it| it.map(|at| &stations[at]))),
            stations,
            pair,
            templates: Vec::new(),
            ctx: GameContext::new(scenario.net.clone(), LabelEvaluator(scenario.clone())).into(),
            decoder: decoder.into(),
            effort: Cell::new(0),
            inseparable: RefCell::default(),
        };
        setup.templates = setup.rank_templates();
        setup
    }

    pub fn protocol(&self) -> ProtocolState {
        let mut protocol = ProtocolState::new(signal_map::submodules(self.scenario));
        protocol.controller = self.pair.map(|pair| self.stations[pair[0]].address);
        protocol
    }

    /// Builds a frame from the first of these stations to the second.
    pub fn build(&self, protocol: &mut ProtocolState, kind: Template, ends: [usize; 2]) -> Vec<u8> {
        protocol.send(kind, &self.stations[ends[0]], &self.stations[ends[1]])
    }

    fn first_frame(&self) -> FrameSolver<'_> {
        FrameSolver {
            setup: self,
            previous: START,
            number: 1,
            time: START,
            labels: &[],
            signals: &[],
        }
    }

    /// The stations between which a step's frame goes.
    pub fn ends(&self, step: StepId) -> [usize; 2] {
        let (step, count) = (self.scenario.step(step), self.scenario.participants.len());
        [step.sender.map_or(count, |id| id.0), step.receiver.map_or(count + 1, |id| id.0)]
    }

    /// Ranks by unmet terms of the message, then by all unmet terms, then by missing fields.
    fn rank_templates(&self) -> Vec<Vec<Template>> {
        let steps = &self.scenario.steps;
        let mut ranks = vec![Vec::new(); steps.len()];
        let score = |step: &Step, packet: &Packet, context: &EvalContext| {
            let misses =
                |terms: &[Term]| terms.chunks(1).filter(|term| !terms_hold(term, context)).count();
            let modified = step.actions.iter().filter_map(|action| match &action.1 {
                Action::Modify(modification) => Some(modification.field),
                _ => None,
            });
            let read = all_terms(step).flat_map(|term| term.fields.clone());
            let kept = step.fills.iter().map(|&slot| self.scenario.slots[slot].field);
            let lacks = |field: &_| packet.first(*field).is_none();
            let lacking = modified.chain(kept).filter(lacks).count();
            let total = misses(&step.terms) + misses(&step.expectations) + lacking;
            (misses(&step.terms[..step.message_terms]), total, read.filter(lacks).count())
        };
        let [.., from, to] = &self.stations[..] else { return Vec::new() };
        for template in Template::all() {
            let bytes = self.protocol().send(template, from, to);
            self.first_frame().decode(&bytes, |packet, context| {
                for (step, rank) in steps.iter().zip(&mut ranks) {
                    rank.push((score(step, packet, context), template));
                    rank.sort_by_key(|entry| entry.0);
                    rank.truncate(TEMPLATES_PER_STEP);
                }
            });
        }
        ranks.into_iter().map(|rank| rank.into_iter().map(|entry| entry.1).collect()).collect()
    }

    /// The first of these templates that is not of any step's message.
    fn unmatched_frame(
        &self,
        protocol: &mut ProtocolState,
        choices: &[Template],
        ends: [usize; 2],
    ) -> Option<Vec<u8>> {
        choices.iter().find_map(|&template| {
            let bytes = self.build(protocol, template, ends);
            let is_matched = self.first_frame().decode(&bytes, |_, context| {
                self.scenario.steps.iter().any(|it| it.is_message() && is_message_of(it, context))
            });
            (!is_matched).then_some(bytes)
        })
    }

    /// A frame that no step matches. It only marks a time in the capture.
    pub fn filler_frame(&self) -> Option<Vec<u8>> {
        let count = self.scenario.participants.len();
        let choices = [Template::Lldp, Template::IdentifyAll, Template::Ethernet];
        self.unmatched_frame(&mut self.protocol(), &choices, [count, count + 1])
    }

    /// The frames that announce the stations' names and addresses, and the layout of the signals.
    pub fn startup_frames(&self, protocol: &mut ProtocolState) -> Vec<(Vec<u8>, String)> {
        let outsider = self.scenario.participants.len();
        let hello = Template::Dcp(dcp::Service::Hello, false);
        let mut frames = Vec::new();
        for (number, participant) in self.scenario.participants.iter().enumerate() {
            let choices = match participant.selectors.first() {
                Some(StationSelector::Name(_)) => [Template::Lldp, hello],
                Some(StationSelector::Ip(_)) => [Template::Arp { is_reply: true }, hello],
                _ => continue,
            };

            let frame = self.unmatched_frame(protocol, &choices, [number, outsider]);
            let frame =
                frame.unwrap_or_else(|| self.build(protocol, choices[0], [number, outsider]));
            frames.push((frame, format!("introduces {}", participant.name)));
        }
        if let Some([controller, device]) = self.pair {
            for (template, ends) in [
                (Template::Request(RpcService::Connect), [controller, device]),
                (Template::Response(RpcService::Connect), [device, controller]),
            ] {
                let frame = self.unmatched_frame(protocol, &[template], ends);
                frames.extend(frame.map(|bytes| (bytes, "lays out the cyclic data".to_owned())));
            }
        }
        frames
    }
}

/// With locally administered and example addresses, unless the participant has its own.
fn station(scenario: &Scenario, number: usize) -> Endpoint {
    let [high, low] = (number as u16).wrapping_add(1).to_be_bytes();
    let (mut mac, mut ip) = ([2, 0, 0, 0, high, low], [192, 0, 2_u8.wrapping_add(high), low]);
    let mut name = format!("witness-station-{}", number + 1);
    let is_taken = |wanted| scenario.participants.iter().any(|one| one.selectors.contains(&wanted));
    while is_taken(StationSelector::Mac(mac)) && mac[3] < u8::MAX {
        mac[3] += 1;
    }
    if is_taken(StationSelector::Ip(ip)) {
        ip[..3].copy_from_slice(&[198, 51, 100]);
    }
    for selector in scenario.participants.get(number).iter().flat_map(|one| &one.selectors) {
        match selector {
            StationSelector::Mac(own) => mac = *own,
            StationSelector::Ip(own) => ip = *own,
            StationSelector::Name(own) => name.clone_from(own),
        }
    }
    Endpoint { address: StationAddress { mac, ip }, name: name.into_bytes() }
}
