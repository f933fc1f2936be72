//! A device with room for a scenario's signals, and cyclic data that makes a `when` true.

use std::collections::BTreeMap;
use std::sync::Arc;

use petriwire_scenario::{Expr, Kept, ParticipantId, Scenario, Scope, Source, Step, number_of};
use petriwire_signals::{Direction, Layouts, Part, Place, Raw};
use petriwire_sim::frames::connect::Submodule;
use petriwire_wire::{FieldTable, Frame, Value};

use super::stage::holds;
use super::templates::{Service, Session, Station, Template};
use crate::check::each_expr;

const MAX_TRIALS: usize = 4096;
/// What one cyclic frame can hold, with room to spare for the statuses.
const MAX_DATA: usize = 1200;

/// The inputs and the outputs.
pub(super) type Data = [Option<Vec<u8>>; 2];

/// The device whose signals can be played: that of the first one that is used.
pub(super) fn device(scenario: &Scenario) -> Option<ParticipantId> {
    scenario.signals.iter().filter(|signal| signal.is_used).find_map(|signal| match signal.source {
        Source::Cyclic { device, .. } => Some(device),
        Source::Line(_) => None,
    })
}

pub(super) fn submodules(scenario: &Scenario) -> Vec<Submodule> {
    let mut lengths = BTreeMap::from([((0, 1), [0, 0]), ((1, 1), [1, 1])]);
    for signal in scenario.signals.iter().filter(|signal| signal.is_used) {
        let Source::Cyclic { address, .. } = &signal.source else { continue };
        let end = match address.part {
            Part::Data { byte, data_type, .. } => byte.saturating_add(data_type.bits().div_ceil(8)),
            Part::ProviderStatus | Part::ConsumerStatus => 1,
        };
        let used: usize = lengths.values().flatten().map(|&length| usize::from(length) + 2).sum();
        if let Some(slot) = address.slot.filter(|_| used.saturating_add(end) <= MAX_DATA) {
            let both = lengths.entry((slot, address.subslot.unwrap_or(1))).or_default();
            let length = &mut both[usize::from(address.direction == Direction::Output)];
            *length = (end as u16).max(*length);
        }
    }
    let submodule = |((slot, subslot), [input_len, output_len]): ((u16, u16), [u16; 2])| {
        let module_ident = u32::from(slot) + 1;
        Submodule { slot, subslot, module_ident, submodule_ident: 1, input_len, output_len }
    };
    lengths.into_iter().map(submodule).collect()
}

/// For each signal that can be played, its side and its place there.
#[derive(Default)]
pub(super) struct Wiring(Vec<Option<(usize, Place)>>);

impl Wiring {
    /// Finds the places as a run does: from the Connect.
    pub fn new(scenario: &Scenario, table: &Arc<FieldTable>, pair: [&Station; 2]) -> Self {
        let ([controller, device_station], own) = (pair, device(scenario));
        let (mut session, mut layouts) = (Session::new(submodules(scenario)), Layouts::new(table));
        let mut places = vec![None; scenario.signals.len()];
        for (template, from, to) in [
            (Template::Request(Service::Connect), controller, device_station),
            (Template::Response(Service::Connect), device_station, controller),
            (Template::Cyclic, device_station, controller),
            (Template::Cyclic, controller, device_station),
        ] {
            let bytes = session.send(template, from, to);
            let cyclic = layouts.read(Frame::ethernet(1, 0, &bytes));
            let Some(layout) = cyclic.and_then(|cyclic| cyclic.layout) else { continue };
            for (signal, place) in scenario.signals.iter().zip(&mut places) {
                if let Source::Cyclic { device, address } = &signal.source
                    && Some(*device) == own
                    && let Some(found) = address.places(layout).next()
                {
                    *place = Some((usize::from(!layout.is_input), found));
                }
            }
        }
        Self(places)
    }

    pub fn values(&self, scenario: &Scenario, data: &Data) -> Vec<Option<Value<'static>>> {
        let value = |(place, signal): (&Option<(usize, Place)>, &petriwire_scenario::Signal)| {
            let (side, place) = place.as_ref()?;
            Some(signal.value_of(place.read(data[*side].as_ref()?)?))
        };
        self.0.iter().zip(&scenario.signals).map(value).collect()
    }

    /// Changes as little of `data` as it can, one term after another.
    pub fn meet(
        &self,
        scenario: &Scenario,
        step: &Step,
        labels: &[Kept],
        mut data: Data,
    ) -> Option<Data> {
        for (at, term) in step.terms.iter().enumerate() {
            let (mut signals, mut hints) = (Vec::new(), Vec::new());
            let before = self.values(scenario, &data);
            let scope = Scope::default().with_labels(labels).with_signals(&before);
            each_expr(&term.condition, &mut |expr| {
                hints.extend(expr.first(&scope).as_ref().and_then(number_of));
                if let Expr::Signal(signal) = expr {
                    signals.push(*signal);
                }
            });
            signals.sort_unstable();
            signals.dedup();
            let choices: Vec<_> =
                signals.iter().map(|&one| (one, raws(scenario, one, &hints))).collect();
            let count =
                choices.iter().fold(1_usize, |all, one| all.saturating_mul(one.1.len() + 1));
            data = (0..count.min(MAX_TRIALS)).find_map(|mut number| {
                let mut data = data.clone();
                for (signal, raws) in &choices {
                    let (side, place) = self.0.get(*signal)?.as_ref()?;
                    if let Some(choice) = (number % (raws.len() + 1)).checked_sub(1) {
                        place.write(data[*side].as_mut()?, raws[choice]);
                    }
                    number /= raws.len() + 1;
                }
                let values = self.values(scenario, &data);
                let scope = Scope::default().with_labels(labels).with_signals(&values);
                holds(&step.terms[..=at], &scope).then_some(data)
            })?;
        }
        Some(data)
    }
}

/// Numbers on the wire at and around the values that a term mentions.
fn raws(scenario: &Scenario, signal: usize, hints: &[f64]) -> Vec<Raw> {
    let signal = &scenario.signals[signal];
    let near = hints.iter().flat_map(|hint| [*hint, hint + signal.scale, hint - signal.scale]);
    let mut raws = Vec::new();
    for number in near.chain([0.0, 1.0]) {
        raws.extend(signal.raw_of(&Value::Float(number)).filter(|raw| !raws.contains(raw)));
    }
    raws
}
