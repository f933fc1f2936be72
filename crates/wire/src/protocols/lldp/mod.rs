//! The Link Layer Discovery Protocol.

pub(crate) mod extensions;

use crate::protocols::prelude::*;
use crate::value::{Value, printable};

const TRAFFIC: &[TrafficClass] = &[TrafficClass::all_of(ether_type::LLDP)];
const LOCALLY_ASSIGNED: u64 = 7;

fields! { Often in TRAFFIC;
    LLDP = protocol("lldp", "Link Layer Discovery Protocol");
    TLV = word(2, &[
        bits(0xfe00, "lldp.tlv.type", "Type of a part"),
        bits(0x01ff, "lldp.tlv.len", "Length of a part"),
    ]);
    CHASSIS_SUBTYPE = dec(1, "lldp.chassis.subtype", "How the station is named").names(&[(4, "MAC address"), (7, "Locally assigned")]).always();
    CHASSIS = bytes("lldp.chassis.id", "The station's name or description").always();
    CHASSIS_MAC = mac("lldp.chassis.id.mac", "The station's MAC address").always();
    CHASSIS_IP = ipv4("lldp.chassis.id.ip4", "The station's IP address");
    PORT_SUBTYPE = dec(1, "lldp.port.subtype", "How the port is named").names(&[(3, "MAC address"), (7, "Locally assigned")]);
    PORT = text("lldp.port.id", "The port's name; newer PROFINET stations append their own").always();
    PORT_MAC = mac("lldp.port.id.mac", "The port's MAC address").always();
    PORT_IP = ipv4("lldp.port.id.ip4", "The port's IP address");
    TIME_TO_LIVE = dec(2, "lldp.time_to_live", "Seconds for which this holds");
    PORT_DESCRIPTION = text("lldp.port.desc", "Description of the port");
    SYSTEM_NAME = text("lldp.tlv.system.name", "Name of the system");
    SYSTEM_DESCRIPTION = text("lldp.tlv.system.desc", "Description of the system");
    CAPABILITIES = hex(2, "lldp.tlv.system_cap", "What the system can be").views(&[
        flag(0x04, "lldp.tlv.system_cap.bridge", "It can be a switch"),
        flag(0x10, "lldp.tlv.system_cap.router", "It can be a router"),
        flag(0x80, "lldp.tlv.system_cap.station_only", "It can be an end station"),
    ]);
    ENABLED = hex(2, "lldp.tlv.enable_system_cap", "What the system is").views(&[
        flag(0x04, "lldp.tlv.enable_system_cap.bridge", "It is a switch"),
        flag(0x10, "lldp.tlv.enable_system_cap.router", "It is a router"),
        flag(0x80, "lldp.tlv.enable_system_cap.station_only", "It is an end station"),
    ]);
    ADDRESS_LENGTH = dec(1, "lldp.mgn.address.len", "Length of the management address, with its subtype");
    ADDRESS_SUBTYPE = dec(1, "lldp.mgn.address.subtype", "1 is IPv4, 2 IPv6");
    ADDRESS_V4 = ipv4("lldp.mgn.addr.ip4", "Management address");
    ADDRESS_V6 = ipv6("lldp.mgn.addr.ip6", "Management address, in IPv6");
    OTHER_ADDRESS = bytes("lldp.mgn.addr.hex", "Management address of another kind");
    INTERFACE_SUBTYPE = dec(1, "lldp.mgn.interface.subtype", "How interfaces are numbered");
    INTERFACE = dec(4, "lldp.mgn.interface.number", "The management interface");
    OBJECT_LENGTH = dec(1, "lldp.mgn.obj.len", "Length of the object identifier");
    OBJECT = bytes("lldp.mgn.obj.id", "SNMP object identifier").style(Style::ObjectId);
}

/// What the TLVs say about the sender.
#[derive(Default)]
struct Sender<'b> {
    chassis_name: Option<&'b [u8]>,
    port: &'b [u8],
    interface_mac: Option<[u8; 6]>,
    is_profinet: bool,
}

pub(crate) fn decode(c: &mut Cursor) -> DecodeResult {
    c.enter("LLDP", Groups::NONE, GROUP.union(extensions::GROUP));
    c.set_summary(summary);
    c.emit_rest(LLDP);
    let mut sender = Sender::default();
    while c.remaining() >= 2 {
        let header = c.read_length(TLV)?;
        let kind = header.value >> 9;
        let _ = c.counted(header.masked(0x01ff), |c| tlv(c, kind, &mut sender));
        if kind == 0 {
            c.out.info.payload_end = c.at as u32;
            break;
        }
    }
    if let Some(source) = c.out.info.source {
        c.out.claims.extend(sender.claims(source));
    }
    Ok(())
}

fn tlv<'b>(c: &mut Cursor<'b, '_>, kind: usize, sender: &mut Sender<'b>) -> DecodeResult {
    match kind {
        1 => match c.read(CHASSIS_SUBTYPE)? {
            4 => sender.interface_mac = Some(c.read_array(CHASSIS_MAC)?),
            5 if c.take(1)? == [1] => c.read_all(&[CHASSIS_IP])?,
            subtype => {
                let id = c.read_variable(CHASSIS, c.remaining())?;
                sender.chassis_name = (subtype == LOCALLY_ASSIGNED).then_some(id);
            }
        },
        2 => match c.read(PORT_SUBTYPE)? {
            3 => c.read_all(&[PORT_MAC])?,
            4 if c.take(1)? == [1] => c.read_all(&[PORT_IP])?,
            _ => sender.port = c.read_variable(PORT, c.remaining())?,
        },
        3 => c.read_all(&[TIME_TO_LIVE])?,
        4..=6 => {
            let field = [PORT_DESCRIPTION, SYSTEM_NAME, SYSTEM_DESCRIPTION][kind - 4];
            c.read_variable(field, c.remaining())?;
        }
        7 => c.read_all(&[CAPABILITIES, ENABLED])?,
        8 => management_address(c)?,
        127 => extensions::decode(c, sender)?,
        _ => {}
    }
    Ok(())
}

fn management_address(c: &mut Cursor) -> DecodeResult {
    let length = c.read_length(ADDRESS_LENGTH)?;
    c.counted(length, |c| match c.read(ADDRESS_SUBTYPE)? {
        1 => c.read_all(&[ADDRESS_V4]),
        2 => c.read_all(&[ADDRESS_V6]),
        _ => c.read_variable(OTHER_ADDRESS, c.remaining()).map(drop),
    })?;
    c.read_all(&[INTERFACE_SUBTYPE, INTERFACE])?;
    match c.peek()? {
        [0] => c.read_all(&[OBJECT_LENGTH]),
        _ => c.read_counted(OBJECT_LENGTH, OBJECT).map(drop),
    }
}

impl Sender<'_> {
    fn claims(&self, source: [u8; 6]) -> impl Iterator<Item = IdentityClaim> {
        let mac = self.interface_mac.unwrap_or(source);
        let port = (mac != source).then_some(IdentityClaim::Port { mac, port_mac: source });
        port.into_iter()
            .chain(self.name().map(|name| IdentityClaim::Name { mac, name: name.to_vec() }))
    }

    /// Since PROFINET 2.3 the name follows the port's, and the chassis ID is a description. A
    /// station without a name puts its MAC address there.
    fn name(&self) -> Option<&[u8]> {
        let is_profinet_port = self.port.starts_with(b"port-");
        let dot = self.port.iter().position(|&byte| byte == b'.').filter(|_| is_profinet_port);
        let name = dot.map(|dot| &self.port[dot + 1..]).or(self.chassis_name)?;
        let is_mac = name.len() == 17
            && name
                .split(|byte| b"-:".contains(byte))
                .all(|pair| pair.len() == 2 && pair.iter().all(u8::is_ascii_hexdigit));
        let is_name = !name.is_empty() && !is_mac && !name.contains(&b' ');
        (is_name && (self.is_profinet || is_profinet_port)).then_some(name)
    }
}

fn summary(packet: &Packet) -> Option<String> {
    let station = match packet.first(CHASSIS.id) {
        Some(Value::Bytes(name)) => printable(name.trim_ascii()),
        _ => packet.text(CHASSIS_MAC)?,
    };
    Some(format!("LLDP from {station}, {}", packet.text(PORT).or_else(|| packet.text(PORT_MAC))?))
}
