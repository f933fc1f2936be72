//! RPC client with retries, and RPC server with at-most-once execution.

use std::collections::VecDeque;

use crate::message::Rpc;
use crate::{PeerOutput, unique_id};
use petriwire_wire::build::link::UdpEndpoints;
use petriwire_wire::build::rpc::{
    CLIENT_PORT, Call, DEVICE_INTERFACE, PacketType, SERVER_PORT, UNKNOWN_INTERFACE,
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

/// Makes one call at a time, all in one activity.
pub struct RpcClient {
    /// The latest call.
    call: Call,
    next_sequence: u32,
    retry: Retry,
    timeout: i64,
    pending: Option<PendingCall>,
}

struct PendingCall {
    blocks: Vec<u8>,
    deadline: i64,
    pings: u8,
    resends: u8,
}

pub enum CallResult {
    Response(PnioStatus),
    Rejected,
    /// A response to a call that has already ended.
    Late,
}

impl RpcClient {
    /// The second argument is the object and the interface to call. Controllers call in
    /// little-endian order, as most real ones do; devices in big-endian order.
    pub fn new(
        [from, to]: [StationAddress; 2],
        (object, interface): (Uuid, Uuid),
        retry: Retry,
        timeout: i64,
        now: i64,
    ) -> Self {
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
        Self { call, next_sequence: 0, retry, timeout, pending: None }
    }

    /// Starts a call. A pending call is abandoned.
    pub fn call(&mut self, opnum: u16, blocks: Vec<u8>, now: i64, out: &mut PeerOutput) {
        self.call = Call { opnum, sequence: self.next_sequence, serial: 0, ..self.call };
        self.next_sequence += 1;
        out.frames.push(self.call.request(&blocks));
        self.pending =
            Some(PendingCall { blocks, deadline: now + self.timeout, pings: 0, resends: 0 });
    }

    pub fn handle(&mut self, rpc: &Rpc, now: i64, out: &mut PeerOutput) -> Option<CallResult> {
        if rpc.call.activity != self.call.activity {
            return None;
        }
        let Some(pending) =
            self.pending.as_mut().filter(|_| rpc.call.sequence == self.call.sequence)
        else {
            return (rpc.kind == PacketType::Response).then_some(CallResult::Late);
        };
        match rpc.kind {
            PacketType::Response | PacketType::Reject | PacketType::Fault => {
                self.pending = None;
                let status = rpc.status.filter(|_| rpc.kind == PacketType::Response);
                return Some(status.map_or(CallResult::Rejected, CallResult::Response));
            }
            PacketType::Working => pending.pings = 0,
            PacketType::Nocall => _ = self.send_retry(Retry::Resend, now, out),
            PacketType::Request | PacketType::Ping | PacketType::Fack => {}
        }
        None
    }

    /// Retries the pending call if that is due. True if the retries are used up.
    #[must_use]
    pub fn handle_time(&mut self, now: i64, out: &mut PeerOutput) -> bool {
        if self.next_deadline().is_none_or(|deadline| now < deadline) {
            return false;
        }
        let retried = self.send_retry(self.retry, now, out);
        if !retried {
            self.pending = None;
        }
        !retried
    }

    pub fn next_deadline(&self) -> Option<i64> {
        (self.retry != Retry::WaitForever).then_some(self.pending.as_ref()?.deadline)
    }

    /// Sends a Ping, or the request again. False if the retries of that kind are used up.
    fn send_retry(&mut self, kind: Retry, now: i64, out: &mut PeerOutput) -> bool {
        let Some(pending) = &mut self.pending else { return false };
        let count = if kind == Retry::Ping { &mut pending.pings } else { &mut pending.resends };
        if *count >= MAX_RETRIES {
            return false;
        }
        *count += 1;
        pending.deadline = now + self.timeout;
        self.call.serial = self.call.serial.wrapping_add(1);
        if kind == Retry::Ping {
            out.frames.push(self.call.without_body(PacketType::Ping));
        } else {
            pending.pings = 0;
            out.frames.push(self.call.request(&pending.blocks));
        }
        true
    }
}

/// Caches the last response of each recent activity, for clients that did not get it.
pub struct RpcServer {
    interface: Uuid,
    cache: VecDeque<CachedResponse>,
}

struct CachedResponse {
    activity: Uuid,
    sequence: u32,
    frame: Vec<u8>,
}

/// What remains to do after [`RpcServer::classify`].
#[derive(PartialEq, Eq)]
pub enum RpcDisposition {
    /// The caller must execute it, and call [`RpcServer::respond`].
    NewRequest,
    RepeatedRequest,
    Other,
}

impl RpcServer {
    pub fn new(interface: Uuid) -> Self {
        Self { interface, cache: VecDeque::new() }
    }

    /// Classifies a packet. It also answers Pings, repeated requests, and calls to other
    /// interfaces.
    pub fn classify(&self, rpc: &Rpc, out: &mut PeerOutput) -> RpcDisposition {
        let call = rpc.call;
        let last = self.cache.iter().find(|last| last.activity == call.activity);
        match (rpc.kind, last) {
            (PacketType::Request | PacketType::Ping, Some(last))
                if call.sequence == last.sequence =>
            {
                out.frames.push(last.frame.clone());
                if rpc.kind == PacketType::Request {
                    return RpcDisposition::RepeatedRequest;
                }
            }
            (_, Some(last)) if call.sequence < last.sequence => {}
            (PacketType::Ping, _) => {
                out.frames.push(call.reversed().without_body(PacketType::Nocall))
            }
            (PacketType::Request, _) if call.interface == self.interface => {
                return RpcDisposition::NewRequest;
            }
            (PacketType::Request, _) => out.frames.push(call.reversed().reject(UNKNOWN_INTERFACE)),
            _ => {}
        }
        RpcDisposition::Other
    }

    pub fn respond(
        &mut self,
        request: &Rpc,
        status: PnioStatus,
        blocks: &[u8],
        out: &mut PeerOutput,
    ) {
        const CACHED_ACTIVITIES: usize = 8;
        let Call { activity, sequence, .. } = request.call;
        let frame = request.call.reversed().response(status, request.args_maximum, blocks);
        out.frames.push(frame.clone());
        self.cache.retain(|last| last.activity != activity);
        self.cache.push_front(CachedResponse { activity, sequence, frame });
        self.cache.truncate(CACHED_ACTIVITIES);
    }
}
