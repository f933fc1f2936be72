//! A cable in memory, with a clock that only the test moves.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::time::Duration;

use petriwire_ports::capture::ETHERNET;
use petriwire_ports::live::{Backend, Error, PortStatus, ReceivedFrame, SendError};

use super::WAIT_LIMIT;
use crate::live::ports::{PortInfo, PortSet, Transport};

const MTU: usize = 1500;
const MAX_FRAME: usize = MTU + 18;

/// A frame that left the bridge.
#[derive(Debug, PartialEq)]
pub struct Sent {
    pub port: usize,
    pub time: i64,
    pub bytes: Vec<u8>,
}

/// All that a test can set or read.
pub struct CableState {
    pub now: i64,
    pub incoming: VecDeque<(ReceivedFrame, Vec<u8>)>,
    pub sent: Vec<Sent>,
    /// Frames that the receive queue has dropped, and that the forwarder has not asked for yet.
    pub missed: u64,
    pub status: Vec<PortStatus>,
    pub is_port_gone: bool,
    pub receive_error: Option<io::Error>,
    /// Each frame that is sent arrives again on the other port.
    pub is_one_segment: bool,
    /// How often the forwarder has found no frame waiting.
    idle_polls: u64,
    is_forwarder_gone: bool,
}

impl CableState {
    /// Lets a frame arrive now.
    pub fn push(&mut self, port: usize, bytes: &[u8], is_diverted: bool) {
        let (time, original_len) = (self.now, bytes.len() as u32);
        let received = ReceivedFrame { port, time, original_len, is_diverted };
        self.incoming.push_back((received, bytes.to_vec()));
    }
}

/// The test's side of the cable.
#[derive(Clone)]
pub struct MemoryCable(Arc<(Mutex<CableState>, Condvar)>);

impl MemoryCable {
    /// Two ports, `a` and `b`, both with a link.
    pub fn new(now: i64) -> Self {
        let state = CableState {
            now,
            incoming: VecDeque::new(),
            sent: Vec::new(),
            missed: 0,
            status: vec![PortStatus { has_link: true, times_down: 0, drops: 0 }; 2],
            is_port_gone: false,
            receive_error: None,
            is_one_segment: false,
            idle_polls: 0,
            is_forwarder_gone: false,
        };
        Self(Arc::new((Mutex::new(state), Condvar::new())))
    }

    /// What a session needs. Without a `backend`, the ports only listen.
    pub fn open(&self, backend: Option<Backend>) -> (MemoryTransport, PortSet) {
        let info = ["a", "b"].map(|name| PortInfo {
            name: name.into(),
            link_type: ETHERNET,
            mtu: MTU as u32,
            state: "in memory".into(),
        });
        let (for_status, for_clock) = (self.clone(), self.clone());
        let status = Box::new(move || match &*for_status.state() {
            CableState { is_port_gone: true, .. } => Err(Error::Refused("b is gone".into())),
            state => Ok(state.status.clone()),
        });
        let now = Box::new(move || for_clock.state().now);
        let transport = MemoryTransport { cable: self.clone(), frame: Vec::new() };
        (transport, PortSet { info: info.into(), backend, status, now })
    }

    pub fn state(&self) -> MutexGuard<'_, CableState> {
        self.0.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    /// Makes a change in one step, and waits until the forwarder has handled all its effects.
    pub fn change(&self, change: impl FnOnce(&mut CableState)) {
        let mut state = self.state();
        change(&mut state);
        // The first idle poll may belong to an iteration that read the clock before the change. The
        // second has the new time, and the third shows that the second iteration is complete.
        let target = state.idle_polls + 3;
        self.0.1.notify_all();
        let is_busy =
            |state: &mut CableState| state.idle_polls < target && !state.is_forwarder_gone;
        let (_state, wait) = self.0.1.wait_timeout_while(state, WAIT_LIMIT, is_busy).unwrap();
        assert!(!wait.timed_out(), "the forwarder does not become idle");
    }
}

/// The forwarder's side of the cable.
pub struct MemoryTransport {
    cable: MemoryCable,
    frame: Vec<u8>,
}

impl Transport for MemoryTransport {
    fn now(&self) -> i64 {
        self.cable.state().now
    }

    fn receive(&mut self) -> io::Result<Option<ReceivedFrame>> {
        let mut state = self.cable.state();
        if let Some(error) = state.receive_error.take() {
            return Err(error);
        }
        if let Some((received, bytes)) = state.incoming.pop_front() {
            self.frame = bytes;
            return Ok(Some(received));
        }
        state.idle_polls += 1;
        self.cable.0.1.notify_all();
        drop(state);
        // A forwarder that busy-polls must leave the lock to the test.
        std::thread::sleep(Duration::from_micros(50));
        Ok(None)
    }

    fn frame(&self) -> &[u8] {
        &self.frame
    }

    fn wait(&self, timeout: Duration) {
        drop(self.cable.0.1.wait_timeout(self.cable.state(), timeout));
    }

    fn take_missed(&mut self) -> u64 {
        std::mem::take(&mut self.cable.state().missed)
    }

    fn send(&self, port: usize, frame: &[u8]) -> Result<(), SendError> {
        let mut state = self.cable.state();
        if self.is_oversize(port, frame) {
            return Err(SendError::Oversize);
        }
        if !state.status[port].has_link {
            return Err(SendError::Other(io::ErrorKind::NetworkDown.into()));
        }
        if state.is_one_segment {
            state.push(1 - port, frame, true);
        }
        let time = state.now;
        state.sent.push(Sent { port, time, bytes: frame.to_vec() });
        Ok(())
    }

    fn is_oversize(&self, _: usize, frame: &[u8]) -> bool {
        frame.len() > MAX_FRAME
    }
}

impl Drop for MemoryTransport {
    fn drop(&mut self) {
        self.cable.state().is_forwarder_gone = true;
        self.cable.0.1.notify_all();
    }
}
