//! tshark reads each kind of frame that the simulator can build as what it is meant to be.

use std::process::Command;

use crate::{ControllerConfig, Plant, Side};
use petriwire_ports::Record;
use petriwire_ports::capture::Writer;
use petriwire_wire::build::connect::{AlarmCr, Ar, Connect, IoDirection, Iocr, Submodule};
use petriwire_wire::build::dcp::{self, Header, IpSuite, Service};
use petriwire_wire::build::link::{self, UdpEndpoints};
use petriwire_wire::build::rpc::{self, Call, PacketType};
use petriwire_wire::build::rt::{self, Alarm, Priority, Rta, RtaKind};
use petriwire_wire::build::{Mac, OK, services};

/// Frames, each with a part of what tshark's Info column must say.
type Samples = Vec<(Vec<u8>, &'static str)>;

const CONTROLLER: Mac = [2, 0, 0, 0, 0, 1];
const DEVICE: Mac = [2, 0, 0, 0, 0, 2];
const AR: Ar = Ar { uuid: [7; 16], session_key: 1 };

fn discovery() -> Samples {
    let [identify, get, set, hello] =
        [Service::Identify, Service::Get, Service::Set, Service::Hello]
            .map(|service| Header::request(service, 1));
    let (filter, name) = (dcp::filter(dcp::NAME, b"odd"), dcp::value(dcp::NAME, 0, b"odd"));
    let ip = dcp::value(dcp::IP, 0, &IpSuite::unrouted([192, 0, 2, 2]).to_bytes());
    let [controller, device] = [Side::Controller, Side::Device].map(Side::default_address);
    vec![
        (
            identify.frame(CONTROLLER, dcp::IDENTIFY_GROUP, &filter),
            "Ident Req, Xid:0x1, NameOfStation:\"odd\"",
        ),
        (identify.response().frame(DEVICE, CONTROLLER, &[&name[..], &ip].concat()), "\"odd\", IP"),
        (get.frame(CONTROLLER, DEVICE, &dcp::NAME), "Get Req"),
        (get.response().frame(DEVICE, CONTROLLER, &name), "Get Ok"),
        (set.frame(CONTROLLER, DEVICE, &ip), "Set Req, Xid:0x1, IP"),
        (set.response().frame(DEVICE, CONTROLLER, &dcp::result(dcp::IP, 0)), "Response(Ok)"),
        (hello.frame(DEVICE, dcp::HELLO_GROUP, &name), "Hello Req"),
        (link::arp_reply(device, controller), "192.0.2.2 is at 02:00:00:00:00:02"),
        (link::lldp(DEVICE, b"dev1"), "LA/dev1 LA/port-001 20"),
    ]
}

fn connect() -> Connect {
    let (submodules, timing) = (Plant::Stamp.submodules(), ControllerConfig::default().timing);
    Connect {
        ar: AR,
        controller_mac: CONTROLLER,
        controller_object: rpc::object(1, 2, 3),
        controller_name: b"plc".into(),
        activity_timeout_factor: 100,
        input: Iocr::packed(IoDirection::Input, &submodules, timing),
        output: Iocr { frame_id: 0x8001, ..Iocr::packed(IoDirection::Output, &submodules, timing) },
        alarms: AlarmCr { kind: 1, timeout_factor: 1, retries: 3, endpoint: 1 },
        submodules,
    }
}

fn calls(little_endian: bool) -> Samples {
    use services::ControlCommand::{ApplicationReady, PrmEnd, Release};
    let [from, to] = [Side::Controller, Side::Device].map(Side::default_address);
    let call = |opnum: u16| Call {
        route: UdpEndpoints { from, from_port: 49152, to, to_port: rpc::SERVER_PORT },
        little_endian,
        object: rpc::object(1, 2, 3),
        interface: rpc::DEVICE_INTERFACE,
        activity: [u8::from(little_endian) + 1; 16],
        sequence: opnum.into(),
        opnum,
        serial: 0,
    };
    let answer = |opnum| Call { little_endian, ..call(opnum).reversed() };
    let ok = |opnum, blocks: Vec<u8>| answer(opnum).response(OK, 4096, &blocks);
    let record = services::RecordHeader {
        sequence: 0,
        ar_uuid: AR.uuid,
        api: 0,
        slot: 1,
        subslot: 1,
        index: 123,
    };
    let (connect, other_modules) = (connect(), Plant::Echo.submodules());
    vec![
        (
            call(rpc::CONNECT).request(&connect.request_blocks()),
            "Connect request, ARBlockReq, IOCRBlockReq, IOCRBlockReq, AlarmCRBlockReq, Expected",
        ),
        (call(rpc::CONNECT).without_body(PacketType::Ping), "Ping"),
        (answer(rpc::CONNECT).without_body(PacketType::Nocall), "Nocall"),
        (answer(rpc::CONNECT).without_body(PacketType::Working), "Working"),
        (answer(rpc::CONNECT).fack(0), "Fack"),
        (answer(rpc::CONNECT).reject(rpc::UNKNOWN_INTERFACE), "nca_unk_if"),
        (answer(rpc::CONNECT).response([0xdb, 0x81, 0x40, 4], 4096, &[]), "Out of AR Resources"),
        (
            ok(rpc::CONNECT, connect.response_blocks(DEVICE, 2, &other_modules)),
            "AlarmCRBlockRes, ModuleDiffBlock",
        ),
        (call(rpc::WRITE).request(&record.write_request(&[1, 2, 3])), "Index:(0x7b), 3 bytes"),
        (ok(rpc::WRITE, record.write_response(OK, &[])), "Write response, OK"),
        (call(rpc::READ).request(&record.read_request(100)), "Read request"),
        (ok(rpc::READ, record.read_response(&[1, 2])), "Index:(0x7b), 2 bytes"),
        (call(rpc::READ_IMPLICIT).request(&record.read_request(100)), "Read Implicit request"),
        (call(rpc::CONTROL).request(&PrmEnd.request_block(AR)), "Command: ParameterEnd"),
        (ok(rpc::CONTROL, PrmEnd.response_block(AR)), "Prm End.rsp, Command: Done"),
        (
            call(rpc::CONTROL).request(&ApplicationReady.request_block(AR)),
            "Command: ApplicationReady",
        ),
        (call(rpc::RELEASE).request(&Release.request_block(AR)), "Command: Release"),
        (ok(rpc::RELEASE, Release.response_block(AR)), "Release response, OK"),
    ]
}

fn real_time() -> Samples {
    let source: Submodule = Plant::Echo.submodules()[3];
    let alarm = Alarm::process(&source, 0);
    let rta = |kind, body: &[u8]| {
        let (priority, send_sequence, ack_sequence) = (Priority::High, 0xffff, 0xfffe);
        Rta { priority, kind, to_endpoint: 1, from_endpoint: 2, send_sequence, ack_sequence }
            .frame(DEVICE, CONTROLLER, body)
    };
    vec![
        (
            rt::cyclic(DEVICE, CONTROLLER, 0x8000, &[0; 40], 64, rt::HEALTHY),
            "Cycle:   64 (Valid,Primary,Ok,Run)",
        ),
        (
            rta(RtaKind::Data, &alarm.notification_block(&source)),
            "Alarm Notification High, Process, Slot: 0x1/0x1",
        ),
        (rta(RtaKind::Ack, &[]), "ACK-RTA"),
        (rta(RtaKind::Data, &alarm.ack_block()), "Alarm Ack, Process, Slot: 0x1/0x1, OK"),
        (rta(RtaKind::Error, &[0xcf, 0x81, 0xfd, 5]), "DHT/WDT expired"),
    ]
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_every_kind_of_frame() {
    let samples = [discovery(), calls(false), calls(true), real_time()].concat();
    let folder = tempfile::tempdir().unwrap();
    let capture = folder.path().join("built.pcap");
    let mut writer = Writer::create(&capture).unwrap();
    samples.iter().for_each(|(frame, _)| writer.write(&Record::ethernet(0, frame)).unwrap());
    writer.finish().unwrap();

    let info_column = |filter| -> Vec<String> {
        let checks = ["-o", "udp.check_checksum:TRUE", "-o", "ip.check_checksum:TRUE"];
        let query = ["-Y", filter, "-T", "fields", "-e", "_ws.col.Info", "-r"];
        let output =
            Command::new("tshark").args(checks).args(query).arg(&capture).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8_lossy(&output.stdout).lines().map(String::from).collect()
    };
    let lines = info_column("frame");
    assert_eq!(lines.len(), samples.len());
    for (line, (_, expected)) in lines.iter().zip(&samples) {
        assert!(line.contains(expected), "`{expected}` is not in `{line}`");
    }
    assert_eq!(info_column("_ws.malformed || _ws.expert.severity >= warning"), [""; 0]);
}
