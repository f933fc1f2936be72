//! The echo plant: the device returns the controller's output word as its input.

use super::{Program, module};
use crate::PeerEvent;
use petriwire_wire::build::connect::Submodule;

pub const MODULES: [Submodule; 2] = [module(1, 0x101, 2, 0), module(2, 0x102, 0, 2)];

/// Sends a word, and reports each change in the one that it receives.
pub struct EchoProgram {
    constant: Option<u16>,
    last_received: Option<Vec<u8>>,
}

impl EchoProgram {
    /// Sends `constant`; without one, sends back what it receives.
    pub fn new(constant: Option<u16>) -> Self {
        Self { constant, last_received: None }
    }
}

impl Program for EchoProgram {
    fn cycle(&mut self, received: Option<&[u8]>, _: i64, events: &mut Vec<PeerEvent>) -> Vec<u8> {
        if received != self.last_received.as_deref() {
            self.last_received = received.map(<[u8]>::to_vec);
            events.extend(self.last_received.clone().map(PeerEvent::Received));
        }
        match self.constant {
            Some(word) => word.to_be_bytes().to_vec(),
            None => received.unwrap_or(&[0, 0]).to_vec(),
        }
    }
}
