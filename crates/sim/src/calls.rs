//! Both ends of a remote call: retrying it, and answering it only once.

use std::collections::VecDeque;

use crate::message::Rpc;
use crate::{PeerOutput, unique_id};
use petriwire_wire::build::link::UdpEndpoints;
use petriwire_wire::build::rpc::{
    CLIENT_PORT, CONTROLLER_INTERFACE, Call, DEVICE_INTERFACE, PacketType, SERVER_PORT,
    UNKNOWN_INTERFACE,
};
use petriwire_wire::build::{PnioStatus, StationAddress, Uuid};

/// How often a call is pinged, and how often it is sent again.
const MAX_RETRIES: u8 = 3;

/// What a caller does when no answer comes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Retry {
    Ping,
    Resend,
    WaitForever,
}

/// With the UUID of its object.
pub enum Callee {
    Controller(Uuid),
    Device(Uuid),
}

/// Makes one call at a time, all in one activity.
pub struct Client {
    /// The latest call.
    call: Call,
    next_sequence: u32,
    retry: Retry,
    timeout: i64,
    open: Option<Open>,
}

struct Open {
    blocks: Vec<u8>,
    deadline: i64,
    pings: u8,
    resends: u8,
}

pub enum Answer {
    Response(PnioStatus),
    Rejected,
    /// A response to a call that is over.
    Late,
}

impl Client {
    /// Controllers call in little-endian order, as most real ones do; devices in big-endian.
    pub fn new(
        [from, to]: [StationAddress; 2],
        callee: Callee,
        retry: Retry,
        timeout: i64,
        now: i64,
    ) -> Self {
        let (object, interface) = match callee {
            Callee::Controller(object) => (object, CONTROLLER_INTERFACE),
            Callee::Device(object) => (object, DEVICE_INTERFACE),
        };
        let call = Call {
            route: UdpEndpoints { from, from_port: CLIENT_PORT, to, to_port: SERVER_PORT },
            little_endian: interface == DEVICE_INTERFACE,
            object,
            interface,
            activity: unique_id(from.mac, now, 1),
            sequence: 0,
            opnum: 0,
            serial: 0,
        };
        Self { call, next_sequence: 0, retry, timeout, open: None }
    }

    /// Abandons the call before, if that is still open.
    pub fn call(&mut self, opnum: u16, blocks: Vec<u8>, now: i64, output: &mut PeerOutput) {
        self.call = Call { opnum, sequence: self.next_sequence, serial: 0, ..self.call };
        self.next_sequence += 1;
        output.frames.push(self.call.request(&blocks));
        self.open = Some(Open { blocks, deadline: now + self.timeout, pings: 0, resends: 0 });
    }

    pub fn handle(&mut self, rpc: &Rpc, now: i64, output: &mut PeerOutput) -> Option<Answer> {
        if rpc.call.activity != self.call.activity {
            return None;
        }
        let Some(open) = self.open.as_mut().filter(|_| rpc.call.sequence == self.call.sequence)
        else {
            return (rpc.kind == PacketType::Response).then_some(Answer::Late);
        };
        match rpc.kind {
            PacketType::Response | PacketType::Reject | PacketType::Fault => {
                self.open = None;
                let status = rpc.status.filter(|_| rpc.kind == PacketType::Response);
                return Some(status.map_or(Answer::Rejected, Answer::Response));
            }
            PacketType::Working => open.pings = 0,
            PacketType::Nocall => drop(self.resend(now, output)),
            PacketType::Request | PacketType::Ping | PacketType::Fack => {}
        }
        None
    }

    /// True if the call is given up now.
    #[must_use]
    pub fn handle_time(&mut self, now: i64, output: &mut PeerOutput) -> bool {
        if self.next_deadline().is_none_or(|deadline| now < deadline) {
            return false;
        }
        let retried = match self.retry {
            Retry::Ping => self.ping(now, output),
            Retry::Resend | Retry::WaitForever => self.resend(now, output),
        };
        if !retried {
            self.open = None;
        }
        !retried
    }

    pub fn next_deadline(&self) -> Option<i64> {
        self.open.as_ref().filter(|_| self.retry != Retry::WaitForever).map(|open| open.deadline)
    }

    fn ping(&mut self, now: i64, output: &mut PeerOutput) -> bool {
        let Some(open) = self.open.as_mut().filter(|open| open.pings < MAX_RETRIES) else {
            return false;
        };
        (open.pings, open.deadline) = (open.pings + 1, now + self.timeout);
        self.call.serial = self.call.serial.wrapping_add(1);
        output.frames.push(self.call.without_body(PacketType::Ping));
        true
    }

    fn resend(&mut self, now: i64, output: &mut PeerOutput) -> bool {
        let Some(open) = self.open.as_mut().filter(|open| open.resends < MAX_RETRIES) else {
            return false;
        };
        (open.pings, open.resends, open.deadline) = (0, open.resends + 1, now + self.timeout);
        self.call.serial = self.call.serial.wrapping_add(1);
        output.frames.push(self.call.request(&open.blocks));
        true
    }
}

/// Remembers the last response of each recent activity, for callers that missed it.
pub struct Server {
    interface: Uuid,
    answered: VecDeque<Answered>,
}

struct Answered {
    activity: Uuid,
    sequence: u32,
    frame: Vec<u8>,
}

#[derive(PartialEq, Eq)]
pub enum Screened {
    /// Carry it out, and `respond`.
    NewRequest,
    RepeatedRequest,
    Other,
}

impl Server {
    pub fn new(interface: Uuid) -> Self {
        Self { interface, answered: VecDeque::new() }
    }

    /// Answers all that needs no work: Pings, repeats, and calls of other interfaces.
    pub fn screen(&self, rpc: &Rpc, output: &mut PeerOutput) -> Screened {
        let call = rpc.call;
        let last = self.answered.iter().find(|last| last.activity == call.activity);
        match (rpc.kind, last) {
            (PacketType::Request | PacketType::Ping, Some(last))
                if call.sequence == last.sequence =>
            {
                output.frames.push(last.frame.clone());
                if rpc.kind == PacketType::Request {
                    return Screened::RepeatedRequest;
                }
            }
            (_, Some(last)) if call.sequence < last.sequence => {}
            (PacketType::Ping, _) => {
                output.frames.push(call.reversed().without_body(PacketType::Nocall))
            }
            (PacketType::Request, _) if call.interface == self.interface => {
                return Screened::NewRequest;
            }
            (PacketType::Request, _) => {
                output.frames.push(call.reversed().reject(UNKNOWN_INTERFACE))
            }
            _ => {}
        }
        Screened::Other
    }

    pub fn respond(
        &mut self,
        request: &Rpc,
        status: PnioStatus,
        blocks: &[u8],
        output: &mut PeerOutput,
    ) {
        const REMEMBERED_ACTIVITIES: usize = 8;
        let Call { activity, sequence, .. } = request.call;
        let frame = request.call.reversed().response(status, request.args_maximum, blocks);
        output.frames.push(frame.clone());
        self.answered.retain(|last| last.activity != activity);
        self.answered.push_front(Answered { activity, sequence, frame });
        self.answered.truncate(REMEMBERED_ACTIVITIES);
    }
}
