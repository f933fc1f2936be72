//! Edits a frame until it meets some conditions, by a depth-first search over guessed values.

use petriwire_petri::Time;
use petriwire_scenario::{CapturedValues, Condition, EvalContext, Expr, bytes_of};
use petriwire_wire::{Edit, Frame, Packet, Value};

use super::setup::WitnessSetup;
use crate::scenario_parts::subexprs;

const MAX_TRIALS: usize = 150;
/// Parts of the names of fields that determine a frame's structure. These are never edited, so a
/// template must have them right.
const STRUCTURAL: &[&str] = &[
    "block_type",
    "pkt_type",
    "pdu_type",
    "opnum",
    "service_id",
    "service_type",
    "number_of",
    "_len",
    ".len",
    "_count",
];

/// A condition, and whether it is to hold.
pub(super) type Requirement<'a> = (&'a Condition, bool);

/// The position in a capture at which a frame is decoded and tested.
#[derive(Clone, Copy)]
pub(super) struct FrameSolver<'a> {
    pub setup: &'a WitnessSetup<'a>,
    /// The time of the frame before it.
    pub previous: Time,
    pub number: u64,
    pub time: Time,
    pub labels: &'a [CapturedValues],
    pub signals: &'a [Option<Value<'static>>],
}

impl FrameSolver<'_> {
    pub fn decode<T>(&self, bytes: &[u8], inspect: impl FnOnce(&Packet, &EvalContext) -> T) -> T {
        let mut decoder = self.setup.decoder.borrow_mut();
        self.setup.effort.update(|effort| effort + 1);
        decoder.decode(Frame::ethernet(1, self.previous, &[]));
        let packet = decoder.decode(Frame::ethernet(self.number, self.time, bytes));
        let context = EvalContext::for_packet(&packet).with_labels(self.labels);
        inspect(&packet, &context.with_signals(self.signals))
    }

    pub fn satisfy(&self, bytes: Vec<u8>, requirements: &[Requirement]) -> Option<Vec<u8>> {
        // Each guess edits one of the frames seen, in order to fix one comparison.
        let (mut seen, mut guesses) = (Vec::new(), Vec::new());
        let mut next = Some((bytes, None));
        for _ in 0..MAX_TRIALS {
            if let Some((bytes, objective)) = next.filter(|next| !seen.contains(&next.0)) {
                let is_met = self.decode(&bytes, |packet, context| {
                    let is_unmet = |one: &Requirement| one.0.holds(context) != Some(one.1);
                    if packet.problem().is_some() || objective.iter().any(is_unmet) {
                        return false;
                    }
                    let Some(unmet) = requirements.iter().copied().find(is_unmet) else {
                        return true;
                    };
                    for leaf in unmet_leaves(unmet, context).into_iter().rev() {
                        let edits = self.guesses(leaf.0, packet, context).into_iter().rev();
                        guesses.extend(edits.map(|edit| (seen.len(), edit, leaf)));
                    }
                    false
                });
                if is_met {
                    return Some(bytes);
                }
                seen.push(bytes);
            }
            let (base, edit, objective) = guesses.pop()?;
            let edited = self.decode(&seen[base], |packet, _| packet.edit(&[edit]).ok());
            let whole =
                edited.filter(|frames| frames.len() == 1).and_then(|mut frames| frames.pop());
            next = whole.map(|frame| (frame.bytes, Some(objective)));
        }
        None
    }

    /// Edits that might change the result of a comparison, the likeliest first.
    fn guesses(&self, leaf: &Condition, packet: &Packet, context: &EvalContext) -> Vec<Edit> {
        let (mut fields, mut hints) = (Vec::new(), Vec::new());
        for expr in subexprs(leaf) {
            match expr {
                Expr::Field(field) => fields.push(*field),
                _ => hints.extend(expr.first(context).map(Value::into_owned)),
            }
        }
        match leaf {
            Condition::FieldIn { field, ranges, .. } => {
                fields.push(*field);
                let ends = ranges.iter().take(8).flat_map(|&(low, high)| [low, high]);
                hints.extend(ends.filter(|end| i64::try_from(end / 2).is_ok()).map(Value::Int));
            }
            Condition::Matches { pattern, .. } => {
                let plain = pattern.as_str().replace(|sign| "^$*+?()[]\\".contains(sign), "");
                let texts = plain.split('|').map(|text| text.as_bytes().to_vec());
                hints.extend(texts.map(|text| Value::Text(text.into())));
            }
            _ if fields.len() > 1 => {
                hints
                    .extend(fields.iter().filter_map(|&one| Some(packet.first(one)?.into_owned())));
            }
            _ => {}
        }
        let mut edits = Vec::new();
        for field in fields {
            let name = self.setup.table.get(field).name();
            if STRUCTURAL.iter().any(|part| name.contains(part)) {
                continue;
            }
            let Some(old) = packet.first(field) else { continue };
            let repeats = packet.values(field).count();
            let each = (0..repeats).filter(|_| repeats > 1).take(4).map(Some);
            for occurrence in [None].into_iter().chain(each) {
                let values = values_like(&old, &hints).into_iter();
                edits.extend(values.map(|value| Edit { field, occurrence, value }));
            }
        }
        edits
    }
}

/// The comparisons that keep a requirement from being met.
fn unmet_leaves<'a>(requirement: Requirement<'a>, context: &EvalContext) -> Vec<Requirement<'a>> {
    let (condition, wanted) = requirement;
    let parts = match condition {
        _ if condition.holds(context) == Some(wanted) => Vec::new(),
        Condition::Not(inner) => vec![(&**inner, !wanted)],
        Condition::All(parts) | Condition::Any(parts) => {
            parts.iter().map(|part| (part, wanted)).collect()
        }
        Condition::Odd(parts) => {
            parts.iter().map(|it| (it, it.holds(context) != Some(true))).collect()
        }
        _ => return vec![requirement],
    };
    parts.into_iter().flat_map(|part| unmet_leaves(part, context)).collect()
}

/// New values for a field, made from the values that a comparison mentions.
fn values_like(old: &Value, hints: &[Value<'static>]) -> Vec<Value<'static>> {
    let values = match (old, bytes_of(old)) {
        (Value::Bool(set), _) => vec![Value::Bool(!set)],
        (&Value::Int(old), _) => numbers_like(old, hints).into_iter().map(Value::Int).collect(),
        (_, Some(bytes)) => {
            strings_like(bytes, hints).filter_map(|new| with_bytes(old, new)).collect()
        }
        _ => hints.to_vec(),
    };
    let mut distinct = Vec::new();
    for value in values {
        if value != *old && !distinct.contains(&value) {
            distinct.push(value);
        }
    }
    distinct
}

fn numbers_like(old: i128, hints: &[Value]) -> Vec<i128> {
    let number = |hint: &Value| if let Value::Int(number) = *hint { Some(number) } else { None };
    let hints: Vec<i128> = hints.iter().filter_map(number).take(16).collect();
    let mut numbers = hints.clone();
    for &hint in &hints {
        numbers.extend([hint.saturating_add(1), hint.saturating_sub(1), old | hint, old & !hint]);
    }
    for (a, b) in hints.iter().take(4).flat_map(|&a| hints.iter().take(4).map(move |&b| (a, b))) {
        let results = [a.checked_add(b), a.checked_sub(b), a.checked_mul(b), a.checked_div(b)];
        numbers.extend(results.into_iter().flatten());
    }
    numbers.extend([old + 1, 0, 1]);
    numbers
}

/// Each hint, then the old value with its last byte changed, then with a hint at each position.
fn strings_like(old: &[u8], hints: &[Value]) -> impl Iterator<Item = Vec<u8>> {
    let as_bytes = |hint: &Value| match *hint {
        Value::Int(number) => u8::try_from(number).ok().map(|byte| vec![byte]),
        _ => bytes_of(hint).map(<[u8]>::to_vec),
    };
    let hints: Vec<Vec<u8>> = hints.iter().filter_map(as_bytes).collect();
    let mut other = old.to_vec();
    other.last_mut().into_iter().for_each(|last| *last ^= 2);
    let overlays = hints.iter().flat_map(|hint| {
        let starts = (0..=old.len().saturating_sub(hint.len())).take(48);
        starts.map(move |at| {
            [&old[..at], hint, old.get(at + hint.len()..).unwrap_or_default()].concat()
        })
    });
    let overlays: Vec<Vec<u8>> = overlays.collect();
    hints.into_iter().chain([other]).chain(overlays)
}

fn with_bytes(kind: &Value, bytes: Vec<u8>) -> Option<Value<'static>> {
    match kind {
        Value::Text(_) => Some(Value::Text(bytes.into())),
        Value::Mac(_) => bytes.try_into().ok().map(Value::Mac),
        Value::Ipv4(_) => bytes.try_into().ok().map(Value::Ipv4),
        Value::Uuid(_) => bytes.try_into().ok().map(Value::Uuid),
        _ => Some(Value::Bytes(bytes.into())),
    }
}
