//! Applies a step's actions to all the fragments of a message.
//!
//! The step fires with the last fragment, but the earlier ones cannot always wait for that. So each
//! is erased, treated ahead, held for a short time, or let through, and when the message is whole
//! we check that this was what its step wanted.

use std::collections::VecDeque;

use petriwire_petri::{StepId, Time};
use petriwire_wire::EditedFrame;

use crate::judge::Memory;
use crate::outbox::{Outbox, Transmit};
use crate::treatment::ResolvedActions;

/// Long enough for fragments that are sent back to back; short beside any RPC timeout.
pub(crate) const HOLD: Time = 50_000_000;
const MAX_MESSAGES: usize = 64;
const MAX_FRAGMENTS: usize = 256;
const TOO_LATE: &str =
    "the action cannot be applied to the whole message, because its earlier fragments had to go on";

/// What happens to the fragments before the last.
pub(crate) enum Plan {
    /// Its step has fired already.
    Erase,
    /// This step will fire, and the sender waits for each fragment to be acknowledged.
    TreatAhead(StepId, Memory),
    HoldUntil(Time),
    LetThrough,
}

struct Piece {
    original: Transmit,
    /// How it went out, unless it is held.
    sent: Option<(ResolvedActions, Vec<Vec<u8>>)>,
}

pub(crate) struct Message {
    id: u64,
    pub plan: Plan,
    pieces: Vec<Piece>,
    /// Fragments have gone by that are not among the pieces.
    has_gaps: bool,
}

#[derive(Default)]
pub(crate) struct Fragments {
    open: VecDeque<Message>,
}

fn replacements(original: &Transmit, edited: &[EditedFrame]) -> Vec<Vec<u8>> {
    let own = edited.iter().filter(|frame| frame.number == original.number);
    let own: Vec<Vec<u8>> = own.map(|frame| frame.bytes.clone()).collect();
    if own.is_empty() { vec![original.bytes.clone()] } else { own }
}

impl Message {
    pub fn new(id: u64, plan: Plan, is_first: bool) -> Self {
        Self { id, plan, pieces: Vec::new(), has_gaps: !is_first }
    }

    pub fn hold(&mut self, original: Transmit) {
        self.pieces.push(Piece { original, sent: None });
    }

    pub fn note_let_through(&mut self, original: Transmit) {
        let sent = Some((ResolvedActions::default(), vec![original.bytes.clone()]));
        self.pieces.push(Piece { original, sent });
    }

    pub fn is_holding(&self) -> bool {
        self.pieces.iter().any(|piece| piece.sent.is_none())
    }

    /// Sends what is held, treated.
    pub fn send_held(
        &mut self,
        treatment: &ResolvedActions,
        edited: &[EditedFrame],
        outbox: &mut Outbox,
        now: Time,
    ) -> Result<(), String> {
        let mut result = Ok(());
        for piece in self.pieces.iter_mut().filter(|piece| piece.sent.is_none()) {
            let frames = replacements(&piece.original, edited);
            for bytes in frames.clone() {
                result = result.and(outbox.send(
                    Transmit { bytes, ..piece.original.clone() },
                    treatment,
                    now,
                ));
            }
            piece.sent = Some((treatment.clone(), frames));
        }
        result
    }

    pub fn release(&mut self, outbox: &mut Outbox) {
        for piece in self.pieces.iter_mut().filter(|piece| piece.sent.is_none()) {
            outbox.send_unchanged(piece.original.clone());
            piece.sent = Some((ResolvedActions::default(), vec![piece.original.bytes.clone()]));
        }
    }

    /// Whether the fragments that have gone were treated as the whole message now is.
    pub fn check(&self, treatment: &ResolvedActions, edited: &[EditedFrame]) -> Result<(), String> {
        let agrees = |piece: &Piece| {
            piece.sent.as_ref().is_none_or(|(done, frames)| {
                done.sends_like(treatment) && *frames == replacements(&piece.original, edited)
            })
        };
        let is_whole = !self.has_gaps || *treatment == ResolvedActions::default();
        if is_whole && self.pieces.iter().all(agrees) { Ok(()) } else { Err(TOO_LATE.into()) }
    }
}

impl Fragments {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    pub fn take(&mut self, id: u64) -> Option<Message> {
        self.open.remove(self.open.iter().position(|message| message.id == id)?)
    }

    /// Past the limits a message is forgotten, so that an action on it is seen to be impossible.
    pub fn put(&mut self, mut message: Message, outbox: &mut Outbox) {
        if message.pieces.len() > MAX_FRAGMENTS {
            return message.release(outbox);
        }
        self.open.push_back(message);
        if self.open.len() > MAX_MESSAGES {
            self.open.pop_front().iter_mut().for_each(|oldest| oldest.release(outbox));
        }
    }

    pub fn next_due(&self) -> Option<Time> {
        let due = |message: &Message| match message.plan {
            Plan::HoldUntil(time) => Some(time),
            _ => None,
        };
        self.open.iter().filter_map(due).min()
    }

    pub fn release_due(&mut self, now: Time, outbox: &mut Outbox) {
        for message in &mut self.open {
            if matches!(message.plan, Plan::HoldUntil(time) if time <= now) {
                message.release(outbox);
                message.plan = Plan::LetThrough;
            }
        }
    }
}
