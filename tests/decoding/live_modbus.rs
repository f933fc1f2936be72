//! A pymodbus client and server, with the bridge between them.

use std::path::Path;
use std::process::Command;

use crate::rig::{Process, Rig, Side};
use crate::support::{Scratch, petriwire, project, run};

/// The first response is lost, its retransmission is modified, and the second is left alone.
const SCENARIO: &str = "#import modbus
participant Client [ip=192.0.2.1], Server [ip=192.0.2.2]
ReadHoldingRegistersReq(Client->Server) as read
ReadHoldingRegistersRes(Server->Client): erase
ReadHoldingRegistersRes(Server->Client) expect mbtcp.trans_id == read.mbtcp.trans_id: modify modbus.regval_uint16#2 = 4711
ModbusException(Server->Client) expect modbus.exception_code == 2
";

#[test]
#[ignore = "needs root, and pymodbus from PyPI"]
fn a_modified_register_reaches_the_client() {
    let peers = Path::new(env!("CARGO_TARGET_TMPDIR")).join("modbus");
    let installed = run(Command::new("bash").arg(project("tests/decoding/install.sh")).arg(&peers));
    assert_eq!(installed.status, 0, "{installed:#?}");
    let (rig, scratch) = (Rig::new().with_addresses(), Scratch::new());
    let peer = |side, role| {
        let arguments = ["tests/decoding/modbus_peer.py", role, "192.0.2.2"];
        Process::spawn(rig.command(side, peers.join("bin/python")).args(arguments))
    };
    let mut server = peer(Side::Right, "server");
    server.await_line("listening");
    let (scenario, recording) = (scratch.write("modify.seq", SCENARIO), scratch.path("run.pcapng"));
    let bridge = rig.bridge(&[&scenario, &"--json", &"--linger", &"1h", &"--record", &recording]);
    let client = peer(Side::Left, "client").wait();
    assert_eq!(client.stdout, "[110, 4711, 112]\n[110, 111, 112]\nrefused with 2\n", "{client:#?}");
    let bridged = bridge.interrupt();
    assert_eq!(bridged.json()["tests"][0]["verdict"], "pass", "{bridged:#?}");
    let replayed = petriwire(&[&"replay", &recording, &scenario, &"--json"]);
    assert_eq!(replayed.json()["tests"][0]["steps"], bridged.json()["tests"][0]["steps"]);
}
