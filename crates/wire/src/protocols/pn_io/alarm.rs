//! The transport of alarms and aborts (RTA).

use super::block::{self, BlockState};
use super::{PN_IO, diagnosis, status};
use crate::protocols::prelude::*;

pub(crate) const HIGH: u16 = 0xfc01;
pub(crate) const LOW: u16 = 0xfe01;

const DATA: u64 = 1;
const NACK: u64 = 2;
const ACK: u64 = 3;
const ERROR: u64 = 4;

fields! { Once in &[super::HIGH_ALARMS, super::LOW_ALARMS];
    DESTINATION = hex(2, "pn_io.alarm_dst_endpoint", "The receiver's alarm endpoint");
    SOURCE = hex(2, "pn_io.alarm_src_endpoint", "The sender's alarm endpoint");
    PDU_TYPE = word(1, &[
        hex_bits(0x0f, "pn_io.pdu_type.type", "Kind of alarm frame; 4 is an abort").names(&[
            (1, "Data-RTA-PDU"), (2, "NACK-RTA-PDU"), (3, "ACK-RTA-PDU"), (4, "ERR-RTA-PDU"),
        ]),
        hex_bits(0xf0, "pn_io.pdu_type.version", "Version of the alarm transport"),
    ]).always();
    FLAGS = word(1, &[
        bits(0x0f, "pn_io.window_size", "Window size"),
        hex_bits(0xf0, "pn_io.tack", "1 asks for a transport acknowledgement"),
    ]);
    SEND_SEQUENCE = hex(2, "pn_io.send_seq_num", "Sequence number of this alarm frame");
    ACK_SEQUENCE = hex(2, "pn_io.ack_seq_num", "Sequence number of the last one received");
    LENGTH = hex(2, "pn_io.var_part_len", "Length of what follows");
}

pub(crate) const GROUPS: Groups = super::GROUP.union(GROUP).union(block::ALARM_GROUPS);

pub(crate) fn decode(c: &mut Cursor) -> DecodeResult {
    c.enter("PROFINET alarm", GROUP, block::ALARM_GROUPS);
    c.set_summary(summary);
    c.emit_span(PN_IO, c.remaining());
    c.read_all(&[DESTINATION, SOURCE])?;
    let kind = c.read(PDU_TYPE)? & 0x0f;
    c.read_all(&[FLAGS, SEND_SEQUENCE, ACK_SEQUENCE])?;
    let length = c.read_length(LENGTH)?;
    c.counted(length, |c| {
        c.out.info.payload_end = c.end as u32;
        match kind {
            DATA => block::decode_one(c, &mut BlockState::for_alarm()),
            ERROR => status::decode(c),
            _ => Ok(()),
        }
    })
}

fn summary(packet: &Packet) -> Option<String> {
    Some(match packet.number(PDU_TYPE)? & 0x0f {
        DATA => diagnosis::alarm_summary(packet)?,
        NACK => "Alarm transport NACK".into(),
        ACK => "Alarm transport ACK".into(),
        ERROR => format!(
            "Abort: {}",
            status::summary(packet)?.trim_start_matches("connection aborted, ")
        ),
        _ => return None,
    })
}
