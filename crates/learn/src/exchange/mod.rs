//! Learns a scenario of the messages in a capture.
//!
//! Frames become events here. `conversation` selects the steps of each pair of stations, `fold`
//! finds the loops, and `write` names the participants and makes the text.

mod conversation;
mod fold;
mod messages;
#[cfg(test)]
mod tests;
mod write;

use petriwire_engine::{Intake, Mac, Observation};
use petriwire_wire::Frame;
use rustc_hash::FxHashMap;

use self::messages::{CYCLIC, CallId, MessageClassifier, MessageKind, MessageStatus};

use crate::{Draft, Error, Learner, Margin};

const MAX_EVENTS: usize = 200_000;

/// A message that was seen, or a run of cyclic frames.
#[derive(Clone, Copy, Debug)]
struct MessageEvent {
    message: MessageKind,
    sender: Mac,
    /// `None` if it went to everyone.
    receiver: Option<Mac>,
    call: CallId,
    status: MessageStatus,
    frame: u64,
    /// Since the first frame.
    time: i64,
    frames: u64,
    last_time: i64,
}

/// Learns which messages the stations exchange, and in what order.
pub struct ExchangeLearner {
    intake: Intake,
    log: EventLog,
    timing: Option<Margin>,
}

struct EventLog {
    classifier: MessageClassifier,
    events: Vec<MessageEvent>,
    /// By sender and receiver, the event that their next cyclic frame is added to.
    cyclic_runs: FxHashMap<[Mac; 2], usize>,
}

impl ExchangeLearner {
    /// With a margin, steps get deadlines.
    pub fn new(timing: Option<Margin>) -> Self {
        let classifier = MessageClassifier::new();
        let intake = Intake::new(classifier.table(), classifier.fields());
        let log = EventLog { classifier, events: Vec::new(), cyclic_runs: FxHashMap::default() };
        Self { intake, log, timing }
    }
}

impl EventLog {
    fn add(&mut self, observation: &Observation) {
        let (packet, time) = (observation.packet(), observation.elapsed());
        let message = self.classifier.message(packet).filter(|_| observation.is_whole());
        let Some((message, sender)) = message.zip(observation.sender()) else { return };
        let receiver = observation.receiver();
        match receiver {
            None if message == CYCLIC => return,
            None => {}
            Some(receiver) if message == CYCLIC => {
                let run = *self.cyclic_runs.entry([sender, receiver]).or_insert(self.events.len());
                if let Some(event) = self.events.get_mut(run) {
                    (event.frames, event.last_time) = (event.frames + 1, time);
                    return;
                }
            }
            Some(receiver) => {
                self.cyclic_runs.remove(&[sender, receiver]);
                self.cyclic_runs.remove(&[receiver, sender]);
            }
        }
        self.events.push(MessageEvent {
            message,
            sender,
            receiver,
            call: self.classifier.call(packet),
            status: self.classifier.status(message, packet),
            frame: packet.frame().number,
            time,
            frames: 1,
            last_time: time,
        });
    }
}

impl Learner for ExchangeLearner {
    fn handle_frame(&mut self, frame: Frame) -> Result<(), Error> {
        self.intake.receive(frame, |observation| self.log.add(observation));
        if self.log.events.len() > MAX_EVENTS {
            return Err(Error::past_limit(
                frame.number,
                MAX_EVENTS,
                "messages besides cyclic data",
            ));
        }
        Ok(())
    }

    fn finish(&self, source: &str) -> Result<Draft, Error> {
        let conversations = conversation::all(&self.log.events);
        if conversations.is_empty() {
            return Err(Error("no two stations exchange PROFINET messages in it".into()));
        }
        Ok(Draft {
            warnings: conversation::warnings(&conversations),
            text: write::scenario(source, &conversations, self.intake.stations(), self.timing),
        })
    }
}
