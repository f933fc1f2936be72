//! The Media Redundancy Protocol of ring networks.

use crate::protocols::prelude::*;

fields! { Often in &[TrafficClass::all_of(ether_type::MRP)];
    PN_MRP = protocol("pn_mrp", "Media Redundancy Protocol");
    VERSION = dec(2, "pn_mrp.version", "Version");
    TYPE = hex(1, "pn_mrp.type", "Type of a part").always().names(&[
        (0, "End"), (1, "Common"), (2, "Test"), (3, "TopologyChange"), (4, "LinkDown"), (5, "LinkUp"),
    ]);
    LENGTH = dec(1, "pn_mrp.length", "Length of a part");
    SEQUENCE = hex(2, "pn_mrp.sequence_id", "Sequence number");
    DOMAIN = uuid("pn_mrp.domain_uuid", "The ring's domain");
    PRIORITY = hex(2, "pn_mrp.prio", "Priority of the manager");
    SENDER = mac("pn_mrp.sa", "The sender's interface");
    PORT_ROLE = hex(2, "pn_mrp.port_role", "Role of the sending port");
    RING_STATE = hex(2, "pn_mrp.ring_state", "State of the ring").names(&[(0, "Ring open"), (1, "Ring closed")]);
    TRANSITION = hex(2, "pn_mrp.transition", "How often the ring's state has changed");
    TIME_STAMP = hex(4, "pn_mrp.time_stamp", "Time stamp, in milliseconds");
    INTERVAL = dec(2, "pn_mrp.interval", "Milliseconds until the change takes effect");
    BLOCKED = hex(2, "pn_mrp.blocked", "The client can block a port");
}

pub(crate) fn decode(c: &mut Cursor) -> DecodeResult {
    c.enter("MRP", GROUP, Groups::NONE);
    c.set_summary(|packet| Some(format!("MRP {}", packet.value_name(TYPE)?)));
    c.emit_rest(PN_MRP);
    c.read(VERSION)?;
    let origin = c.at;
    while c.remaining() > 0 {
        let (kind, length) = (c.read(TYPE)?, c.read_length(LENGTH)?);
        let fields: &[FieldRef] = match kind {
            0 => break,
            1 => &[SEQUENCE, DOMAIN],
            2 => &[PRIORITY, SENDER, PORT_ROLE, RING_STATE, TRANSITION, TIME_STAMP],
            3 => &[PRIORITY, SENDER, INTERVAL],
            4 | 5 => &[SENDER, PORT_ROLE, INTERVAL, BLOCKED],
            _ => &[],
        };
        c.padded((origin, 4), LastItem::Padded, |c| c.counted(length, |c| c.read_all(fields)))?;
    }
    Ok(())
}
