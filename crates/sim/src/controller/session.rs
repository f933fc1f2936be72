//! One connection attempt of the controller, from the Connect to the Release or abort.

use super::{ControllerConfig, FoundDevice};
use crate::alarms::AlarmEndpoint;
use crate::message::{ConnectResponse, Received, Rpc, RpcBody};
use crate::plant::Program;
use crate::relation::{AbortReason, Disconnected, Relation, SessionResult};
use crate::rpc_endpoints::{CallResult, Retry, RpcClient};
use crate::{Misbehaviour, PeerEvent, PeerOutput, SECOND, Side, earliest};
use petriwire_wire::build::connect::{AlarmCr, Ar, Connect, IoDirection, Iocr};
use petriwire_wire::build::rpc;
use petriwire_wire::build::services::{ControlCommand, RecordHeader};
use petriwire_wire::build::{OK, PnioStatus, StationAddress};

/// How long PROFINET lets a device take from PrmEnd to ApplicationReady.
const READY_TIMEOUT: i64 = 300 * SECOND;
/// The one record that the controller writes during the start-up.
const PARAMETER_RECORD: RecordHeader =
    RecordHeader { sequence: 0, ar_uuid: [0; 16], api: 0, slot: 1, subslot: 1, index: 123 };

/// Each state but `Running` is named after the message that is awaited.
#[derive(Clone, Copy, PartialEq, Eq)]
enum SessionState {
    Connect,
    Write,
    PrmEnd,
    ApplicationReady,
    Running,
    Release,
}

pub struct ControllerSession {
    device: StationAddress,
    connect: Connect,
    client: RpcClient,
    state: SessionState,
    /// The timeout of a state that RPC retries do not limit.
    state_deadline: Option<i64>,
    relation: Option<Relation>,
    timeout: i64,
    misbehaviour: Option<Misbehaviour>,
}

impl ControllerSession {
    pub fn open(
        config: &ControllerConfig,
        to: FoundDevice,
        ar: Ar,
        now: i64,
        out: &mut PeerOutput,
    ) -> Self {
        let ControllerConfig { address, patience: timeout, misbehaviour, .. } = *config;
        let never_retries = misbehaviour == Some(Misbehaviour::NeverRetry);
        let retry = if never_retries { Retry::WaitForever } else { Retry::Ping };
        let callee = (to.object, rpc::DEVICE_INTERFACE);
        let mut client = RpcClient::new([address, to.address], callee, retry, timeout, now);
        let connect = connect_request(config, ar);
        client.call(rpc::CONNECT, connect.request_blocks(), now, out);
        Self {
            device: to.address,
            connect,
            client,
            state: SessionState::Connect,
            state_deadline: None,
            relation: None,
            timeout,
            misbehaviour,
        }
    }

    pub fn is_peer(&self, station: StationAddress) -> bool {
        station == self.device
    }

    pub fn is_accepted(&self) -> bool {
        self.relation.is_some()
    }

    pub fn is_releasing(&self) -> bool {
        self.state == SessionState::Release
    }

    pub fn release(&mut self, now: i64, out: &mut PeerOutput) {
        if !self.is_releasing() {
            let block = ControlCommand::Release.request_block(self.connect.ar);
            self.client.call(rpc::RELEASE, block, now, out);
            (self.state, self.state_deadline) = (SessionState::Release, Some(now + self.timeout));
        }
    }

    /// Executes a call from the device.
    pub fn serve(
        &mut self,
        body: &RpcBody,
        now: i64,
        out: &mut PeerOutput,
    ) -> (PnioStatus, Vec<u8>) {
        const UNKNOWN_AR: PnioStatus = [0xdd, 0x81, 0x40, 0x05];
        let (RpcBody::Control(control @ ControlCommand::ApplicationReady, ar), Some(relation)) =
            (body, &mut self.relation)
        else {
            return (UNKNOWN_AR, Vec::new());
        };
        if *ar != self.connect.ar {
            return (UNKNOWN_AR, Vec::new());
        }
        // ApplicationReady can arrive before the response to PrmEnd.
        if matches!(self.state, SessionState::PrmEnd | SessionState::ApplicationReady) {
            (self.state, self.state_deadline) = (SessionState::Running, None);
            relation.finish_startup(now, out);
        }
        (OK, control.response_block(*ar))
    }

    pub fn handle_answer(&mut self, rpc: &Rpc, now: i64, out: &mut PeerOutput) -> SessionResult {
        let event = match self.client.handle(rpc, now, out) {
            Some(CallResult::Response(OK)) => return self.advance(&rpc.body, now, out),
            Some(CallResult::Response(status)) => PeerEvent::Refused(status),
            Some(CallResult::Rejected) => PeerEvent::Rejected { call: self.pending_call() },
            Some(CallResult::Late)
                if self.misbehaviour == Some(Misbehaviour::AbortOnLateResponse) =>
            {
                return Err(self.abort(AbortReason::ProtocolViolation, out));
            }
            Some(CallResult::Late) | None => return Ok(()),
        };
        out.events.push(event);
        Err(self.abort(AbortReason::Requested, out))
    }

    pub fn handle_real_time(
        &mut self,
        message: &Received,
        now: i64,
        out: &mut PeerOutput,
    ) -> SessionResult {
        match &mut self.relation {
            // Some devices follow a Release with an abort, even before they answer it.
            Some(relation) if self.state != SessionState::Release => {
                relation.handle(message, now, out)
            }
            _ => Ok(()),
        }
    }

    pub fn handle_time(
        &mut self,
        program: &mut dyn Program,
        now: i64,
        out: &mut PeerOutput,
    ) -> SessionResult {
        let is_timed_out = self.state_deadline.is_some_and(|deadline| deadline <= now);
        if is_timed_out || self.client.handle_time(now, out) {
            out.events.push(PeerEvent::Unanswered { call: self.pending_call() });
            return Err(self.abort(AbortReason::StartupTimedOut, out));
        }
        self.relation.as_mut().map_or(Ok(()), |relation| relation.handle_time(program, now, out))
    }

    pub fn next_deadline(&self) -> Option<i64> {
        let relation = self.relation.as_ref().and_then(Relation::next_deadline);
        earliest([self.state_deadline, self.client.next_deadline(), relation])
    }

    /// Moves to the next state after a successful response.
    fn advance(&mut self, body: &RpcBody, now: i64, out: &mut PeerOutput) -> SessionResult {
        let ar = self.connect.ar;
        match (self.state, body) {
            (SessionState::Connect, RpcBody::ConnectResponse(accepted)) => {
                self.establish(accepted, now, out);
                let record = RecordHeader { ar_uuid: ar.uuid, ..PARAMETER_RECORD };
                self.client.call(rpc::WRITE, record.write_request(&[0; 4]), now, out);
                self.state = SessionState::Write;
            }
            (SessionState::Connect, _) => {
                out.events.push(PeerEvent::Rejected { call: self.pending_call() });
                return Err(Disconnected);
            }
            (SessionState::Write, _) => {
                self.client.call(rpc::CONTROL, ControlCommand::PrmEnd.request_block(ar), now, out);
                self.state = SessionState::PrmEnd;
            }
            (SessionState::PrmEnd, _) => {
                self.state = SessionState::ApplicationReady;
                self.state_deadline = Some(now + READY_TIMEOUT);
            }
            (SessionState::ApplicationReady | SessionState::Running, _) => {}
            (SessionState::Release, _) => {
                out.events.push(PeerEvent::Released);
                return Err(Disconnected);
            }
        }
        Ok(())
    }

    fn establish(&mut self, accepted: &ConnectResponse, now: i64, out: &mut PeerOutput) {
        self.connect.input.frame_id = accepted.input_frame_id;
        self.connect.output.frame_id = accepted.output_frame_id;
        let (connect, timing) = (&self.connect, self.connect.input.timing);
        out.events.push(PeerEvent::Connected { peer: self.device.ip, timing });
        out.events.extend(accepted.modules_differ.then_some(PeerEvent::ModulesDiffer));
        let device = AlarmEndpoint { mac: self.device.mac, endpoint: accepted.alarm_endpoint };
        let plugged = &connect.submodules;
        let relation =
            Relation::new(Side::Controller, connect, device, plugged, self.misbehaviour, now);
        self.relation.insert(relation).provide_data();
    }

    fn abort(&self, reason: AbortReason, out: &mut PeerOutput) -> Disconnected {
        self.relation.as_ref().map_or(Disconnected, |relation| relation.abort(reason, out))
    }

    fn pending_call(&self) -> &'static str {
        match self.state {
            SessionState::Connect => "Connect",
            SessionState::Write => "Write",
            SessionState::PrmEnd | SessionState::ApplicationReady | SessionState::Running => {
                "PrmEnd"
            }
            SessionState::Release => "Release",
        }
    }
}

fn connect_request(config: &ControllerConfig, ar: Ar) -> Connect {
    let submodules = config.plant.submodules();
    Connect {
        ar,
        controller_mac: config.address.mac,
        controller_object: rpc::object(1, 0, crate::VENDOR_ID),
        controller_name: config.name.clone().into_bytes(),
        activity_timeout_factor: 100,
        input: Iocr::packed(IoDirection::Input, &submodules, config.timing),
        output: Iocr::packed(IoDirection::Output, &submodules, config.timing),
        alarms: AlarmCr { kind: 1, timeout_factor: 5, retries: 3, endpoint: 1 },
        submodules,
    }
}
