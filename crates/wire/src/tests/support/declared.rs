//! The user-declared protocol `drive`.

use petriwire_wire::{Declaration, FieldLayout, FieldType, Framing, Transport};

use super::{Bytes, TcpLink, ethernet, udp};

/// A message of the protocol.
pub const DRIVE_MESSAGE: &[u8] = b"\x0e\x8f\xfe\xff\x3f\xc0\0\0ab\0\0\x01\x02";

type Wrap = fn(&[u8]) -> Bytes;

/// Each transport in the scenario language, with a function that makes the frame for a message.
pub fn transports() -> [(&'static str, Wrap); 4] {
    fn on_tcp(message: &[u8]) -> Bytes {
        TcpLink { port: 7000, is_v6: false }.client(message, 0..message.len())
    }
    [
        ("udp=7000", |message| udp(7000, 1234, message)),
        ("ethertype=0x88b5", |message| ethernet(0x88b5, message)),
        ("tcp=7000, size=14", on_tcp),
        ("tcp=7000, length=kind", on_tcp),
    ]
}

/// The protocol on UDP, Ethernet and TCP, under the names `drive0`, `drive1` and `drive2`.
pub fn declarations() -> impl Iterator<Item = Declaration> {
    let at = |offset, len, kind| FieldLayout { kind, offset, len, mask: 0, little_endian: false };
    let kind = at(0, Some(1), FieldType::Unsigned { bits: 8 });
    let fields = [
        ("kind", kind),
        ("ready", FieldLayout { mask: 0x80, ..at(1, Some(1), FieldType::Bool) }),
        ("trim", FieldLayout { mask: 0x0f, ..at(1, Some(1), FieldType::Signed { bits: 4 }) }),
        (
            "speed",
            FieldLayout { little_endian: true, ..at(2, Some(2), FieldType::Signed { bits: 16 }) },
        ),
        ("level", at(4, Some(4), FieldType::Float)),
        ("name", at(8, Some(4), FieldType::Text)),
        ("rest", at(12, None, FieldType::Bytes)),
    ];
    let transports = [
        Transport::Udp(7000),
        Transport::EtherType(0x88b5),
        Transport::Tcp(7000, Framing::Counted(kind, 0)),
    ];
    transports.into_iter().enumerate().map(move |(index, transport)| Declaration {
        name: format!("drive{index}"),
        transport,
        fields: fields.map(|(name, layout)| (name.into(), layout)).to_vec(),
    })
}
