//! ICMP.

use super::ipv4;
use crate::checksum;
use crate::protocols::prelude::*;

fields! { Once in &[TrafficClass::ipv4(checksum::ICMP)];
    ICMP = protocol("icmp", "Internet Control Message Protocol");
    TYPE = dec(1, "icmp.type", "Type").always().names(&[
        (0, "Echo (ping) reply"), (3, "Destination unreachable"), (4, "Source quench"), (5, "Redirect"),
        (8, "Echo (ping) request"), (9, "Router advertisement"), (10, "Router solicitation"),
        (11, "Time-to-live exceeded"), (12, "Parameter problem"), (13, "Timestamp request"),
        (14, "Timestamp reply"), (17, "Address mask request"), (18, "Address mask reply"),
    ]);
    CODE = dec(1, "icmp.code", "Code; if unreachable, 0 is the network, 1 the host, 3 the port").always();
    CHECKSUM = hex(2, "icmp.checksum", "Checksum");
    IDENTIFIER = dec(2, "icmp.ident", "Identifier");
    IDENTIFIER_LE = dec(2, "icmp.ident_le", "Identifier, read as little-endian");
    SEQUENCE = dec(2, "icmp.seq", "Sequence number");
    SEQUENCE_LE = dec(2, "icmp.seq_le", "Sequence number, read as little-endian");
    MTU = dec(2, "icmp.mtu", "MTU of the next hop");
    GATEWAY = ipv4("icmp.redir_gw", "The gateway to use instead");
    ORIGINATE = dec(4, "icmp.originate_timestamp", "When the request was sent");
    ADDRESS_MASK = ipv4("icmp.address_mask", "Address mask");
}

const UNREACHABLE: u64 = 3;
const FRAGMENTATION_NEEDED: u64 = 4;

pub(crate) fn decode(c: &mut Cursor, state: &mut DecoderState, ip: IpLayer) -> DecodeResult {
    c.enter("ICMP", GROUP, ipv4::groups_of(checksum::ICMP));
    c.set_summary(summary);
    c.emit_rest(ICMP);
    ipv4::check_payload(c, ip);
    let (kind, code) = (c.read(TYPE)?, c.read(CODE)?);
    c.read(CHECKSUM)?;
    match kind {
        0 | 8 | 13..=18 => {
            for (big, little) in [(IDENTIFIER, IDENTIFIER_LE), (SEQUENCE, SEQUENCE_LE)] {
                c.read(big)?;
                c.at -= 2;
                c.read_le(little)?;
            }
            return match kind {
                13 | 14 => c.read_all(&[ORIGINATE]),
                17 | 18 => c.read_all(&[ADDRESS_MASK]),
                _ => Ok(()),
            };
        }
        UNREACHABLE if code == FRAGMENTATION_NEEDED => {
            c.skip(2).and_then(|()| c.read_all(&[MTU]))?
        }
        5 => c.read_all(&[GATEWAY])?,
        UNREACHABLE | 4 | 11 | 12 => c.skip(4)?,
        _ => return Ok(()),
    }
    if !c.is_quote {
        c.is_quote = true;
        let _ = ipv4::decode(c, state);
        c.is_quote = false;
        c.set_summary(summary);
    }
    Ok(())
}

fn summary(packet: &Packet) -> Option<String> {
    let what = match (packet.number(TYPE)?, packet.number(CODE)?) {
        (UNREACHABLE, 0) => "network unreachable".into(),
        (UNREACHABLE, 1) => "host unreachable".into(),
        (UNREACHABLE, 3) => "port unreachable".into(),
        _ => packet.value_name(TYPE)?.to_lowercase(),
    };
    Some(format!("ICMP {what}"))
}
