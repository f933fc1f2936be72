//! A scenario of the messages in a capture.
//!
//! Frames become events here; `conversation` picks the steps of each pair of stations from them,
//! `fold` finds the loops, and `write` names the participants and makes the text.

mod conversation;
mod fold;
mod vocabulary;
mod write;

use std::collections::HashMap;

use petriwire_wire::{Decoder, Frame};

use self::vocabulary::{CYCLIC, CallId, Message, Status, Vocabulary};
use crate::roster::{Mac, Roster};
use crate::{Draft, Error, Learner, Margin};

const MAX_EVENTS: usize = 200_000;

/// A message that was seen, or a run of cyclic frames.
#[derive(Clone, Copy, Debug)]
struct Event {
    message: Message,
    sender: Mac,
    /// `None` if it went to everyone.
    receiver: Option<Mac>,
    call: CallId,
    status: Status,
    frame: u64,
    /// Since the first frame.
    time: i64,
    frames: u64,
    last_time: i64,
}

/// Learns which messages the stations exchange, and in what order.
pub struct ExchangeLearner {
    vocabulary: Vocabulary,
    decoder: Decoder,
    roster: Roster,
    events: Vec<Event>,
    /// By sender and receiver, the event that their next cyclic frame adds to.
    cyclic_runs: HashMap<[Mac; 2], usize>,
    last_stamp: Option<i64>,
    now: i64,
    timing: Option<Margin>,
}

impl ExchangeLearner {
    /// With a margin, steps get deadlines.
    pub fn new(timing: Option<Margin>) -> Self {
        let vocabulary = Vocabulary::new();
        let roster = Roster::new(vocabulary.table());
        let wanted = vocabulary.fields().chain([roster.field()]);
        Self {
            decoder: Decoder::new(vocabulary.table().clone(), wanted),
            vocabulary,
            roster,
            events: Vec::new(),
            cyclic_runs: HashMap::new(),
            last_stamp: None,
            now: 0,
            timing,
        }
    }
}

impl Learner for ExchangeLearner {
    fn handle_frame(&mut self, frame: Frame) -> Result<(), Error> {
        // Where time runs backwards, this errs towards longer deadlines.
        let last_stamp = self.last_stamp.replace(frame.time).unwrap_or(frame.time);
        self.now = self.now.saturating_add(frame.time.saturating_sub(last_stamp).max(0));

        let packet = self.decoder.decode(frame);
        self.roster.learn(&packet);
        if packet.fragment().is_some_and(|fragment| !fragment.completes) {
            return Ok(());
        }
        let message = self.vocabulary.message(&packet);
        let Some((message, sender)) = message.zip(self.roster.sender(&packet)) else {
            return Ok(());
        };
        let receiver = self.roster.receiver(&packet);
        match receiver {
            None if message == CYCLIC => return Ok(()),
            None => {}
            Some(receiver) if message == CYCLIC => {
                let run = *self.cyclic_runs.entry([sender, receiver]).or_insert(self.events.len());
                if let Some(event) = self.events.get_mut(run) {
                    (event.frames, event.last_time) = (event.frames + 1, self.now);
                    return Ok(());
                }
            }
            Some(receiver) => {
                self.cyclic_runs.remove(&[sender, receiver]);
                self.cyclic_runs.remove(&[receiver, sender]);
            }
        }
        if self.events.len() == MAX_EVENTS {
            return Err(Error::past_limit(
                frame.number,
                MAX_EVENTS,
                "messages besides cyclic data",
            ));
        }
        self.events.push(Event {
            message,
            sender,
            receiver,
            call: self.vocabulary.call(&packet),
            status: self.vocabulary.status(message, &packet),
            frame: frame.number,
            time: self.now,
            frames: 1,
            last_time: self.now,
        });
        Ok(())
    }

    fn finish(&self, source: &str) -> Result<Draft, Error> {
        let conversations = conversation::all(&self.events);
        if conversations.is_empty() {
            return Err(Error("no two stations exchange PROFINET messages in it".into()));
        }
        Ok(Draft {
            warnings: conversation::warnings(&conversations),
            text: write::scenario(source, &conversations, &self.roster, self.timing),
        })
    }
}
