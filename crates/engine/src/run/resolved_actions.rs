//! A step's actions, with their values computed for one message.

use petriwire_petri::Time;
use petriwire_scenario::{Action, Step};
use petriwire_wire::{Edit, EditedFrame, FieldId, Packet, Value};

use crate::matching::{Incoming, Memory};

/// What is done to one message. The default leaves it untouched.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ResolvedActions {
    /// It is not forwarded. The other fields are then zero.
    pub is_erased: bool,
    /// In nanoseconds.
    pub delay: Time,
    /// How many copies are sent besides the message itself.
    pub extra_copies: u32,
    pub(crate) edits: Vec<Edit>,
}

/// One occurrence of a field that was rewritten.
#[derive(Clone, Debug, PartialEq)]
pub struct FieldChange {
    /// The field in [`Outcome::fields`](crate::Outcome::fields).
    pub field: FieldId,
    /// The value that the sender sent.
    pub old: Value<'static>,
    /// The value that the receiver got.
    pub new: Value<'static>,
}

impl ResolvedActions {
    pub(crate) const ERASE: Self =
        Self { is_erased: true, delay: 0, extra_copies: 0, edits: Vec::new() };

    /// The error says which action cannot be applied. Unless the message `is_whole`, a missing
    /// field is no error, because it may still come.
    pub(crate) fn of(
        step: &Step,
        incoming: &Incoming,
        memory: &Memory,
        is_whole: bool,
    ) -> Result<Self, String> {
        let mut actions = Self::default();
        if step.actions.iter().any(|(_, action)| *action == Action::Erase) {
            return Ok(Self::ERASE);
        }
        let (packet, scope) = (incoming.packet, incoming.scope().with_labels(&memory.labels));
        for (site, action) in &step.actions {
            let refuse = |cause: &str| format!("`{}` cannot be applied: {cause}", site.text());
            match action {
                Action::Erase => {}
                Action::Duplicate => actions.extra_copies += 1,
                Action::Delay(time) => {
                    let time = time.number(&scope).filter(|&time| time >= 0);
                    let time = time.ok_or_else(|| refuse("its time cannot be computed"))?;
                    actions.delay = actions.delay.saturating_add(time);
                }
                Action::Modify(change) => {
                    let added = change.add_edits(&scope, &mut actions.edits);
                    if is_whole && !packet.is_field_complete(change.field) {
                        return Err(refuse("the capture cut the frame short"));
                    }
                    if is_whole && added.map_err(refuse)? == 0 {
                        return Err(refuse("the message has no such field"));
                    }
                }
            }
        }
        Ok(actions)
    }

    /// The message's frames with the edits made; none if there are no edits.
    pub(crate) fn edited(&self, packet: &Packet) -> Result<Vec<EditedFrame>, String> {
        if self.edits.is_empty() {
            return Ok(Vec::new());
        }
        packet.edit(&self.edits).map_err(|cause| format!("`modify` cannot be applied: {cause}"))
    }

    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub(crate) fn changes(&self, packet: &Packet) -> Vec<FieldChange> {
        let change = |edit: &Edit| {
            let old = packet.values(edit.field).nth(edit.occurrence.unwrap_or(0))?.into_owned();
            Some(FieldChange { field: edit.field, old, new: edit.value.clone() })
        };
        self.edits.iter().filter_map(change).collect()
    }

    /// Whether both send the same number of copies at the same time.
    pub(crate) fn sends_like(&self, other: &Self) -> bool {
        (self.is_erased, self.delay, self.extra_copies)
            == (other.is_erased, other.delay, other.extra_copies)
    }
}
