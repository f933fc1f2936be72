//! Edits a frame until it meets some conditions: guesses a value, tries it, and goes on.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use petriwire_petri::Time;
use petriwire_scenario::{Condition, Expr, Kept, Scope, bytes_of};
use petriwire_wire::{Decoder, Edit, FieldId, FieldTable, Frame, Packet, Value};

use crate::check::each_expr;

const MAX_TRIALS: usize = 150;
/// Parts of the names of fields that say what the rest of a frame is. A template must bring these.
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
pub(super) type Demand<'a> = (&'a Condition, bool);

/// Decodes the frames that are tried, and counts the work.
pub(super) struct Lens {
    decoder: RefCell<Decoder>,
    pub effort: Cell<usize>,
}

impl Lens {
    /// `start` is the time of each capture's first frame.
    pub fn new(table: &Arc<FieldTable>, fields: &[FieldId], start: Time) -> Self {
        let mut decoder = Decoder::new(table.clone(), fields.iter().copied());
        decoder.decode(Frame::ethernet(1, start, &[]));
        Self { decoder: decoder.into(), effort: Cell::new(0) }
    }
}

/// Where in a capture a frame is to stand.
#[derive(Clone, Copy)]
pub(super) struct Slot<'a> {
    pub table: &'a Arc<FieldTable>,
    pub lens: &'a Lens,
    /// The time of the frame before it.
    pub previous: Time,
    pub number: u64,
    pub time: Time,
    pub labels: &'a [Kept],
    pub signals: &'a [Option<Value<'static>>],
}

impl Slot<'_> {
    pub fn look<T>(&self, bytes: &[u8], see: impl FnOnce(&Packet, &Scope) -> T) -> T {
        let mut decoder = self.lens.decoder.borrow_mut();
        self.lens.effort.update(|effort| effort + 1);
        decoder.decode(Frame::ethernet(1, self.previous, &[]));
        let packet = decoder.decode(Frame::ethernet(self.number, self.time, bytes));
        see(&packet, &Scope::of(&packet).with_labels(self.labels).with_signals(self.signals))
    }

    pub fn repair(&self, bytes: Vec<u8>, demands: &[Demand]) -> Option<Vec<u8>> {
        // Each guess is about one of the frames seen, and is to put one comparison right.
        let (mut seen, mut guesses) = (Vec::new(), Vec::new());
        let mut next = Some((bytes, None));
        for _ in 0..MAX_TRIALS {
            if let Some((bytes, aim)) = next.filter(|next| !seen.contains(&next.0)) {
                let is_met = self.look(&bytes, |packet, scope| {
                    let is_unmet = |demand: &&Demand| demand.0.holds(scope) != Some(demand.1);
                    if packet.problem().is_some() || aim.iter().any(|aim| is_unmet(&aim)) {
                        return false;
                    }
                    let Some(&unmet) = demands.iter().find(is_unmet) else { return true };
                    let mut leaves = Vec::new();
                    wrong_leaves(unmet, scope, &mut leaves);
                    for leaf in leaves.into_iter().rev() {
                        let edits = self.guesses(leaf.0, packet, scope).into_iter().rev();
                        guesses.extend(edits.map(|edit| (seen.len(), edit, leaf)));
                    }
                    false
                });
                if is_met {
                    return Some(bytes);
                }
                seen.push(bytes);
            }
            let (base, edit, aim) = guesses.pop()?;
            let edited = self.look(&seen[base], |packet, _| packet.edit(&[edit]).ok());
            let whole =
                edited.filter(|frames| frames.len() == 1).and_then(|mut frames| frames.pop());
            next = whole.map(|frame| (frame.bytes, Some(aim)));
        }
        None
    }

    /// Edits that might turn a comparison round, the likeliest first.
    fn guesses(&self, leaf: &Condition, packet: &Packet, scope: &Scope) -> Vec<Edit> {
        let (mut fields, mut hints) = (Vec::new(), Vec::new());
        each_expr(leaf, &mut |expr| match expr {
            Expr::Field(field) => fields.push(*field),
            _ => hints.extend(expr.first(scope).map(Value::into_owned)),
        });
        match leaf {
            Condition::FieldIn { field, ranges, .. } => {
                fields.push(*field);
                let ends = ranges.iter().take(8).flat_map(|&(low, high)| [low, high]);
                hints.extend(ends.filter(|end| i64::try_from(end / 2).is_ok()).map(Value::Int));
            }
            Condition::Matches { pattern, .. } => {
                let plain = pattern.as_str().replace(|sign| "^$*+?()[]\\".contains(sign), "");
                hints.extend(
                    plain.split('|').map(|text| Value::Text(text.as_bytes().to_vec().into())),
                );
            }
            _ if fields.len() > 1 => {
                hints.extend(
                    fields.iter().filter_map(|&one| packet.first(one)).map(Value::into_owned),
                );
            }
            _ => {}
        }
        let mut edits = Vec::new();
        for field in fields {
            let name = self.table.get(field).name();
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

/// The comparisons that keep a demand from being met.
fn wrong_leaves<'a>((condition, wanted): Demand<'a>, scope: &Scope, leaves: &mut Vec<Demand<'a>>) {
    match condition {
        _ if condition.holds(scope) == Some(wanted) => {}
        Condition::Not(inner) => wrong_leaves((inner, !wanted), scope, leaves),
        Condition::All(parts) | Condition::Any(parts) => {
            parts.iter().for_each(|part| wrong_leaves((part, wanted), scope, leaves));
        }
        Condition::Odd(parts) => {
            for part in parts {
                wrong_leaves((part, part.holds(scope) != Some(true)), scope, leaves);
            }
        }
        _ => leaves.push((condition, wanted)),
    }
}

/// New values for a field, made from the values that a comparison mentions.
fn values_like(old: &Value, hints: &[Value<'static>]) -> Vec<Value<'static>> {
    let mut values = match (old, bytes_of(old)) {
        (Value::Bool(set), _) => vec![Value::Bool(!set)],
        (&Value::Int(old), _) => numbers_like(old, hints).into_iter().map(Value::Int).collect(),
        (_, Some(bytes)) => {
            strings_like(bytes, hints).filter_map(|new| with_bytes(old, new)).collect()
        }
        _ => hints.to_vec(),
    };
    let mut known = vec![old.clone().into_owned()];
    values.retain(|value| {
        !known.contains(value) && {
            known.push(value.clone());
            true
        }
    });
    values
}

fn numbers_like(old: i128, hints: &[Value]) -> Vec<i128> {
    let number = |hint: &Value| if let Value::Int(number) = *hint { Some(number) } else { None };
    let hints: Vec<i128> = hints.iter().filter_map(number).take(16).collect();
    let mut numbers = hints.clone();
    for &hint in &hints {
        numbers.extend([hint.saturating_add(1), hint.saturating_sub(1), old | hint, old & !hint]);
    }
    for (a, b) in hints.iter().take(4).flat_map(|&a| hints.iter().take(4).map(move |&b| (a, b))) {
        numbers.extend(
            [a.checked_add(b), a.checked_sub(b), a.checked_mul(b), a.checked_div(b)]
                .into_iter()
                .flatten(),
        );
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
