//! Protocols that a scenario declares.

use super::fixtures::*;
use super::replay::Replay;
use crate::support::{Ran, Scratch, petriwire};

const FIELDS: &str = "
  field kind  [byte=0]
  field ready [byte=1, bit=7]
  field trim  [byte=1, type=int8, bit=0, bits=4]
  field speed [byte=2, type=int16, order=little]
  field level [byte=4, type=float32]
  field name  [byte=8, type=text, size=4]
  field rest  [byte=12, type=bytes]
protocol_end
";
const MODIFIED: &[u8] = b"\x0e\x0e\x2c\x01\x40\x20\0\0x\0\0\0\x01\x02";

fn declaration(transport: &str) -> String {
    format!("protocol_begin drive [{transport}]{FIELDS}")
}

fn check(text: &str) -> Ran {
    let scratch = Scratch::new();
    petriwire(&[&"check", &scratch.write("own.seq", text)])
}

#[test]
fn declared_fields_are_matched_and_modified_on_every_transport() {
    let steps = r#"Any(A->B) where drive.ready == true && drive.trim == -1 && drive.speed == -2 && drive.level == 1.5 \
        && drive.name == "ab" && drive.rest == 01:02: modify drive.ready = false; modify drive.trim = -2; \
        modify drive.speed = 300; modify drive.level = 2.5; modify drive.name = "x""#;
    for (transport, frame) in transports() {
        let replay = Replay::of(
            &[udp(7001, 1234, DRIVE_MESSAGE), frame(DRIVE_MESSAGE)],
            &(declaration(transport) + steps),
        )
        .assert_verdict("pass");
        assert_eq!(
            replay.written,
            [udp(7001, 1234, DRIVE_MESSAGE), frame(MODIFIED)],
            "{transport}"
        );
    }
}

#[test]
fn a_field_beyond_a_short_message_is_absent_and_the_rest_can_grow() {
    let steps = "Any(A->B) where drive.level: modify drive.rest = 01:02:03:04";
    let replay = Replay::of(
        &[udp(9, 7000, &DRIVE_MESSAGE[..7]), udp(9, 7000, DRIVE_MESSAGE)],
        &(declaration("udp=7000") + steps),
    );
    assert_eq!(
        replay.assert_verdict("pass").written[1],
        udp(9, 7000, &[DRIVE_MESSAGE, &[3, 4]].concat())
    );
}

#[test]
fn modbus_can_be_on_another_port() {
    let frames = [TcpLink { port: 5020, is_v6: true }.client(&writes(&[7]), 0..12)];
    Replay::of(&frames, "ModbusReq(A->B)").assert_verdict("fail");
    Replay::of(&frames, "protocol_begin modbus [tcp=5020]\nprotocol_end\nModbusReq(A->B)")
        .assert_verdict("pass");
}

#[test]
fn two_tests_may_declare_one_name_differently() {
    let scratch = Scratch::new();
    let capture = scratch.write("drive.pcap", pcap(1, &[udp(9, 7000, DRIVE_MESSAGE)]));
    for (byte, value) in [(0, 0x0e), (1, 0x8f)] {
        let protocol =
            format!("protocol_begin drive [udp=7000]\nfield kind [byte={byte}]\nprotocol_end");
        scratch.write(
            &format!("suite/{byte}.seq"),
            format!("{protocol}\nAny(*->*) expect drive.kind == {value}"),
        );
    }
    assert_eq!(petriwire(&[&"replay", &capture, &scratch.path("suite")]).status, 0);
    let file = scratch.path("suite/1.seq");
    assert_eq!(
        petriwire(&[&"decode", &capture, &"--protocols", &file, &"-e", &"drive.kind"]).stdout,
        "143\n"
    );
}

#[test]
fn a_wrong_declaration_is_explained() {
    for (header, field, words) in [
        ("p [udp=1, tcp=1]", "byte=0", "exactly one transport"),
        ("p [tcp=1]", "byte=0", "must say where its messages end"),
        ("p [tcp=1, length=g]", "byte=0", "unknown field `g`"),
        ("p [tcp=1, size=0]", "byte=0", "`size` cannot be 0"),
        ("p [tcp=502, size=4]", "byte=0", "TCP port 502 carries Modbus"),
        ("p [udp=70000]", "byte=0", "too large"),
        ("p [ethertype=0x8892]", "byte=0", "0x8892 is no free EtherType"),
        ("ip [udp=1]", "byte=0", "there is a protocol `ip` already"),
        ("p [udp=1]", "type=uint8", "must say where it lies"),
        ("p [udp=1]", "byte=0, type=unit16", "did you mean `uint16`?"),
        ("p [udp=1]", "byte=0, bit=6, bits=3", "only the bits 0 to 7"),
        ("p [udp=1]", "byte=0, type=text, bit=1", "takes no `bit`"),
        ("p [udp=1]", "byte=0, order=middle", "expected `big` or `little`"),
    ] {
        let ran = check(&format!("protocol_begin {header}\nfield f [{field}]\nprotocol_end"));
        assert!(
            ran.status == 2 && ran.stderr.contains(words) && ran.stderr.contains("own.seq:"),
            "{ran:#?}"
        );
    }
    let ran = check(&(declaration("udp=1") + "Any(*->*): modify drive.trim = 8"));
    assert!(ran.stderr.contains("it holds -8 to 7"), "{ran:#?}");
}
