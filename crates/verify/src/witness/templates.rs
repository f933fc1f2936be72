//! Frame templates: one well-formed frame of each kind, to be edited until it meets a filter.

use petriwire_wire::build::connect::{
    AlarmCr, Ar, Connect, CycleTiming, IoDirection, Iocr, Submodule,
};
use petriwire_wire::build::link::{self, UdpEndpoints};
use petriwire_wire::build::rpc::PacketType::{self, Fack, Fault, Nocall, Ping, Reject, Working};
use petriwire_wire::build::rt::{self, Alarm, Priority, Rta, RtaKind};
use petriwire_wire::build::services::{ControlCommand, RecordHeader};
use petriwire_wire::build::{OK, PnioStatus, StationAddress, connect, dcp, rpc};

const AR: Ar =
    Ar { uuid: 0x5e7a11ed_0000_4000_8000_000000000001_u128.to_be_bytes(), session_key: 1 };
const TIMING: CycleTiming =
    CycleTiming { send_clock_factor: 32, reduction_ratio: 32, data_hold_factor: 3 };
const FRAME_IDS: [u16; 2] = [0x8000, 0x8001];
const NO_VENDOR: u16 = 0xffff;
const PNIO: u8 = 0x81;
/// Set aside by IEEE 802 for experiments.
const EXPERIMENTAL: u16 = 0x88b5;
/// Offsets of fields that the frame builders cannot set.
const RPC_KIND_AT: usize = 43;
const UDP_CHECKSUM: std::ops::Range<usize> = 40..42;
const CONTROL_COMMAND_AT: usize = 29;
const RTA_KIND_AT: usize = 24;
const ARP_OPERATION_AT: usize = 21;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum RpcService {
    Connect,
    Write,
    Read,
    ReadImplicit,
    PrmBegin,
    Control(ControlCommand),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Template {
    Request(RpcService),
    Response(RpcService),
    ErrorResponse(RpcService),
    /// The response to a Connect, or ApplicationReady, with a ModuleDiff block.
    ModulesDiffer(RpcService),
    Rpc(PacketType),
    Cyclic,
    Alarm(Priority),
    AlarmAck(Priority),
    RtaAck,
    RtaNack,
    Abort,
    Dcp(dcp::Service, bool),
    IdentifyAll,
    Lldp,
    Arp {
        is_reply: bool,
    },
    Udp,
    Ethernet,
}

impl Template {
    pub fn all() -> Vec<Self> {
        let ready = RpcService::Control(ControlCommand::ApplicationReady);
        let controls = [ControlCommand::PrmEnd, ControlCommand::Release].map(RpcService::Control);
        let services =
            [RpcService::Connect, RpcService::Write, RpcService::Read, RpcService::ReadImplicit];
        let services = services.into_iter().chain(controls).chain([ready, RpcService::PrmBegin]);
        let discovery = [dcp::Service::Identify, dcp::Service::Get, dcp::Service::Set];
        let mut all = vec![Self::Cyclic];
        for one in services {
            all.extend([Self::Request(one), Self::Response(one), Self::ErrorResponse(one)]);
        }
        all.extend([RpcService::Connect, ready].map(Self::ModulesDiffer));
        all.extend([Ping, Nocall, Working, Fack, Reject, Fault].map(Self::Rpc));
        for priority in [Priority::High, Priority::Low] {
            all.extend([Self::Alarm(priority), Self::AlarmAck(priority)]);
        }
        all.extend(discovery.map(|one| [Self::Dcp(one, false), Self::Dcp(one, true)]).concat());
        all.extend([Self::Dcp(dcp::Service::Hello, false), Self::IdentifyAll, Self::Lldp]);
        all.extend([Self::RtaAck, Self::RtaNack, Self::Abort, Self::Udp, Self::Ethernet]);
        all.extend([true, false].map(|is_reply| Self::Arp { is_reply }));
        all
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Endpoint {
    pub address: StationAddress,
    pub name: Vec<u8>,
}

/// The caller, the service and the sequence number.
type OpenCall = (StationAddress, RpcService, u32);

/// What later frames must know of earlier ones.
#[derive(Clone, Default)]
pub(super) struct ProtocolState {
    pub submodules: Vec<Submodule>,
    /// The latest request of each caller for each service, with its number; the newest last.
    calls: Vec<OpenCall>,
    next_call: u32,
    pub controller: Option<StationAddress>,
    /// The inputs and the outputs, once they have been sent.
    pub data: [Option<Vec<u8>>; 2],
    cycle: u16,
}

impl ProtocolState {
    pub fn new(submodules: Vec<Submodule>) -> Self {
        Self { submodules, ..Self::default() }
    }

    /// Builds the frame and updates the state.
    pub fn send(&mut self, template: Template, from: &Endpoint, to: &Endpoint) -> Vec<u8> {
        let (source, target) = (from.address, to.address);
        let rta = |priority, kind, body: &[u8]| {
            let (send_sequence, ack_sequence) = (0xffff, 0xfffe);
            Rta { priority, kind, to_endpoint: 1, from_endpoint: 1, send_sequence, ack_sequence }
                .frame(source.mac, target.mac, body)
        };
        let alarming = self.submodules[self.submodules.len() - 1];
        let alarm = |priority| Alarm { priority, ..Alarm::process(&alarming, 0) };
        match template {
            Template::Request(service) => self.request(service, from, to, &[]),
            Template::Response(service) => {
                self.response(service, from, to, &self.submodules.clone())
            }
            Template::ModulesDiffer(RpcService::Connect) => {
                self.response(RpcService::Connect, from, to, &[])
            }
            Template::ModulesDiffer(service) => {
                self.request(service, from, to, &connect::module_diff(&self.submodules, &[]))
            }
            Template::ErrorResponse(service) => {
                let call = self.call(target, source, Some(service)).reversed();
                let (status, blocks) = error_response(service);
                call.response(status, 0, &blocks)
            }
            Template::Rpc(Ping) => self.call(source, target, None).without_body(Ping),
            Template::Rpc(kind) => reply(self.call(target, source, None).reversed(), kind),
            Template::Cyclic => self.cyclic(source, target),
            Template::Alarm(of) => rta(of, RtaKind::Data, &alarm(of).notification_block(&alarming)),
            Template::AlarmAck(of) => rta(of, RtaKind::Data, &alarm(of).ack_block()),
            Template::RtaAck => rta(Priority::High, RtaKind::Ack, &[]),
            Template::RtaNack => patched(rta(Priority::High, RtaKind::Ack, &[]), RTA_KIND_AT, 0x12),
            Template::Abort => rta(Priority::Low, RtaKind::Error, &[0xcf, PNIO, 0xfd, 0x05]),
            Template::Dcp(service, is_response) => dcp_frame(service, is_response, from, to),
            Template::IdentifyAll => {
                let header = dcp::Header::request(dcp::Service::Identify, 1);
                header.frame(source.mac, dcp::IDENTIFY_GROUP, &dcp::filter(dcp::ALL, &[]))
            }
            Template::Lldp => link::lldp(source.mac, &from.name),
            Template::Arp { is_reply } => {
                patched(link::arp_reply(source, target), ARP_OPERATION_AT, 1 + u8::from(is_reply))
            }
            Template::Udp => {
                let route =
                    UdpEndpoints { from: source, from_port: 49200, to: target, to_port: 49201 };
                link::udp(route, &[0; 18])
            }
            Template::Ethernet => link::ethernet(source.mac, target.mac, None, EXPERIMENTAL, &[]),
        }
    }

    fn connect(&self, controller: &Endpoint) -> Connect {
        Connect {
            ar: AR,
            controller_mac: controller.address.mac,
            controller_object: rpc::object(1, 1, NO_VENDOR),
            controller_name: controller.name.clone(),
            activity_timeout_factor: 100,
            input: self.iocr(0),
            output: self.iocr(1),
            alarms: AlarmCr { kind: 1, timeout_factor: 1, retries: 3, endpoint: 1 },
            submodules: self.submodules.clone(),
        }
    }

    fn iocr(&self, side: usize) -> Iocr {
        let direction = [IoDirection::Input, IoDirection::Output][side];
        Iocr { frame_id: FRAME_IDS[side], ..Iocr::packed(direction, &self.submodules, TIMING) }
    }

    /// All data 0, and all statuses good.
    pub fn idle_data(&self, side: usize) -> Vec<u8> {
        let iocr = self.iocr(side);
        let lengths = self.submodules.iter().filter_map(|one| one.provides(iocr.direction));
        let statuses = iocr.data.iter().zip(lengths).map(|(place, length)| place.offset + length);
        let mut data = vec![0; iocr.data_len.into()];
        for at in statuses.chain(iocr.consumer_statuses.iter().map(|place| place.offset)) {
            data[usize::from(at)] = rt::GOOD;
        }
        data
    }

    fn cyclic(&mut self, from: StationAddress, to: StationAddress) -> Vec<u8> {
        let side = usize::from(self.controller == Some(from));
        let idle = self.idle_data(side);
        self.cycle = self.cycle.wrapping_add(TIMING.send_clock_factor * TIMING.reduction_ratio);
        let data = self.data[side].get_or_insert(idle);
        rt::cyclic(from.mac, to.mac, FRAME_IDS[side], data, self.cycle, rt::HEALTHY)
    }

    /// The caller's latest call, for this service if one is given; otherwise a new call whose
    /// request is not in the capture.
    fn call(
        &mut self,
        caller: StationAddress,
        callee: StationAddress,
        wanted: Option<RpcService>,
    ) -> rpc::Call {
        let fits = |call: &&(_, _, _)| call.0 == caller && wanted.is_none_or(|one| one == call.1);
        let (_, service, sequence) = match self.calls.iter().rfind(fits) {
            Some(&call) => call,
            None => self.new_call(caller, wanted.unwrap_or(RpcService::Connect)),
        };
        let mut activity = AR.uuid;
        activity[9] = 1;
        activity[10..].copy_from_slice(&caller.mac);
        let interface = match service {
            RpcService::Control(ControlCommand::ApplicationReady) => rpc::CONTROLLER_INTERFACE,
            _ => rpc::DEVICE_INTERFACE,
        };
        let (from_port, to_port) = (rpc::CLIENT_PORT, rpc::SERVER_PORT);
        rpc::Call {
            route: UdpEndpoints { from: caller, from_port, to: callee, to_port },
            little_endian: false,
            object: rpc::object(1, 1, NO_VENDOR),
            interface,
            activity,
            sequence,
            opnum: match service {
                RpcService::Connect => rpc::CONNECT,
                RpcService::Write => rpc::WRITE,
                RpcService::Read => rpc::READ,
                RpcService::ReadImplicit => rpc::READ_IMPLICIT,
                RpcService::Control(ControlCommand::Release) => rpc::RELEASE,
                RpcService::PrmBegin | RpcService::Control(_) => rpc::CONTROL,
            },
            serial: 0,
        }
    }

    fn new_call(&mut self, caller: StationAddress, service: RpcService) -> OpenCall {
        let call = (caller, service, self.next_call);
        self.calls.retain(|old| (old.0, old.1) != (caller, service));
        self.calls.push(call);
        self.next_call += 1;
        call
    }

    fn request(
        &mut self,
        service: RpcService,
        from: &Endpoint,
        to: &Endpoint,
        more: &[u8],
    ) -> Vec<u8> {
        let blocks = match service {
            RpcService::Connect => {
                self.controller = Some(from.address);
                self.connect(from).request_blocks()
            }
            RpcService::Write => record(service).write_request(&[0; 4]),
            RpcService::Read | RpcService::ReadImplicit => record(service).read_request(1024),
            RpcService::PrmBegin => {
                let block = patched(ControlCommand::PrmEnd.request_block(AR), 1, 0x18);
                patched(block, CONTROL_COMMAND_AT, 0x40)
            }
            RpcService::Control(control) => control.request_block(AR),
        };
        self.new_call(from.address, service);
        self.call(from.address, to.address, None).request(&[&blocks, more].concat())
    }

    fn response(
        &mut self,
        service: RpcService,
        from: &Endpoint,
        to: &Endpoint,
        plugged: &[Submodule],
    ) -> Vec<u8> {
        let blocks = match service {
            RpcService::Connect => self.connect(to).response_blocks(from.address.mac, 1, plugged),
            _ => response_block(service, OK),
        };
        self.call(to.address, from.address, Some(service)).reversed().response(OK, 0, &blocks)
    }
}

fn patched(mut bytes: Vec<u8>, at: usize, value: u8) -> Vec<u8> {
    bytes[at] = value;
    bytes
}

/// An index of the kind that vendors define.
fn record(service: RpcService) -> RecordHeader {
    let ar_uuid = if service == RpcService::ReadImplicit { [0; 16] } else { AR.uuid };
    RecordHeader { sequence: 0, ar_uuid, api: 0, slot: 1, subslot: 1, index: 1 }
}

fn response_block(service: RpcService, status: PnioStatus) -> Vec<u8> {
    match service {
        RpcService::Connect => Vec::new(),
        RpcService::Write => record(service).write_response(status, &[]),
        RpcService::Read | RpcService::ReadImplicit if status == OK => {
            record(service).read_response(&[0; 4])
        }
        RpcService::Read | RpcService::ReadImplicit => record(service).read_response(&[]),
        RpcService::PrmBegin => patched(ControlCommand::PrmEnd.response_block(AR), 1, 0x18),
        RpcService::Control(control) => control.response_block(AR),
    }
}

fn error_response(service: RpcService) -> (PnioStatus, Vec<u8>) {
    let status = match service {
        RpcService::Connect => [0xdb, PNIO, 0x01, 0x04],
        RpcService::Write => [0xdf, 0x80, 0xb0, 0],
        RpcService::Read | RpcService::ReadImplicit => [0xde, 0x80, 0xb0, 0],
        RpcService::Control(ControlCommand::Release) => [0xdc, PNIO, 0x40, 0x05],
        RpcService::PrmBegin | RpcService::Control(_) => [0xdd, PNIO, 0x40, 0x05],
    };
    (status, response_block(service, status))
}

fn reply(call: rpc::Call, kind: PacketType) -> Vec<u8> {
    match kind {
        Fack => call.fack(0),
        Reject => call.reject(rpc::UNKNOWN_OPERATION),
        Fault => {
            let mut frame = patched(call.reject(rpc::UNKNOWN_OPERATION), RPC_KIND_AT, kind as u8);
            frame[UDP_CHECKSUM].fill(0);
            frame
        }
        _ => call.without_body(kind),
    }
}

fn dcp_frame(service: dcp::Service, is_response: bool, from: &Endpoint, to: &Endpoint) -> Vec<u8> {
    let identity = [
        dcp::value(dcp::NAME, 0, &from.name),
        dcp::value(dcp::VENDOR, 0, b"witness"),
        dcp::value(dcp::DEVICE_ID, 0, &[0xff, 0xff, 0, 1]),
        dcp::value(dcp::ROLE, 0, &[1, 0]),
        dcp::value(dcp::IP, 1, &dcp::IpSuite::unrouted(from.address.ip).to_bytes()),
    ];
    let address = dcp::value(dcp::IP, 0, &dcp::IpSuite::unrouted(to.address.ip).to_bytes());
    let (target, blocks) = match (service, is_response) {
        (dcp::Service::Identify, false) => (dcp::IDENTIFY_GROUP, dcp::filter(dcp::NAME, &to.name)),
        (dcp::Service::Hello, _) => (dcp::HELLO_GROUP, identity.concat()),
        (dcp::Service::Get, false) => (to.address.mac, dcp::NAME.to_vec()),
        (dcp::Service::Set, false) => {
            (to.address.mac, [dcp::value(dcp::NAME, 0, &to.name), address].concat())
        }
        (dcp::Service::Set, true) => {
            (to.address.mac, [dcp::NAME, dcp::IP].map(|one| dcp::result(one, 0)).concat())
        }
        (_, true) => (to.address.mac, identity.concat()),
    };
    dcp::Header { service, is_response, xid: 1 }.frame(from.address.mac, target, &blocks)
}
