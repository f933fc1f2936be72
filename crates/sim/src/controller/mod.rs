//! The simulated controller: finds one device by name, connects, and restarts after a failure.

mod session;

use self::session::ControllerSession;
use crate::message::{Dcp, NetworkStack, Received};
use crate::plant::Program;
use crate::relation::Disconnected;
use crate::rpc_endpoints::{RpcDisposition, RpcServer};
use crate::{
    DEFAULT_CONTROLLER_NAME, DEFAULT_DEVICE_NAME, Misbehaviour, Peer, PeerEvent, PeerOutput, Plant,
    SECOND, Side, unique_id,
};
use petriwire_wire::build::connect::{Ar, CycleTiming};
use petriwire_wire::build::dcp::{self, Header, IpSuite, Service};
use petriwire_wire::build::rpc::{self, CONTROLLER_INTERFACE};
use petriwire_wire::build::{Ip, StationAddress, Uuid};

/// The settings of a [`Controller`]. The default fits the default device.
#[derive(Clone, Debug)]
pub struct ControllerConfig {
    /// Its own addresses.
    pub address: StationAddress,
    /// Its own station name.
    pub name: String,
    /// The station name to look for with DCP Identify.
    pub device_name: String,
    /// The address to give the device. With `None`, the device keeps the one that it has.
    pub device_ip: Option<Ip>,
    /// Requested for both directions. It is not validated here.
    pub timing: CycleTiming,
    /// In nanoseconds: the timeout for a response, and the pause before a restart.
    pub patience: i64,
    /// The modules to expect, and the control program to run.
    pub plant: Plant,
    /// What it sends to the echo plant.
    pub output_word: u16,
    /// A deliberate fault; `None` for correct behaviour.
    pub misbehaviour: Option<Misbehaviour>,
}

impl Default for ControllerConfig {
    fn default() -> Self {
        Self {
            address: Side::Controller.default_address(),
            name: DEFAULT_CONTROLLER_NAME.into(),
            device_name: DEFAULT_DEVICE_NAME.into(),
            device_ip: None,
            timing: CycleTiming {
                send_clock_factor: 32,
                reduction_ratio: 32,
                data_hold_factor: 32,
            },
            patience: SECOND,
            plant: Plant::default(),
            output_word: 0x1234,
            misbehaviour: None,
        }
    }
}

/// The device, as its answer to Identify shows it.
#[derive(Clone, Copy)]
struct FoundDevice {
    address: StationAddress,
    object: Uuid,
}

enum ControllerState {
    Idle,
    Searching,
    Addressing(FoundDevice),
    Connected(Box<ControllerSession>),
    Stopped,
}

/// A simulated IO controller for one device. Drive it through [`Peer`].
pub struct Controller {
    config: ControllerConfig,
    interface: NetworkStack,
    server: RpcServer,
    program: Box<dyn Program>,
    state: ControllerState,
    /// When it sends the next Identify, unless it is connected by then.
    next_search: Option<i64>,
    xid: u32,
    /// The UUID never changes, so that the device can distinguish a new attempt from another
    /// controller.
    ar: Ar,
}

impl Controller {
    /// The first Identify request is due at `now`.
    pub fn new(config: ControllerConfig, now: i64) -> Self {
        Self {
            interface: NetworkStack::new(config.address),
            server: RpcServer::new(CONTROLLER_INTERFACE),
            program: config.plant.controller_program(&config),
            state: ControllerState::Idle,
            next_search: Some(now),
            xid: (now / SECOND) as u32,
            ar: Ar { uuid: unique_id(config.address.mac, 0, 0), session_key: 0 },
            config,
        }
    }

    /// Enters a state that times out into a new search.
    fn wait_in(&mut self, state: ControllerState, now: i64) {
        let retries = self.config.misbehaviour != Some(Misbehaviour::NeverRetry);
        (self.state, self.next_search) = (state, retries.then_some(now + self.config.patience));
    }

    fn dcp_request(&mut self, service: Service) -> Header {
        self.xid = self.xid.wrapping_add(1);
        Header::request(service, self.xid)
    }

    fn search(&mut self, now: i64, out: &mut PeerOutput) {
        let name = self.config.device_name.clone();
        let (request, own) = (self.dcp_request(Service::Identify), self.config.address.mac);
        let filter = dcp::filter(dcp::NAME, name.as_bytes());
        out.frames.push(request.frame(own, dcp::IDENTIFY_GROUP, &filter));
        if !matches!(self.state, ControllerState::Searching) {
            out.events.push(PeerEvent::Searching { name });
        }
        self.wait_in(ControllerState::Searching, now);
    }

    fn handle_dcp(&mut self, answer: &Dcp, now: i64, out: &mut PeerOutput) {
        if !answer.header.is_response || answer.header.xid != self.xid {
            return;
        }
        match self.state {
            ControllerState::Searching
                if answer.name.as_deref() == Some(self.config.device_name.as_bytes()) =>
            {
                self.handle_found(answer, now, out);
            }
            ControllerState::Addressing(device) if answer.from == device.address.mac => {
                if answer.error == 0 {
                    out.events.push(PeerEvent::Addressed(device.address.ip));
                    self.connect(device, now, out);
                } else {
                    out.events.push(PeerEvent::AddressRefused { error: answer.error });
                    self.wait_in(ControllerState::Idle, now);
                }
            }
            _ => {}
        }
    }

    fn handle_found(&mut self, answer: &Dcp, now: i64, out: &mut PeerOutput) {
        const TEMPORARY: u16 = 0;
        let address =
            StationAddress { mac: answer.from, ip: answer.ip.map_or([0; 4], |suite| suite.ip) };
        out.events.push(PeerEvent::Found(address));
        let Some(ip) = self.device_ip(address.ip) else {
            out.events.push(PeerEvent::Unaddressed);
            self.wait_in(ControllerState::Idle, now);
            return;
        };
        let (vendor_id, device_id) = answer.identity.unwrap_or_default();
        let object = rpc::object(1, device_id, vendor_id);
        let device = FoundDevice { address: StationAddress { ip, ..address }, object };
        if ip == address.ip {
            self.connect(device, now, out);
            return;
        }
        let block = dcp::value(dcp::IP, TEMPORARY, &IpSuite::unrouted(ip).to_bytes());
        let request = self.dcp_request(Service::Set);
        out.frames.push(request.frame(self.config.address.mac, address.mac, &block));
        self.wait_in(ControllerState::Addressing(device), now);
    }

    /// The address for the device. A default is used only in the network that is reserved for
    /// examples.
    fn device_ip(&self, present: Ip) -> Option<Ip> {
        let is_example = self.config.address.ip == Side::Controller.default_address().ip;
        let example = is_example.then_some(Side::Device.default_address().ip);
        self.config.device_ip.or((present != [0; 4]).then_some(present)).or(example)
    }

    fn connect(&mut self, device: FoundDevice, now: i64, out: &mut PeerOutput) {
        self.ar.session_key = self.ar.session_key.wrapping_add(1);
        let session = ControllerSession::open(&self.config, device, self.ar, now, out);
        (self.state, self.next_search) = (ControllerState::Connected(Box::new(session)), None);
    }

    fn end_session(&mut self, now: i64) {
        match &self.state {
            ControllerState::Connected(session) if session.is_releasing() => {
                self.state = ControllerState::Stopped
            }
            _ => self.wait_in(ControllerState::Idle, now),
        }
    }
}

impl Peer for Controller {
    fn handle_frame(&mut self, frame: &[u8], now: i64, out: &mut PeerOutput) {
        let Some(message) = self.interface.receive(frame, now, out) else { return };
        let result = match (&message, &mut self.state) {
            (Received::Dcp(answer), _) => return self.handle_dcp(answer, now, out),
            (Received::Rpc(rpc), ControllerState::Connected(session))
                if session.is_peer(rpc.call.route.from) =>
            {
                if self.server.classify(rpc, out) == RpcDisposition::NewRequest {
                    let (status, blocks) = session.serve(&rpc.body, now, out);
                    return self.server.respond(rpc, status, &blocks, out);
                }
                session.handle_answer(rpc, now, out)
            }
            (_, ControllerState::Connected(session)) => {
                session.handle_real_time(&message, now, out)
            }
            _ => Ok(()),
        };
        if let Err(Disconnected) = result {
            self.end_session(now);
        }
    }

    fn handle_time(&mut self, now: i64, out: &mut PeerOutput) {
        if let ControllerState::Connected(session) = &mut self.state {
            if let Err(Disconnected) = session.handle_time(&mut *self.program, now, out) {
                self.end_session(now);
            }
        } else if self.next_search.is_some_and(|time| time <= now) {
            self.search(now, out);
        }
    }

    fn next_deadline(&self) -> Option<i64> {
        match &self.state {
            ControllerState::Connected(session) => session.next_deadline(),
            _ => self.next_search,
        }
    }

    fn stop(&mut self, now: i64, out: &mut PeerOutput) {
        self.next_search = None;
        match &mut self.state {
            ControllerState::Connected(session) if session.is_accepted() => {
                session.release(now, out)
            }
            _ => self.state = ControllerState::Stopped,
        }
    }

    fn is_stopped(&self) -> bool {
        matches!(self.state, ControllerState::Stopped)
    }

    fn ip(&self) -> Ip {
        self.config.address.ip
    }

    fn answer_arp(&mut self, answer: bool) {
        self.interface.answers_arp = answer;
    }
}
