//! The device: answers DCP, and serves one controller at a time.

mod connect_check;
mod discovery;
mod session;

use self::discovery::DcpIdentity;
pub use self::discovery::is_station_name;
use self::session::DeviceSession;
use crate::message::{NetworkStack, Received, Rpc, RpcBody};
use crate::plant::Program;
use crate::relation::{AbortReason, SessionResult};
use crate::rpc_endpoints::{RpcDisposition, RpcServer};
use crate::{DEFAULT_DEVICE_NAME, Misbehaviour, Peer, PeerEvent, PeerOutput, Plant, Side};
use petriwire_wire::build::connect::{Ar, Connect};
use petriwire_wire::build::dcp::IpSuite;
use petriwire_wire::build::rpc::{self, DEVICE_INTERFACE, UNKNOWN_OPERATION};
use petriwire_wire::build::services::{ControlCommand, RecordHeader};
use petriwire_wire::build::{Ip, OK, PnioStatus, StationAddress, Uuid};

/// The last three bytes of a status; the first says which call failed.
type ErrorCodes = [u8; 3];
/// The blocks of a successful response, or why the call is refused.
type Reply = Result<Vec<u8>, ErrorCodes>;
const UNKNOWN_BLOCKS: ErrorCodes = [0x81, 0x40, 0x01];
const NO_AR_RESOURCES: ErrorCodes = [0x81, 0x40, 0x04];
const UNKNOWN_AR: ErrorCodes = [0x81, 0x40, 0x05];
const INVALID_INDEX: ErrorCodes = [0x80, 0xb0, 0x00];

/// The settings of a [`Device`]. The default fits the default controller.
#[derive(Clone, Debug)]
pub struct DeviceConfig {
    /// With the IP address 0.0.0.0 it waits for a controller to give it one.
    pub address: StationAddress,
    /// Its station name. A controller can change it with DCP.
    pub name: String,
    /// The modules that it has, and the process that it simulates.
    pub plant: Plant,
    /// In nanoseconds: how often it raises a process alarm while it is running; `None` for never.
    pub alarm_period: Option<i64>,
    /// A deliberate fault; `None` for correct behaviour.
    pub misbehaviour: Option<Misbehaviour>,
}

impl Default for DeviceConfig {
    fn default() -> Self {
        Self {
            address: Side::Device.default_address(),
            name: DEFAULT_DEVICE_NAME.into(),
            plant: Plant::default(),
            alarm_period: None,
            misbehaviour: None,
        }
    }
}

/// A simulated IO device. Drive it through [`Peer`].
pub struct Device {
    config: DeviceConfig,
    identity: DcpIdentity,
    interface: NetworkStack,
    server: RpcServer,
    program: Box<dyn Program>,
    session: Option<DeviceSession>,
    is_stopped: bool,
}

impl Device {
    /// The device sends nothing until it gets a request.
    pub fn new(config: DeviceConfig) -> Self {
        let StationAddress { mac, ip } = config.address;
        let name = config.name.clone().into();
        Self {
            identity: DcpIdentity { mac, name, ip: IpSuite::unrouted(ip) },
            interface: NetworkStack::new(config.address),
            server: RpcServer::new(DEVICE_INTERFACE),
            program: config.plant.device_program(),
            session: None,
            is_stopped: false,
            config,
        }
    }

    fn in_session(&mut self, act: impl FnOnce(&mut DeviceSession) -> SessionResult) {
        self.session.take_if(|session| act(session).is_err());
    }

    fn abort(&mut self, reason: AbortReason, out: &mut PeerOutput) {
        self.in_session(|session| Err(session.relation.abort(reason, out)));
    }

    fn handle_rpc(&mut self, rpc: &Rpc, now: i64, out: &mut PeerOutput) {
        match self.server.classify(rpc, out) {
            RpcDisposition::NewRequest if rpc.call.opnum > rpc::READ_IMPLICIT => {
                out.frames.push(rpc.call.reversed().reject(UNKNOWN_OPERATION));
            }
            RpcDisposition::NewRequest => {
                let (status, blocks) = self.serve(rpc, now, out);
                out.events.extend((status != OK).then_some(PeerEvent::Refused(status)));
                self.server.respond(rpc, status, &blocks, out);
            }
            RpcDisposition::RepeatedRequest => {
                if self.config.misbehaviour == Some(Misbehaviour::AbortOnDuplicate) {
                    self.abort(AbortReason::ProtocolViolation, out);
                }
            }
            RpcDisposition::Other => {
                self.in_session(|session| session.handle_answer(rpc, now, out))
            }
        }
    }

    fn serve(&mut self, rpc: &Rpc, now: i64, out: &mut PeerOutput) -> (PnioStatus, Vec<u8>) {
        let code = match rpc.call.opnum {
            rpc::CONNECT => 0xdb,
            rpc::RELEASE => 0xdc,
            rpc::CONTROL => 0xdd,
            rpc::WRITE => 0xdf,
            _ => 0xde,
        };
        let refusal = |[decode, code1, code2]: ErrorCodes| [code, decode, code1, code2];
        let served = match &rpc.body {
            RpcBody::Connect(connect) => self.connect(connect, rpc, now, out),
            RpcBody::Write(record, parts) => self.write(record, parts, now),
            RpcBody::Read(record) => return (refusal(INVALID_INDEX), record.read_response(&[])),
            RpcBody::Control(control, ar) => self.control(*control, *ar, now, out),
            RpcBody::ConnectResponse(_) | RpcBody::Other => Err(UNKNOWN_BLOCKS),
        };
        served.map_or_else(|reason| (refusal(reason), Vec::new()), |blocks| (OK, blocks))
    }

    fn session_of(&mut self, ar_uuid: Uuid) -> Result<&mut DeviceSession, ErrorCodes> {
        self.session.as_mut().filter(|session| session.ar().uuid == ar_uuid).ok_or(UNKNOWN_AR)
    }

    fn connect(&mut self, connect: &Connect, rpc: &Rpc, now: i64, out: &mut PeerOutput) -> Reply {
        connect_check::check(connect, self.config.misbehaviour)?;
        // The same controller has restarted, so its old connection is gone.
        if self.session_of(connect.ar.uuid).is_ok() {
            self.session = None;
        }
        if self.session.is_some() {
            return Err(NO_AR_RESOURCES);
        }
        let route = rpc.call.route;
        let (session, blocks) = DeviceSession::accept(&self.config, connect.clone(), route, now);
        self.session = Some(session);
        out.events
            .push(PeerEvent::Connected { peer: route.from.ip, timing: connect.output.timing });
        Ok(blocks)
    }

    /// Every record is accepted, and has no effect.
    fn write(&mut self, record: &RecordHeader, parts: &[RecordHeader], now: i64) -> Reply {
        self.session_of(record.ar_uuid)?.restart_activity_timeout(now);
        if self.config.misbehaviour == Some(Misbehaviour::RefuseWrites) {
            return Err(INVALID_INDEX);
        }
        let parts: Vec<u8> = parts.iter().flat_map(|part| part.write_response(OK, &[])).collect();
        Ok(record.write_response(OK, &parts))
    }

    fn control(
        &mut self,
        control: ControlCommand,
        ar: Ar,
        now: i64,
        out: &mut PeerOutput,
    ) -> Reply {
        let keeps_sending = self.config.misbehaviour == Some(Misbehaviour::IgnoreRelease);
        let session = self.session_of(ar.uuid)?;
        match control {
            _ if session.ar() != ar => return Err(UNKNOWN_AR),
            ControlCommand::PrmEnd => session.end_parameters(now),
            ControlCommand::Release if keeps_sending => {}
            ControlCommand::Release => {
                self.session = None;
                out.events.push(PeerEvent::Released);
            }
            ControlCommand::ApplicationReady => return Err(UNKNOWN_BLOCKS),
        }
        Ok(control.response_block(ar))
    }
}

impl Peer for Device {
    fn handle_frame(&mut self, frame: &[u8], now: i64, out: &mut PeerOutput) {
        if self.is_stopped {
            return;
        }
        match self.interface.receive(frame, now, out) {
            Some(Received::Dcp(request)) => {
                self.identity.answer(&request, self.session.is_some(), out);
                self.interface.address.ip = self.identity.ip.ip;
            }
            Some(Received::Rpc(rpc)) => self.handle_rpc(&rpc, now, out),
            Some(other) => self.in_session(|session| session.relation.handle(&other, now, out)),
            None => {}
        }
    }

    fn handle_time(&mut self, now: i64, out: &mut PeerOutput) {
        let program = &mut *self.program;
        self.session.take_if(|session| session.handle_time(program, now, out).is_err());
    }

    fn next_deadline(&self) -> Option<i64> {
        self.session.as_ref()?.next_deadline()
    }

    fn stop(&mut self, _: i64, out: &mut PeerOutput) {
        self.abort(AbortReason::Closed, out);
        self.is_stopped = true;
    }

    fn is_stopped(&self) -> bool {
        self.is_stopped
    }

    fn ip(&self) -> Ip {
        self.identity.ip.ip
    }

    fn answer_arp(&mut self, answer: bool) {
        self.interface.answers_arp = answer;
    }
}
