//! Captures for the tests: recordings to be changed, or traffic that is written out call by call.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use petriwire_ports::capture::{Record, Writer};
use petriwire_wire::build::connect::{
    AlarmCr, Ar, Connect, CycleTiming, IoDirection, Iocr, Submodule,
};
use petriwire_wire::build::dcp::{self, Header, IpSuite, Service};
use petriwire_wire::build::link::{self, UdpEndpoints};
use petriwire_wire::build::rpc::{self, Call};
use petriwire_wire::build::rt::{self, Priority, Rta, RtaKind};
use petriwire_wire::build::services::{self, ControlCommand};
use petriwire_wire::build::{OK, PnioStatus, StationAddress};

use super::{DiagnosisResult, diagnose};
use crate::support::{Scratch, frames_of, project};

pub const MS: i64 = 1_000_000;
pub const SECOND: i64 = 1000 * MS;
pub const CYCLE: i64 = 8 * MS;

pub const PLC: StationAddress = station(1);
pub const VALVE: StationAddress = station(2);
pub const OTHER: StationAddress = station(3);

pub const fn station(host: u8) -> StationAddress {
    StationAddress { mac: [2, 0, 0, 0, 0, host], ip: [192, 0, 2, host] }
}

pub const MODULE: Submodule = Submodule {
    slot: 1,
    subslot: 1,
    module_ident: 0x30,
    submodule_ident: 1,
    input_len: 2,
    output_len: 2,
};

#[derive(Clone, Default)]
pub struct CaptureScript {
    pub frames: Vec<(i64, Vec<u8>)>,
    now: i64,
}

/// One connection of a controller, which is named `plc` and its number, with a device.
pub struct Link {
    pub connect: Connect,
    pub route: UdpEndpoints,
    sequence: u32,
    /// The first bytes of the input and the output data.
    pub data: [[u8; 2]; 2],
    pub status: u8,
}

impl CaptureScript {
    pub fn recorded(name: &str) -> Self {
        Self::load(&project(&format!("captures/{name}.pcap")))
    }

    pub fn load(path: &Path) -> Self {
        let frames = frames_of(path);
        Self { now: frames.last().map_or(0, |frame| frame.0), frames }
    }

    /// Gives the frame's number.
    pub fn send(&mut self, frame: Vec<u8>) -> u64 {
        self.now += 20_000;
        self.frames.push((self.now, frame));
        self.frames.len() as u64
    }

    pub fn wait(&mut self, time: i64) -> &mut Self {
        self.now += time;
        self
    }

    /// Waits, and then shows by a frame of no interest that the capture went on.
    pub fn idle(&mut self, time: i64) -> &mut Self {
        self.wait(time).send(link::ethernet([2, 0, 0, 0, 9, 9], [0xff; 6], None, 0x88b5, &[]));
        self
    }

    pub fn save(&self, scratch: &Scratch) -> PathBuf {
        self.save_cut(scratch, usize::MAX)
    }

    pub fn save_cut(&self, scratch: &Scratch, snap_length: usize) -> PathBuf {
        let path = scratch.path("plant.pcap");
        let mut writer = Writer::create(&path).unwrap();
        for (time, frame) in &self.frames {
            let bytes = &frame[..frame.len().min(snap_length)];
            writer.write(&Record { bytes, ..Record::ethernet(*time, frame) }).unwrap();
        }
        writer.finish().unwrap();
        path
    }

    pub fn diagnose(&self) -> DiagnosisResult {
        diagnose(&self.save(&Scratch::new()), &[])
    }

    /// With these rules alone.
    pub fn run_rules(&self, rules: &str) -> DiagnosisResult {
        self.run_rules_with(rules, &[&"--no-builtin"])
    }

    pub fn run_rules_with(&self, rules: &str, args: &[&dyn AsRef<OsStr>]) -> DiagnosisResult {
        let scratch = Scratch::new();
        let rules = scratch.write("rules.seq", format!("#import profinet\n{rules}\n"));
        diagnose(&self.save(&scratch), &[&[&rules as &dyn AsRef<OsStr>], args].concat())
    }

    fn header(&self, service: Service) -> Header {
        Header::request(service, self.frames.len() as u32)
    }

    pub fn identify(&mut self, name: &str) -> Header {
        let (header, filter) =
            (self.header(Service::Identify), dcp::filter(dcp::NAME, name.as_bytes()));
        self.send(header.frame(PLC.mac, dcp::IDENTIFY_GROUP, &filter));
        header
    }

    pub fn answer(
        &mut self,
        request: Header,
        from: StationAddress,
        name: &str,
        device_id: u8,
    ) -> u64 {
        self.send(request.response().frame(from.mac, PLC.mac, &identity(from, name, device_id)))
    }

    pub fn find(&mut self, device: StationAddress, name: &str) -> &mut Self {
        let request = self.identify(name);
        self.answer(request, device, name, 1);
        self
    }

    pub fn hello(&mut self, from: StationAddress, name: &str) -> u64 {
        self.send(self.header(Service::Hello).frame(
            from.mac,
            dcp::HELLO_GROUP,
            &identity(from, name, 1),
        ))
    }

    pub fn set(
        &mut self,
        device: StationAddress,
        property: dcp::OptionId,
        value: &[u8],
        error: u8,
    ) {
        let header = self.header(Service::Set);
        self.send(header.frame(PLC.mac, device.mac, &dcp::value(property, 1, value)));
        self.send(header.response().frame(device.mac, PLC.mac, &dcp::result(property, error)));
    }

    pub fn arp_request(&mut self, from: StationAddress, ip: [u8; 4]) -> u64 {
        let mut frame = link::arp_reply(from, StationAddress { mac: [0; 6], ip });
        frame[..6].fill(0xff);
        frame[21] = 1;
        self.send(frame)
    }

    /// Gives the request's number.
    pub fn call(&mut self, call: Call, request: &[u8], status: PnioStatus, response: &[u8]) -> u64 {
        let number = self.send(call.request(request));
        self.send(call.reversed().response(status, 0, response));
        number
    }

    pub fn connect(&mut self, link: &mut Link, plugged: Submodule) -> u64 {
        let response = link.connect.response_blocks(link.route.to.mac, 1, &[plugged]);
        self.call(link.call(rpc::CONNECT), &link.connect.request_blocks(), OK, &response)
    }

    pub fn write(&mut self, link: &mut Link, status: PnioStatus) -> u64 {
        let record = link.record();
        self.call(
            link.call(rpc::WRITE),
            &record.write_request(&[1]),
            status,
            &record.write_response(status, &[]),
        )
    }

    pub fn control(&mut self, link: &mut Link, control: ControlCommand) -> u64 {
        let mut call =
            link.call(if control == ControlCommand::Release { rpc::RELEASE } else { rpc::CONTROL });
        if control == ControlCommand::ApplicationReady {
            call =
                Call { route: call.route.reversed(), interface: rpc::CONTROLLER_INTERFACE, ..call };
            call.activity[0] ^= 0xff;
        }
        let ar = link.connect.ar;
        self.call(call, &control.request_block(ar), OK, &control.response_block(ar))
    }

    pub fn start_up(&mut self, link: &mut Link) -> &mut Self {
        self.connect(link, MODULE);
        self.write(link, OK);
        self.control(link, ControlCommand::PrmEnd);
        self.control(link, ControlCommand::ApplicationReady);
        self
    }

    /// `valve` is found and started, and has run for a while.
    pub fn running() -> (Self, Link) {
        let (mut script, mut link) = (Self::default(), Link::new(PLC, VALVE, 1));
        script.find(VALVE, "valve").start_up(&mut link).run(&link, 600 * MS);
        (script, link)
    }

    pub fn run(&mut self, link: &Link, time: i64) -> &mut Self {
        self.run_only(link, time, &[IoDirection::Input, IoDirection::Output])
    }

    pub fn run_only(&mut self, link: &Link, time: i64, directions: &[IoDirection]) -> &mut Self {
        for _ in 0..time / CYCLE {
            self.now = (self.now / CYCLE + 1) * CYCLE;
            for &direction in directions {
                self.send(link.cyclic(direction, (self.now / CYCLE * 256) as u16));
            }
        }
        self
    }

    pub fn abort(&mut self, from: StationAddress, to: StationAddress, reason: u8) -> u64 {
        self.send(rta(RtaKind::Error, 0).frame(from.mac, to.mac, &[0xcf, 0x81, 0xfd, reason]))
    }
}

pub fn rta(kind: RtaKind, send_sequence: u16) -> Rta {
    Rta {
        priority: Priority::Low,
        kind,
        to_endpoint: 1,
        from_endpoint: 1,
        send_sequence,
        ack_sequence: 0xfffe,
    }
}

fn identity(of: StationAddress, name: &str, device_id: u8) -> Vec<u8> {
    let ip = dcp::value(dcp::IP, 1, &IpSuite::unrouted(of.ip).to_bytes());
    [
        dcp::value(dcp::NAME, 0, name.as_bytes()),
        ip,
        dcp::value(dcp::DEVICE_ID, 0, &[0, 0x2a, 0, device_id]),
    ]
    .concat()
}

impl Link {
    /// The data-hold time is three cycles.
    pub fn new(controller: StationAddress, device: StationAddress, serial: u8) -> Self {
        let timing = CycleTiming { send_clock_factor: 32, reduction_ratio: 8, data_hold_factor: 3 };
        let iocr = |direction| Iocr {
            frame_id: 0x8000 + 2 * u16::from(serial) + direction as u16,
            ..Iocr::packed(direction, &[MODULE], timing)
        };
        let connect = Connect {
            ar: Ar { uuid: [serial; 16], session_key: serial.into() },
            controller_mac: controller.mac,
            controller_object: rpc::object(1, 1, 1),
            controller_name: format!("plc{}", controller.ip[3]).into(),
            activity_timeout_factor: 100,
            input: iocr(IoDirection::Input),
            output: iocr(IoDirection::Output),
            alarms: AlarmCr { kind: 1, timeout_factor: 1, retries: 3, endpoint: 1 },
            submodules: vec![MODULE],
        };
        let route = UdpEndpoints {
            from: controller,
            from_port: 49152,
            to: device,
            to_port: rpc::SERVER_PORT,
        };
        Self { connect, route, sequence: 0, data: [[0; 2]; 2], status: rt::HEALTHY }
    }

    /// The next call of the controller.
    pub fn call(&mut self, opnum: u16) -> Call {
        self.sequence += 1;
        Call {
            route: self.route,
            little_endian: true,
            object: rpc::object(1, 1, 0x2a),
            interface: rpc::DEVICE_INTERFACE,
            activity: self.connect.ar.uuid,
            sequence: self.sequence - 1,
            opnum,
            serial: 0,
        }
    }

    pub fn record(&self) -> services::RecordHeader {
        services::RecordHeader {
            sequence: 0,
            ar_uuid: self.connect.ar.uuid,
            api: 0,
            slot: 1,
            subslot: 1,
            index: 0x7b,
        }
    }

    pub fn cyclic(&self, direction: IoDirection, counter: u16) -> Vec<u8> {
        let (iocr, route, status) = match direction {
            IoDirection::Input => (&self.connect.input, self.route.reversed(), self.status),
            IoDirection::Output => (&self.connect.output, self.route, rt::HEALTHY),
        };
        let mut data = [rt::GOOD; 40];
        data[..2].copy_from_slice(&self.data[direction as usize - 1]);
        rt::cyclic(route.from.mac, route.to.mac, iocr.frame_id, &data, counter, status)
    }
}
