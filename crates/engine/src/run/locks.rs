//! The bits of one cyclic frame that no action may change.

use std::ops::Range;

use petriwire_scenario::{Scenario, Signal, SignalSource};
use petriwire_signals::CyclicFrame;

use crate::signals::{ParticipantLookup, SignalValues};

#[derive(Default)]
pub(crate) struct Locks {
    /// Bit ranges, each with the reason for its lock.
    locked: Vec<(Range<usize>, Lock)>,
    unlocked: Vec<Range<usize>>,
}

#[derive(Clone, Copy)]
enum Lock {
    Signal(usize),
    /// A locked signal could be anywhere in this frame.
    Unplaced(usize),
    /// The provider status of a slot and subslot that a GSDML file marks as PROFIsafe.
    Status(u16, u16),
    Safety {
        slot: u16,
        subslot: u16,
    },
}

impl Locks {
    /// `lock_signals` are the signals that are explicitly locked or unlocked.
    pub fn new(
        scenario: &Scenario,
        lock_signals: &[usize],
        values: &SignalValues,
        cyclic: &CyclicFrame,
        lookup: ParticipantLookup,
    ) -> Self {
        let mut locks = Self::default();
        let (Some(layout), Some(station)) = (cyclic.layout, cyclic.device()) else {
            let locked = lock_signals.iter().find(|&&index| scenario.signals[index].is_locked);
            locks.locked.extend(locked.map(|&index| (0..usize::MAX, Lock::Unplaced(index))));
            return locks;
        };
        for &index in lock_signals {
            let Signal {
                source: SignalSource::Cyclic { device, address },
                is_locked,
                is_safety,
                ..
            } = &scenario.signals[index]
            else {
                continue;
            };
            // A step on cyclic data may have bound the device's name to the controller.
            let controller = cyclic.controller().filter(|_| *is_locked);
            let is_swapped = controller.is_some()
                && lookup.participants.station(*device, lookup.bindings) == controller;
            if is_swapped || values.may_be(*device, lookup.stations.station(station), lookup) {
                for field in address.bit_fields(layout) {
                    let status = field.status_bits().filter(|_| *is_locked && *is_safety);
                    locks
                        .locked
                        .extend(status.map(|bits| (bits, Lock::Status(field.slot, field.subslot))));
                    if *is_locked {
                        locks.locked.push((field.bits, Lock::Signal(index)));
                    } else {
                        locks.unlocked.push(field.bits);
                    }
                }
            }
        }
        for object in &layout.data {
            let (slot, subslot) = (object.slot, object.subslot);
            let start = usize::from(object.offset) * 8;
            let bits =
                start..start + (usize::from(object.len) + usize::from(object.has_status)) * 8;
            if !scenario.unlocked.is_empty()
                && scenario.unlocked.contains(&format!("{slot}.{subslot}"))
            {
                locks.unlocked.push(bits);
            } else if cyclic.is_safety(slot, subslot) {
                locks.locked.push((bits, Lock::Safety { slot, subslot }));
            }
        }
        locks
    }

    pub fn is_empty(&self) -> bool {
        self.locked.is_empty()
    }

    /// The error says why one of these bits must stay as it is.
    pub fn allow(
        &self,
        scenario: &Scenario,
        bits: impl Iterator<Item = usize>,
    ) -> Result<(), String> {
        let mut bits = bits.filter(|bit| !self.unlocked.iter().any(|bits| bits.contains(bit)));
        let lock = bits.find_map(|bit| self.locked.iter().find(|lock| lock.0.contains(&bit)));
        let name = |index: usize| &scenario.signals[index].name;
        Err(match lock.map(|lock| lock.1) {
            None => return Ok(()),
            Some(Lock::Signal(index)) => format!(
                "it would change `{0}`, which is locked; if that is safe, run with `--unlock {0}`",
                name(index)
            ),
            Some(Lock::Unplaced(index)) => format!(
                "it might change `{}`, which is locked, and its position is unknown because the Connect is missing",
                name(index)
            ),
            Some(Lock::Status(slot, subslot)) => format!(
                "slot {slot}, subslot {subslot} is PROFIsafe, so its status is locked; if it is safe to change it, run with `--unlock {slot}.{subslot}`"
            ),
            Some(Lock::Safety { slot, subslot }) => format!(
                "the start-up marks slot {slot}, subslot {subslot} as PROFIsafe, so it is locked; if it is safe to change it, run with `--unlock {slot}.{subslot}`"
            ),
        })
    }

    /// The bits in which two versions of the data differ.
    pub fn differences<'a>(old: &'a [u8], new: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
        (0..old.len() * 8).filter(|bit| {
            new.get(bit / 8).is_none_or(|byte| (byte ^ old[bit / 8]) >> (bit % 8) & 1 == 1)
        })
    }
}
