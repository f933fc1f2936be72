//! Connectionless DCE/RPC.

use super::pn_io;
use crate::carriers::Carrier;
use crate::reader::{Reader, Step};

fields! { Once in &[Carrier::ipv4(17)];
    DCERPC = protocol("dcerpc", "Connectionless DCE/RPC");
    VERSION = dec(1, "dcerpc.ver", "Version");
    TYPE = dec(1, "dcerpc.pkt_type", "Packet type").names(&[
        (0, "Request"), (1, "Ping"), (2, "Response"), (3, "Fault"), (4, "Working"), (5, "Nocall"),
        (6, "Reject"), (7, "Ack"), (8, "Cl_cancel"), (9, "Fack"), (10, "Cancel_ack"),
    ]).kept();
    FLAGS1 = hex(1, "dcerpc.dg_flags1", "First flags");
    OBJECT = uuid("dcerpc.obj_id", "Object");
    INTERFACE = uuid("dcerpc.dg_if_id", "Interface");
    ACTIVITY = uuid("dcerpc.dg_act_id", "Activity");
    SEQUENCE = dec(4, "dcerpc.dg_seqnum", "Sequence number");
    OPNUM = dec(2, "dcerpc.opnum", "Operation");
    BODY_LENGTH = dec(2, "dcerpc.dg_frag_len", "Length of the body");
    FRAGMENT_NUMBER = dec(2, "dcerpc.dg_frag_num", "Fragment number");
}

pub(crate) fn decode(r: &mut Reader) -> Step {
    if r.rest().len() < 80 || r.rest()[0] != 4 || r.rest()[1] > 10 {
        return Ok(());
    }
    r.enter("DCE/RPC", GROUP, pn_io::GROUP);
    r.summarise(|packet| packet.meaning(TYPE));
    r.show_rest(DCERPC);
    r.little_endian = r.rest()[4] & 0x10 != 0;
    r.read(VERSION)?;
    let (kind, flags) = (r.read(TYPE)?, r.read(FLAGS1)?);
    r.skip(5)?;
    r.read(OBJECT)?;
    let interface = r.uuid(INTERFACE)?;
    r.read(ACTIVITY)?;
    r.skip(8)?;
    r.read(SEQUENCE)?;
    let opnum = r.read(OPNUM)?;
    r.skip(4)?;
    r.read_all(&[BODY_LENGTH, FRAGMENT_NUMBER])?;
    r.skip(2)?;
    if matches!(kind, 0 | 2) && flags & 4 == 0 && interface.starts_with(&[0xde, 0xa0, 0]) {
        pn_io::decode(r, kind == 2, opnum, interface[3])?;
    }
    Ok(())
}
