//! A scenario's Petri net, as SVG, DOT or PNML.

mod dot;
mod layout;
mod pnml;
mod svg;

use petriwire_petri::{
    Holds, Marking, PlaceId, Role, StepId, Timing, Transition, WatchKind, Weight,
};
use petriwire_scenario::Scenario;

use crate::Tone;
#[allow(deprecated)]
pub use crate::deprecated::net::*;
use crate::outline::{details, tone};

/// Beyond this, a picture is slow to make and of no use.
const MAX_DRAWN: usize = 2000;

/// The net that runs, with words on it.
pub struct NetDiagram {
    title: String,
    /// First the places in their order, then the transitions.
    nodes: Vec<Node>,
    arcs: Vec<Arc>,
}

struct Node {
    id: String,
    label: String,
    details: Vec<String>,
    tone: Tone,
    shape: Shape,
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Place { tokens: u64, is_last: bool },
    Step { id: StepId, has_fired: bool, is_awaited: bool },
    Silent,
}

struct Arc {
    from: usize,
    to: usize,
    kind: Kind,
    weight: Count,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// The way of a control token.
    Flow,
    /// A loop's counts and periods.
    Tally,
    Inhibitor,
    Reset,
    /// No arc of the net: it ties a forbidden sequence to where it is watched.
    Watch,
}

#[derive(Clone, PartialEq)]
enum Count {
    Fixed(u64),
    /// An expression over labels, which only a run can work out.
    Computed(String),
}

impl NetDiagram {
    /// With its first token.
    pub fn of_scenario(scenario: &Scenario) -> Self {
        let net = &scenario.net;
        let mut drawing =
            Self { title: scenario.name().to_owned(), nodes: Vec::new(), arcs: Vec::new() };
        for (at, place) in net.places().iter().enumerate() {
            let id = PlaceId(at as u32);
            drawing.nodes.push(Node {
                id: format!("p{at}"),
                label: place.name.to_owned(),
                details: Vec::new(),
                tone: if net.lane_of(id).is_some() { Tone::Plain } else { Tone::Quiet },
                shape: Shape::Place {
                    tokens: (id == net.start()).into(),
                    is_last: id == net.end(),
                },
            });
        }
        for (at, transition) in net.transitions().iter().enumerate() {
            drawing.add_arcs(scenario, transition);
            drawing.nodes.push(node(scenario, format!("t{at}"), transition));
        }
        for watch in net.watches() {
            let WatchKind::Neg(lane) = watch.kind else { continue };
            let (lane, from) = (net.lane(lane), net.places().len() + watch.entry.index());
            let (to, end) = (lane.start.index(), &mut drawing.nodes[lane.end.index()]);
            (end.label, end.tone) = ("forbidden".into(), Tone::Bad);
            end.shape = Shape::Place { tokens: 0, is_last: true };
            (drawing.nodes[to].label, drawing.nodes[to].tone) = ("watched".into(), Tone::Bad);
            drawing.arcs.push(Arc { from, to, kind: Kind::Watch, weight: Count::Fixed(1) });
        }
        drawing
    }

    /// As a run left it. `fired` counts by step.
    pub(crate) fn marked(mut self, marking: &Marking, fired: &[u64], awaited: &[StepId]) -> Self {
        for (at, node) in self.nodes.iter_mut().enumerate() {
            match &mut node.shape {
                Shape::Place { tokens, .. } => {
                    *tokens = marking.get(PlaceId(at as u32)).map_or(0, |token| token.count);
                }
                Shape::Step { id, has_fired, is_awaited } => {
                    (*has_fired, *is_awaited) = (fired[id.index()] > 0, awaited.contains(id));
                }
                Shape::Silent => {}
            }
        }
        self
    }

    /// The weights that only a run can work out. PNML has no way to say them.
    pub fn computed_weights(&self) -> impl Iterator<Item = &str> {
        self.arcs.iter().filter_map(|arc| match &arc.weight {
            Count::Computed(text) => Some(text.as_str()),
            Count::Fixed(_) => None,
        })
    }

    fn add_arcs(&mut self, scenario: &Scenario, transition: &Transition) {
        let (net, this) = (&scenario.net, self.nodes.len());
        let kind = |place: PlaceId| match net.place(place).holds {
            Holds::Control(_) => Kind::Flow,
            Holds::Count | Holds::Period => Kind::Tally,
        };
        let inputs = transition.inputs.iter().map(|&place| (place, kind(place)));
        let inhibitors = transition.inhibitors.iter().map(|&place| (place, Kind::Inhibitor));
        let resets = transition.resets.iter().map(|&place| (place, Kind::Reset));
        for (place, kind) in inputs.chain(inhibitors).chain(resets) {
            self.arcs.push(Arc { from: place.index(), to: this, kind, weight: Count::Fixed(1) });
        }
        for &(place, weight) in &transition.outputs {
            let weight = match weight {
                Weight::Fixed(count) => Count::Fixed(count),
                Weight::Computed(id) => {
                    Count::Computed(scenario.quantities[id.index()].site.text().into())
                }
            };
            self.arcs.push(Arc { from: this, to: place.index(), kind: kind(place), weight });
        }
    }
}

fn node(scenario: &Scenario, id: String, transition: &Transition) -> Node {
    if let Role::Step(step_id) = transition.role {
        let step = scenario.step(step_id);
        let (label, details) = match step.is_message() {
            true => {
                let [from, to] =
                    [step.sender, step.receiver].map(|party| scenario.party_name(party));
                (step.message.clone(), [vec![format!("{from}->{to}")], details(step)].concat())
            }
            false => (step.site.text().to_owned(), Vec::new()),
        };
        let shape = Shape::Step { id: step_id, has_fired: false, is_awaited: false };
        return Node { id, label, details, tone: tone(step), shape };
    }
    let label = match transition.timing {
        Timing::Delay(time) | Timing::StartPeriod(_, time) => {
            let joint = if transition.role == Role::Wait { "" } else { " for" };
            let time = scenario.quantities[time.index()].site.text();
            format!("{}{joint} {time}", silent_name(transition.role))
        }
        _ => silent_name(transition.role).to_owned(),
    };
    Node { id, label, details: Vec::new(), tone: Tone::Quiet, shape: Shape::Silent }
}

fn silent_name(role: Role) -> &'static str {
    match role {
        Role::Step(_) => "step",
        Role::Skip => "skip",
        Role::Wait => "wait",
        Role::Fork => "fork",
        Role::Join => "join",
        Role::EnterLoop => "enter loop",
        Role::MustRepeat => "must repeat",
        Role::MayRepeat => "may repeat",
        Role::EndIteration => "end round",
        Role::LeaveLoop => "leave loop",
        Role::PassNeg => "watch neg",
        Role::EnterStrict => "enter strict",
        Role::LeaveStrict => "leave strict",
    }
}
