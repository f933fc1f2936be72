//! Signals in witnesses: a device with room for them, and cyclic data that makes a `when` true.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use petriwire_scenario::{
    CapturedValues, EvalContext, Expr, ParticipantId, Scenario, Signal, SignalSource, Step,
    number_of,
};
use petriwire_signals::{BitField, CyclicDecoder, Direction, RawValue, SubmodulePart};
use petriwire_wire::build::connect::Submodule;
use petriwire_wire::{FieldTable, Frame, Value};

use super::setup::terms_hold;
use super::templates::{Endpoint, ProtocolState, RpcService, Template};
use crate::scenario_parts::subexprs;

const MAX_TRIALS: usize = 4096;
/// What one cyclic frame can hold, with room to spare for the statuses.
const MAX_DATA: usize = 1200;

/// The inputs and the outputs.
pub(super) type CyclicData = [Option<Vec<u8>>; 2];

/// The device whose signals can be generated: that of the first one that is used.
pub(super) fn device(scenario: &Scenario) -> Option<ParticipantId> {
    scenario.signals.iter().filter(|signal| signal.is_used).find_map(|signal| match signal.source {
        SignalSource::Cyclic { device, .. } => Some(device),
        SignalSource::Line(_) => None,
    })
}

pub(super) fn submodules(scenario: &Scenario) -> Vec<Submodule> {
    let mut lengths = BTreeMap::from([((0, 1), [0, 0]), ((1, 1), [1, 1])]);
    for signal in scenario.signals.iter().filter(|signal| signal.is_used) {
        let SignalSource::Cyclic { address, .. } = &signal.source else { continue };
        let end = match address.part {
            SubmodulePart::Data { byte, data_type, .. } => {
                byte.saturating_add(data_type.bits().div_ceil(8))
            }
            SubmodulePart::ProviderStatus | SubmodulePart::ConsumerStatus => 1,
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

/// Where the signals lie in the cyclic data.
pub(super) struct SignalMap<'a> {
    signals: &'a [Signal],
    /// By signal, its side and its bits there; `None` if it cannot be generated.
    fields: Vec<Option<(usize, BitField)>>,
}

impl<'a> SignalMap<'a> {
    /// Reads the layout as a run does: from the Connect between the controller and the device.
    pub fn new(
        scenario: &'a Scenario,
        table: &Arc<FieldTable>,
        pair: Option<[&Endpoint; 2]>,
    ) -> Self {
        let (signals, own) = (&scenario.signals[..], device(scenario));
        let Some([controller, device_station]) = pair else {
            return Self { signals, fields: vec![] };
        };
        let mut protocol = ProtocolState::new(submodules(scenario));
        let (mut layouts, mut fields) = (CyclicDecoder::new(table), vec![None; signals.len()]);
        for (template, from, to) in [
            (Template::Request(RpcService::Connect), controller, device_station),
            (Template::Response(RpcService::Connect), device_station, controller),
            (Template::Cyclic, device_station, controller),
            (Template::Cyclic, controller, device_station),
        ] {
            let bytes = protocol.send(template, from, to);
            let cyclic = layouts.read(Frame::ethernet(1, 0, &bytes));
            let Some(layout) = cyclic.and_then(|cyclic| cyclic.layout) else { continue };
            for (signal, field) in signals.iter().zip(&mut fields) {
                if let SignalSource::Cyclic { device, address } = &signal.source
                    && Some(*device) == own
                    && let Some(found) = address.bit_fields(layout).next()
                {
                    *field = Some((usize::from(!layout.is_input), found));
                }
            }
        }
        Self { signals, fields }
    }

    pub fn values(&self, data: &CyclicData) -> Vec<Option<Value<'static>>> {
        let value = |(field, signal): (&Option<(usize, BitField)>, &Signal)| {
            let (side, field) = field.as_ref()?;
            Some(signal.value_of(field.read(data[*side].as_ref()?)?))
        };
        self.fields.iter().zip(self.signals).map(value).collect()
    }

    /// Makes the step's terms true one after another, changing as little of `data` as it can.
    pub fn satisfy(
        &self,
        step: &Step,
        labels: &[CapturedValues],
        mut data: CyclicData,
    ) -> Option<CyclicData> {
        for (at, term) in step.terms.iter().enumerate() {
            let (mut signals, mut hints) = (BTreeSet::new(), Vec::new());
            let before = self.values(&data);
            let context = EvalContext::default().with_labels(labels).with_signals(&before);
            for expr in subexprs(&term.condition) {
                hints.extend(expr.first(&context).as_ref().and_then(number_of));
                if let Expr::Signal(signal) = expr {
                    signals.insert(*signal);
                }
            }

            let choices: Vec<_> = signals
                .iter()
                .map(|&one| (one, raw_candidates(&self.signals[one], &hints)))
                .collect();
            let count =
                choices.iter().fold(1_usize, |all, one| all.saturating_mul(one.1.len() + 1));
            data = (0..count.min(MAX_TRIALS)).find_map(|mut number| {
                let mut data = data.clone();
                for (signal, raws) in &choices {
                    let (side, field) = self.fields.get(*signal)?.as_ref()?;
                    if let Some(choice) = (number % (raws.len() + 1)).checked_sub(1) {
                        field.write(data[*side].as_mut()?, raws[choice]);
                    }
                    number /= raws.len() + 1;
                }
                let values = self.values(&data);
                let context = EvalContext::default().with_labels(labels).with_signals(&values);
                terms_hold(&step.terms[..=at], &context).then_some(data)
            })?;
        }
        Some(data)
    }
}

/// Numbers on the wire at and around the values that a term mentions.
fn raw_candidates(signal: &Signal, hints: &[f64]) -> Vec<RawValue> {
    let near = hints.iter().flat_map(|hint| [*hint, hint + signal.scale, hint - signal.scale]);
    let mut raws = Vec::new();
    for number in near.chain([0.0, 1.0]) {
        raws.extend(signal.raw_of(&Value::Float(number)).filter(|raw| !raws.contains(raw)));
    }
    raws
}
