//! The organisation-specific LLDP TLVs of PROFINET and IEEE 802.

use super::Sender;
use crate::protocols::prelude::*;

const PROFINET: u64 = 0x00_0ecf;
const IEEE_802_1: u64 = 0x00_80c2;
const IEEE_802_3: u64 = 0x00_120f;

fields! { Often in super::TRAFFIC;
    ORGANISATION = dec(3, "lldp.orgtlv.oui", "Who defines a part; 3791 is PROFINET");
    PROFINET_SUBTYPE = hex(1, "lldp.profinet.subtype", "Kind of PROFINET part").names(&[
        (1, "Measured Delay Values"), (2, "Port Status"), (3, "Alias"), (4, "MRP Port Status"), (5, "Chassis MAC"), (6, "PTCP Status"),
    ]);
    RX_DELAY = dec(4, "lldp.profinet.port_rx_delay_local", "Delay in receiving, in nanoseconds");
    REMOTE_RX_DELAY = dec(4, "lldp.profinet.port_rx_delay_remote", "The neighbour's delay in receiving");
    TX_DELAY = dec(4, "lldp.profinet.port_tx_delay_local", "Delay in sending, in nanoseconds");
    REMOTE_TX_DELAY = dec(4, "lldp.profinet.port_tx_delay_remote", "The neighbour's delay in sending");
    CABLE_DELAY = dec(4, "lldp.profinet.cable_delay_local", "Measured delay of the cable, in nanoseconds");
    CLASS_2_STATUS = hex(2, "lldp.profinet.rtc2_port_status", "State of the port for RT class 2");
    CLASS_3_STATUS = word(2, &[
        hex_bits(0x0007, "lldp.profinet.rtc3_port_status", "State of the port for IRT"),
        hex_bits(0x0ff8, "lldp.profinet.rtc3_port_status.reserved", "Reserved"),
        hex_bits(0x1000, "lldp.profinet.rtc3_port_status.fragmentation", "It fragments frames"),
        hex_bits(0x2000, "lldp.profinet.rtc3_port_status.preambleLength", "It shortens the preamble"),
    ]);
    RING_DOMAIN = uuid("lldp.profinet.mrp_domain_uuid", "The ring's domain");
    RING_STATUS = hex(2, "lldp.profinet.mrrt_port_status", "State of the port in the ring");
    INTERFACE_MAC = mac("lldp.profinet.cm_mac_add", "The station's interface MAC address");
    MASTER = mac("lldp.profinet.master_source_address", "The sync master");
    SYNC_DOMAIN = uuid("lldp.profinet.subdomain_uuid", "The sync domain");
    PLAN = uuid("lldp.profinet.ir_data_uuid", "The IRT plan");
    PERIOD = word(4, &[
        bits(0x8000_0000, "lldp.profinet.length_of_period_valid", "The period is known"),
        bits(0x7fff_ffff, "lldp.profinet.length_of_period_length", "The period, in nanoseconds"),
    ]);
    RED = word(4, &[
        bits(0x8000_0000, "lldp.profinet.red_period_begin_valid", "The start of the red period is known"),
        bits(0x7fff_ffff, "lldp.profinet.red_period_begin_offset", "Start of the red period, in nanoseconds"),
    ]);
    ORANGE = word(4, &[
        bits(0x8000_0000, "lldp.profinet.orange_period_begin_valid", "The start of the orange period is known"),
        bits(0x7fff_ffff, "lldp.profinet.orange_period_begin_offset", "Start of the orange period, in nanoseconds"),
    ]);
    GREEN = word(4, &[
        bits(0x8000_0000, "lldp.profinet.green_period_begin_valid", "The start of the green period is known"),
        bits(0x7fff_ffff, "lldp.profinet.green_period_begin_offset", "Start of the green period, in nanoseconds"),
    ]);
    BRIDGING_SUBTYPE = hex(1, "lldp.ieee.802_1.subtype", "Kind of IEEE 802.1 part");
    PORT_VLAN = dec(2, "lldp.ieee.802_1.port_vlan.id", "The port's VLAN");
    ETHERNET_SUBTYPE = hex(1, "lldp.ieee.802_3.subtype", "Kind of IEEE 802.3 part");
    NEGOTIATION = hex(1, "lldp.ieee.802_3.mac_phy_auto_neg_status", "Auto-negotiation").views(&[
        flag(1, "lldp.ieee.802_3.mac_phy_auto_neg_status.supported", "The port can negotiate"),
        flag(2, "lldp.ieee.802_3.mac_phy_auto_neg_status.enabled", "The port negotiates"),
    ]);
    OFFERED = hex(2, "lldp.ieee.802_3.pmd_auto_neg_advertised_caps", "The speeds that the port offers");
    MAU_TYPE = hex(2, "lldp.ieee.802_3.pmd_mau_type", "Speed, duplex and medium; 0x10 is 100 Mbit/s full duplex on copper");
    MAX_FRAME = dec(2, "lldp.ieee.802_3.max_frame_size", "Length of the longest frame");
}

pub(super) fn decode(c: &mut Cursor, sender: &mut Sender) -> DecodeResult {
    let organisation = c.read(ORGANISATION)?;
    let subtype = c.read(match organisation {
        PROFINET => PROFINET_SUBTYPE,
        IEEE_802_1 => BRIDGING_SUBTYPE,
        IEEE_802_3 => ETHERNET_SUBTYPE,
        _ => return Ok(()),
    })?;
    sender.is_profinet |= organisation == PROFINET;
    let fields: &[FieldRef] = match (organisation, subtype) {
        (PROFINET, 1) => &[RX_DELAY, REMOTE_RX_DELAY, TX_DELAY, REMOTE_TX_DELAY, CABLE_DELAY],
        (PROFINET, 2) => &[CLASS_2_STATUS, CLASS_3_STATUS],
        (PROFINET, 4) => &[RING_DOMAIN, RING_STATUS],
        (PROFINET, 5) => {
            sender.interface_mac = Some(c.read_array(INTERFACE_MAC)?);
            &[]
        }
        (PROFINET, 6) => &[MASTER, SYNC_DOMAIN, PLAN, PERIOD, RED, ORANGE, GREEN],
        (IEEE_802_1, 1) => &[PORT_VLAN],
        (IEEE_802_3, 1) => &[NEGOTIATION, OFFERED, MAU_TYPE],
        (IEEE_802_3, 4) => &[MAX_FRAME],
        _ => &[],
    };
    c.read_all(fields)
}
