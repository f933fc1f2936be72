//! The fragments of messages that are not whole yet, and what was done with each.

use std::collections::VecDeque;

use petriwire_petri::{StepId, Time};
use petriwire_wire::EditedFrame;

use super::outbox::{Outbox, Transmit};
use super::resolved_actions::ResolvedActions;
use crate::matching::Memory;

/// Long enough for fragments that are sent back to back, and much shorter than any RPC timeout.
pub(crate) const MAX_HOLD_TIME: Time = 50_000_000;
const MAX_MESSAGES: usize = 64;
const MAX_FRAGMENTS: usize = 256;
const TOO_LATE: &str = "the action cannot be applied to the whole message, because its earlier fragments were already forwarded";

/// What happens to the fragments before the last.
pub(crate) enum FragmentHandling {
    /// Its step has fired already.
    Erase,
    /// This step will fire, and the sender waits for each fragment to be acknowledged.
    ApplyEarly(StepId, Memory),
    HoldUntil(Time),
    Forward,
}

struct BufferedFragment {
    original: Transmit,
    /// How it went out, unless it is held.
    sent: Option<(ResolvedActions, Vec<Vec<u8>>)>,
}

pub(crate) struct FragmentedMessage {
    id: u64,
    pub handling: FragmentHandling,
    fragments: Vec<BufferedFragment>,
    /// Some fragments passed before this message was recorded.
    has_gaps: bool,
}

#[derive(Default)]
pub(crate) struct FragmentBuffer {
    open: VecDeque<FragmentedMessage>,
}

fn replacements(original: &Transmit, edited: &[EditedFrame]) -> Vec<Vec<u8>> {
    let own = edited.iter().filter(|frame| frame.number == original.number);
    let own: Vec<Vec<u8>> = own.map(|frame| frame.bytes.clone()).collect();
    if own.is_empty() { vec![original.bytes.clone()] } else { own }
}

impl FragmentedMessage {
    pub fn new(id: u64, handling: FragmentHandling, is_first: bool) -> Self {
        Self { id, handling, fragments: Vec::new(), has_gaps: !is_first }
    }

    pub fn is_erased(&self) -> bool {
        matches!(self.handling, FragmentHandling::Erase)
    }

    pub fn hold(&mut self, original: Transmit) {
        self.fragments.push(BufferedFragment { original, sent: None });
    }

    pub fn note_forwarded(&mut self, original: Transmit) {
        let sent = Some((ResolvedActions::default(), vec![original.bytes.clone()]));
        self.fragments.push(BufferedFragment { original, sent });
    }

    pub fn is_holding(&self) -> bool {
        self.fragments.iter().any(|fragment| fragment.sent.is_none())
    }

    /// Returns the held fragments with their edits made. The caller must send them.
    pub fn take_held(
        &mut self,
        actions: &ResolvedActions,
        edited: &[EditedFrame],
    ) -> Vec<Transmit> {
        let mut held = Vec::new();
        for BufferedFragment { original, sent } in &mut self.fragments {
            if sent.is_none() {
                let frames = replacements(original, edited);
                held.extend(frames.iter().cloned().map(|bytes| Transmit { bytes, ..*original }));
                *sent = Some((actions.clone(), frames));
            }
        }
        held
    }

    /// Sends the held fragments unchanged.
    pub fn release(&mut self, outbox: &mut Outbox) {
        for frame in self.take_held(&ResolvedActions::default(), &[]) {
            outbox.send_unchanged(frame);
        }
    }

    /// Checks that the fragments already sent got the same actions as the whole message now gets.
    pub fn check(&self, actions: &ResolvedActions, edited: &[EditedFrame]) -> Result<(), String> {
        let agrees = |fragment: &BufferedFragment| {
            fragment.sent.as_ref().is_none_or(|(done, frames)| {
                done.sends_like(actions) && *frames == replacements(&fragment.original, edited)
            })
        };
        let is_whole = !self.has_gaps || actions.is_empty();
        if is_whole && self.fragments.iter().all(agrees) { Ok(()) } else { Err(TOO_LATE.into()) }
    }
}

impl FragmentBuffer {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    pub fn take(&mut self, id: u64) -> Option<FragmentedMessage> {
        self.open.remove(self.open.iter().position(|message| message.id == id)?)
    }

    /// A message over the limits is released and forgotten. A later action on it is then refused.
    pub fn put(&mut self, mut message: FragmentedMessage, outbox: &mut Outbox) {
        if message.fragments.len() > MAX_FRAGMENTS {
            message.release(outbox);
            return;
        }
        self.open.push_back(message);
        if self.open.len() > MAX_MESSAGES
            && let Some(mut oldest) = self.open.pop_front()
        {
            oldest.release(outbox);
        }
    }

    pub fn next_due(&self) -> Option<Time> {
        let due = |message: &FragmentedMessage| match message.handling {
            FragmentHandling::HoldUntil(time) => Some(time),
            _ => None,
        };
        self.open.iter().filter_map(due).min()
    }

    pub fn release_due(&mut self, now: Time, outbox: &mut Outbox) {
        for message in &mut self.open {
            if matches!(message.handling, FragmentHandling::HoldUntil(time) if time <= now) {
                message.release(outbox);
                message.handling = FragmentHandling::Forward;
            }
        }
    }
}
