//! Exports a scenario's Petri net as SVG, DOT or PNML.

mod dot;
mod layout;
mod pnml;
mod svg;

use petriwire_engine::Outcome;
use petriwire_petri::{
    PlaceId, PlaceKind, StepId, Transition, TransitionRole, TransitionTiming, WatchKind, Weight,
};
use petriwire_scenario::Scenario;

use crate::Tone;
#[allow(deprecated)]
pub use crate::deprecated::net::*;
use crate::scenario_diagram::{details, tone};

/// The most nodes that are laid out. A larger diagram is slow to make and unreadable.
const MAX_DRAWN: usize = 2000;

/// The net that the engine runs for a scenario, with labels for its places and transitions.
pub struct NetDiagram {
    title: String,
    /// The places in the order of their IDs, then the transitions.
    nodes: Vec<NetNode>,
    arcs: Vec<NetArc>,
}

struct NetNode {
    id: String,
    label: String,
    details: Vec<String>,
    tone: Tone,
    kind: NodeKind,
}

#[derive(Clone, Copy, PartialEq)]
enum NodeKind {
    Place { tokens: u64, is_final: bool },
    Step { id: StepId, has_fired: bool, is_awaited: bool },
    Silent,
}

struct NetArc {
    from: usize,
    to: usize,
    kind: ArcKind,
    weight: ArcWeight,
}

#[derive(Clone, Copy, PartialEq)]
enum ArcKind {
    /// Carries the control token.
    Flow,
    /// Belongs to a loop's counter or period.
    Counter,
    Inhibitor,
    Reset,
    /// Not an arc of the net: links a `neg` subnet to the transition that activates it.
    Watch,
}

#[derive(Clone, PartialEq)]
enum ArcWeight {
    Fixed(u64),
    /// The source text of an expression that is evaluated at run time.
    Computed(String),
}

impl NetArc {
    fn new(from: usize, to: usize, kind: ArcKind) -> Self {
        Self { from, to, kind, weight: ArcWeight::Fixed(1) }
    }
}

impl NetDiagram {
    /// The net in its initial marking.
    pub fn of_scenario(scenario: &Scenario) -> Self {
        let net = &scenario.net;
        let mut diagram =
            Self { title: scenario.name().to_owned(), nodes: Vec::new(), arcs: Vec::new() };
        for (index, place) in net.places().iter().enumerate() {
            let id = PlaceId(index as u32);
            let tone = if net.branch_of(id).is_some() { Tone::Plain } else { Tone::Quiet };
            let kind =
                NodeKind::Place { tokens: (id == net.start()).into(), is_final: id == net.end() };
            let (id, label) = (format!("p{index}"), place.name.to_owned());
            diagram.nodes.push(NetNode { id, label, details: Vec::new(), tone, kind });
        }
        for (index, transition) in net.transitions().iter().enumerate() {
            diagram.add_arcs(scenario, transition);
            diagram.nodes.push(transition_node(scenario, format!("t{index}"), transition));
        }
        for watch in net.watches() {
            let WatchKind::Neg(branch) = watch.kind else { continue };
            let (branch, from) = (net.branch(branch), net.places().len() + watch.entry.index());
            let (to, end) = (branch.start.index(), &mut diagram.nodes[branch.end.index()]);
            (end.label, end.tone) = ("forbidden".into(), Tone::Bad);
            end.kind = NodeKind::Place { tokens: 0, is_final: true };
            (diagram.nodes[to].label, diagram.nodes[to].tone) = ("watched".into(), Tone::Bad);
            diagram.arcs.push(NetArc::new(from, to, ArcKind::Watch));
        }
        diagram
    }

    /// The net in the outcome's marking, with the fired and the awaited steps highlighted.
    pub(crate) fn of_outcome(Outcome { scenario, marking, fired, awaited, .. }: &Outcome) -> Self {
        let mut diagram = Self::of_scenario(scenario);
        for (index, node) in diagram.nodes.iter_mut().enumerate() {
            match &mut node.kind {
                NodeKind::Place { tokens, .. } => {
                    *tokens = marking.get(PlaceId(index as u32)).map_or(0, |token| token.count);
                }
                NodeKind::Step { id, has_fired, is_awaited } => {
                    (*has_fired, *is_awaited) = (fired[id.index()] > 0, awaited.contains(id));
                }
                NodeKind::Silent => {}
            }
        }
        diagram
    }

    /// The source text of each arc weight that is known only at run time. PNML cannot express
    /// these.
    pub fn computed_weights(&self) -> impl Iterator<Item = &str> {
        self.arcs.iter().filter_map(|arc| match &arc.weight {
            ArcWeight::Computed(text) => Some(text.as_str()),
            ArcWeight::Fixed(_) => None,
        })
    }

    fn add_arcs(&mut self, scenario: &Scenario, transition: &Transition) {
        let (net, node) = (&scenario.net, self.nodes.len());
        let kind = |place: PlaceId| match net.place(place).holds {
            PlaceKind::Control(_) => ArcKind::Flow,
            PlaceKind::Count | PlaceKind::Period => ArcKind::Counter,
        };
        let inputs = transition.inputs.iter().map(|&place| (place, kind(place)));
        let inhibitors = transition.inhibitors.iter().map(|&place| (place, ArcKind::Inhibitor));
        let resets = transition.resets.iter().map(|&place| (place, ArcKind::Reset));
        for (place, kind) in inputs.chain(inhibitors).chain(resets) {
            self.arcs.push(NetArc::new(place.index(), node, kind));
        }
        for &(place, weight) in &transition.outputs {
            let weight = match weight {
                Weight::Fixed(count) => ArcWeight::Fixed(count),
                Weight::Computed(id) => {
                    ArcWeight::Computed(scenario.quantities[id.index()].site.text().into())
                }
            };
            self.arcs.push(NetArc { from: node, to: place.index(), kind: kind(place), weight });
        }
    }
}

fn transition_node(scenario: &Scenario, id: String, transition: &Transition) -> NetNode {
    if let TransitionRole::Step(step_id) = transition.role {
        let step = scenario.step(step_id);
        let (label, details) = if step.is_message() {
            let [from, to] = [step.sender, step.receiver]
                .map(|participant| scenario.participant_name(participant));
            (step.message.clone(), [vec![format!("{from}->{to}")], details(step)].concat())
        } else {
            (step.site.text().to_owned(), Vec::new())
        };
        let kind = NodeKind::Step { id: step_id, has_fired: false, is_awaited: false };
        return NetNode { id, label, details, tone: tone(step), kind };
    }
    let label = match transition.timing {
        TransitionTiming::Delay(time) | TransitionTiming::StartPeriod(_, time) => {
            let preposition = if transition.role == TransitionRole::Wait { "" } else { " for" };
            let time = scenario.quantities[time.index()].site.text();
            format!("{}{preposition} {time}", role_name(transition.role))
        }
        _ => role_name(transition.role).to_owned(),
    };
    NetNode { id, label, details: Vec::new(), tone: Tone::Quiet, kind: NodeKind::Silent }
}

fn role_name(role: TransitionRole) -> &'static str {
    match role {
        TransitionRole::Step(_) => "step",
        TransitionRole::Skip => "skip",
        TransitionRole::Wait => "wait",
        TransitionRole::Fork => "fork",
        TransitionRole::Join => "join",
        TransitionRole::EnterLoop => "enter loop",
        TransitionRole::MustRepeat => "must repeat",
        TransitionRole::MayRepeat => "may repeat",
        TransitionRole::EndIteration => "end round",
        TransitionRole::LeaveLoop => "leave loop",
        TransitionRole::PassNeg => "watch neg",
        TransitionRole::EnterStrict => "enter strict",
        TransitionRole::LeaveStrict => "leave strict",
    }
}
