//! PROFINET real-time frames.

use super::State;
use crate::carriers::{Carrier, ether_type};
use crate::reader::{Reader, Step};
use crate::spec::Groups;

fields! { Once in &[Carrier::all_of(ether_type::PROFINET)];
    PN_RT = protocol("pn_rt", "PROFINET real-time frame");
    FRAME_ID = dec(2, "pn_rt.frame_id", "Frame ID");
    DATA = bytes("pn_rt.data", "The cyclic data");
    CYCLE_COUNTER = dec(2, "pn_rt.cycle_counter", "Cycle counter");
    DATA_STATUS = hex(1, "pn_rt.ds", "Data status").views(&[
        hex_bits(0x20, "pn_rt.ds_ok", "No problem"),
        hex_bits(0x10, "pn_rt.ds_operate", "Run"),
        hex_bits(0x04, "pn_rt.ds_valid", "Valid"),
        hex_bits(0x01, "pn_rt.ds_primary", "Primary"),
    ]);
    TRANSFER_STATUS = dec(1, "pn_rt.transfer_status", "Transfer status");
}

#[inline]
pub(crate) fn decode(r: &mut Reader, _state: &mut State) -> Step {
    r.enter("PROFINET RT", GROUP, Groups::NONE);
    r.show_rest(PN_RT);
    let frame_id = r.read(FRAME_ID)? as u16;
    r.out.outline.carrier.1 = frame_id;
    if matches!(frame_id, 0x0100..=0x0fff | 0x8000..=0xfbff) {
        r.span(DATA, r.left().saturating_sub(4))?;
        r.read_all(&[CYCLE_COUNTER, DATA_STATUS, TRANSFER_STATUS])?;
    }
    Ok(())
}
