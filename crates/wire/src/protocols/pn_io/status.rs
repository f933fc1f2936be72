//! The PNIO status.

use super::status_text::status_text;
use crate::protocols::prelude::*;

fields! { Often in super::BLOCK_TRAFFIC;
    STATUS = word(4, &[
        hex_bits(0xff00_0000, "pn_io.error_code", "The service that failed; 0 is OK").size(1).names(&[
            (0, "OK"), (0x81, "PNIO"), (0xcf, "RTA error"), (0xda, "AlarmAck"), (0xdb, "IODConnectRes"),
            (0xdc, "IODReleaseRes"), (0xdd, "IODControlRes"), (0xde, "IODReadRes"), (0xdf, "IODWriteRes"),
        ]),
        hex_bits(0x00ff_0000, "pn_io.error_decode", "How to read the two codes").size(1).names(&[
            (0, "OK"), (0x80, "PNIORW"), (0x81, "PNIO"),
        ]),
        bits(0xff00, "pn_io.error_code1", "The class of the error, or the faulty block"),
        bits(0x00ff, "pn_io.error_code2", "The error within its class, or the faulty field"),
        hex_bits(0xffff_ffff, "pn_io.status_code", "All four bytes of a status, such as 0xcf81fd05"),
    ]).always();
    PRESENT = marker("pn_io.status", "A status is present");
    TEXT = text("pn_io.status_text", "A status in words").derived();
}

pub(super) fn decode(c: &mut Cursor) -> DecodeResult {
    let status = c.read(STATUS)? as u32;
    c.emit(PRESENT, 1);
    c.emit_bytes(TEXT, || status_text(status.to_be_bytes()));
    Ok(())
}

/// The first bad status in words, or else that all are OK.
pub(super) fn summary(packet: &Packet) -> Option<String> {
    let bad = packet.numbers(STATUS).find(|&status| status != 0);
    let status = bad.or(packet.number(STATUS))? as u32;
    let text = status_text(status.to_be_bytes());
    Some(if status == 0 { text } else { format!("{text} ({status:08X})") })
}
