//! The acknowledged alarm transport (RTA) for one priority.

use std::collections::VecDeque;

use crate::{MILLISECOND, PeerOutput};
use petriwire_wire::build::connect::AlarmCr;
use petriwire_wire::build::rt::{Priority, Rta, RtaKind};
use petriwire_wire::build::{Mac, PnioStatus};

/// The sequence number before the first data frame.
const INITIAL_SEQUENCE: u16 = 0xfffe;

fn successor(sequence: u16) -> u16 {
    if sequence == INITIAL_SEQUENCE { 0xffff } else { sequence.wrapping_add(1) & 0x7fff }
}

/// One end of the alarm connection.
#[derive(Clone, Copy)]
pub struct AlarmEndpoint {
    pub mac: Mac,
    pub endpoint: u16,
}

pub struct AlarmChannel {
    priority: Priority,
    own: AlarmEndpoint,
    peer: AlarmEndpoint,
    settings: AlarmCr,
    /// The sequence numbers of the last frame that the peer acknowledged, and of the last one
    /// received.
    confirmed: u16,
    received: u16,
    /// The first block has been sent, and is not yet acknowledged.
    queue: VecDeque<Vec<u8>>,
    transmissions: u16,
    deadline: Option<i64>,
}

impl AlarmChannel {
    pub fn new(
        priority: Priority,
        own: AlarmEndpoint,
        peer: AlarmEndpoint,
        settings: AlarmCr,
    ) -> Self {
        Self {
            priority,
            own,
            peer,
            settings,
            confirmed: INITIAL_SEQUENCE,
            received: INITIAL_SEQUENCE,
            queue: VecDeque::new(),
            transmissions: 0,
            deadline: None,
        }
    }

    pub fn accepts(&self, header: &Rta) -> bool {
        (header.priority, header.to_endpoint) == (self.priority, self.own.endpoint)
    }

    pub fn is_idle(&self) -> bool {
        self.queue.is_empty()
    }

    pub fn send(&mut self, block: Vec<u8>, now: i64, out: &mut PeerOutput) {
        self.queue.push_back(block);
        if self.queue.len() == 1 {
            self.transmit(now, out);
        }
    }

    /// Stops the retransmission of the unacknowledged frame.
    pub fn stop_waiting(&mut self) {
        self.deadline = None;
    }

    pub fn abort(&self, status: PnioStatus, out: &mut PeerOutput) {
        out.frames.push(self.frame(RtaKind::Error, successor(self.confirmed), &status));
    }

    /// Handles an alarm frame. True for a data frame that is not a duplicate.
    pub fn handle(&mut self, header: &Rta, now: i64, out: &mut PeerOutput) -> bool {
        if !self.queue.is_empty() && header.ack_sequence == successor(self.confirmed) {
            self.queue.pop_front();
            (self.confirmed, self.transmissions, self.deadline) = (header.ack_sequence, 0, None);
            self.transmit(now, out);
        }
        if header.kind != RtaKind::Data {
            return false;
        }
        let is_new = header.send_sequence == successor(self.received);
        if is_new || header.send_sequence == self.received {
            self.received = header.send_sequence;
            out.frames.push(self.frame(RtaKind::Ack, self.confirmed, &[]));
        }
        is_new
    }

    /// True if the retries are used up.
    #[must_use]
    pub fn handle_time(&mut self, now: i64, out: &mut PeerOutput) -> bool {
        if self.deadline.is_none_or(|deadline| now < deadline) {
            return false;
        }
        let exhausted = self.transmissions > self.settings.retries;
        if !exhausted {
            self.transmit(now, out);
        }
        exhausted
    }

    pub fn next_deadline(&self) -> Option<i64> {
        self.deadline
    }

    fn transmit(&mut self, now: i64, out: &mut PeerOutput) {
        if let Some(block) = self.queue.front() {
            out.frames.push(self.frame(RtaKind::Data, successor(self.confirmed), block));
            self.transmissions += 1;
            self.deadline = Some(now + i64::from(self.settings.timeout_factor) * 100 * MILLISECOND);
        }
    }

    fn frame(&self, kind: RtaKind, send_sequence: u16, body: &[u8]) -> Vec<u8> {
        let header = Rta {
            priority: self.priority,
            kind,
            to_endpoint: self.peer.endpoint,
            from_endpoint: self.own.endpoint,
            send_sequence,
            ack_sequence: self.received,
        };
        header.frame(self.own.mac, self.peer.mac, body)
    }
}
