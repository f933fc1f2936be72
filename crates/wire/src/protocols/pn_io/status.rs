//! The PNIO status.

use crate::carriers::Carrier;
use crate::reader::{Reader, Step};

fields! { Often in &[Carrier::ipv4(17), Carrier::profinet(0xfc01..=0xfe01)];
    STATUS = word(4, &[
        hex_bits(0xff00_0000, "pn_io.error_code", "The service that failed; 0 is OK").size(1),
        hex_bits(0x00ff_0000, "pn_io.error_decode", "How to read the two codes").size(1),
        bits(0xff00, "pn_io.error_code1", "The class of the error"),
        bits(0x00ff, "pn_io.error_code2", "The error within its class"),
    ]).kept();
}

pub(crate) fn decode(r: &mut Reader) -> Step<u64> {
    r.read(STATUS)
}

/// A PNIO status in words.
pub fn status_text(status: [u8; 4]) -> String {
    if status == [0; 4] { "OK".into() } else { crate::value::hex(&status, " ").to_uppercase() }
}
