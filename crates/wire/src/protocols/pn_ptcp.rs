//! The header of PROFINET's clock and delay protocol.

use crate::protocols::prelude::*;

fields! { Once in &[TrafficClass::profinet(0x0020..=0x0081), TrafficClass::profinet(0xff00..=0xff43)];
    PN_PTCP = protocol("pn_ptcp", "PROFINET Precision Transparent Clock Protocol");
    SEQUENCE = dec(2, "pn_ptcp.sequence_id", "Sequence number");
}

fn name(frame_id: u16) -> Option<&'static str> {
    Some(match frame_id {
        0x0020 | 0x0021 | 0x0080 | 0x0081 => "PTCP sync",
        0xff00 | 0xff01 => "PTCP announce",
        0xff20 | 0xff21 => "PTCP follow-up",
        0xff40 => "PTCP delay request",
        0xff41..=0xff43 => "PTCP delay response",
        _ => return None,
    })
}

pub(crate) fn decode(c: &mut Cursor, frame_id: u16) -> DecodeResult {
    if name(frame_id).is_none() {
        return Ok(());
    }
    c.enter("PTCP", GROUP, Groups::NONE);
    c.set_summary(|packet| name(packet.traffic_class().1).map(String::from));
    c.emit_rest(PN_PTCP);
    c.skip(12)?;
    c.read_all(&[SEQUENCE])
}
