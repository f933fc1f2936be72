//! The blocks of a DCP frame.

use super::identity::PendingSets;
use crate::build::dcp::{self, Header, OptionId, Service};
use crate::protocols::prelude::*;

const IP: u8 = 1;
const DEVICE: u8 = 2;
const DHCP: u8 = 3;
const CONTROL: u8 = 5;
const INITIATIVE: u8 = 6;
const ALL: u8 = 0xff;

/// Like [`dcp::IP`], with DNS servers after the gateway.
pub(super) const FULL_IP_SUITE: OptionId = [IP, 3];
/// A longer station name gives no identity claim.
const MAX_NAME: usize = 255;

fields! { Often in super::TRAFFIC;
    BLOCK = marker("pn_dcp.block", "A block is present");
    OPTION = dec(1, "pn_dcp.option", "What a block is about").names(&[
        (1, "IP"), (2, "Device properties"), (3, "DHCP"), (5, "Control"), (6, "Device Initiative"), (255, "All Selector"),
    ]);
    IP_SUBOPTION = dec(1, "pn_dcp.suboption_ip", "Which IP setting").names(&[
        (1, "MAC address"), (2, "IP parameter"), (3, "Full IP suite"),
    ]);
    DEVICE_SUBOPTION = dec(1, "pn_dcp.suboption_device", "Which property of the device").names(&[
        (1, "Manufacturer specific (Type of Station)"), (2, "Name of Station"), (3, "Device ID"), (4, "Device Role"),
        (5, "Device Options"), (6, "Alias Name"), (7, "Device Instance"), (8, "OEM Device ID"), (10, "RSI Properties"),
    ]);
    DHCP_SUBOPTION = dec(1, "pn_dcp.suboption_dhcp", "Which DHCP option");
    CONTROL_SUBOPTION = dec(1, "pn_dcp.suboption_control", "Which command").always().names(&[
        (1, "Start Transaction"), (2, "End Transaction"), (3, "Signal"), (4, "Response"),
        (5, "Reset Factory Settings"), (6, "Reset to Factory"),
    ]);
    INITIATIVE_SUBOPTION = dec(1, "pn_dcp.suboption_deviceinitiative", "Which setting of Hello");
    ALL_SUBOPTION = dec(1, "pn_dcp.suboption_all", "255 asks every station").always();
    OTHER_SUBOPTION = dec(1, "pn_dcp.suboption_manuf", "Suboption of a maker's own option");
    LENGTH = dec(2, "pn_dcp.block_length", "Length of a block, without its padding");
    INFO = dec(2, "pn_dcp.block_info", "Reserved, in a response");
    QUALIFIER = dec(2, "pn_dcp.block_qualifier", "1 keeps the setting over a restart");
    RESET_QUALIFIER = dec(2, "pn_dcp.block_qualifier_reset", "What to reset");
    IP_INFO = dec(2, "pn_dcp.suboption_ip_block_info", "0 not set, 1 set, 2 by DHCP; 128 more with an address conflict");
    MAC = mac("pn_dcp.suboption_ip_mac_address", "MAC address");
    ADDRESS = ipv4("pn_dcp.suboption_ip_ip", "IP address").always();
    MASK = ipv4("pn_dcp.suboption_ip_subnetmask", "Subnet mask");
    GATEWAY = ipv4("pn_dcp.suboption_ip_standard_gateway", "Gateway");
    STATION_TYPE = text("pn_dcp.suboption_device_devicevendorvalue", "Kind of station").aliases(&["pn_dcp.suboption_device_typeofstation"]);
    NAME = text("pn_dcp.suboption_device_nameofstation", "Station name").always();
    ALIAS = text("pn_dcp.suboption_device_aliasname", "A name made of a neighbour's port and name").always();
    VENDOR_ID = hex(2, "pn_dcp.suboption_vendor_id", "Vendor ID");
    DEVICE_ID = hex(2, "pn_dcp.suboption_device_id", "Device ID");
    ROLE = hex(1, "pn_dcp.suboption_device_role", "1 device, 2 controller, 8 supervisor");
    RESERVED = dec(1, "pn_dcp.reserved8", "Reserved");
    INSTANCE = hex(1, "pn_dcp.suboption_device_instance", "Instance: the high byte, then the low");
    OEM_VENDOR_ID = hex(2, "pn_dcp.suboption_device_oem_ven_id", "The OEM's vendor ID");
    OEM_DEVICE_ID = hex(2, "pn_dcp.suboption_device_oem_dev_id", "The OEM's device ID");
    RSI_PROPERTIES = hex(2, "pn_dcp.suboption_device_rsi_properties_value", "Whether the device speaks RPC, RSI or both");
    SIGNAL = hex(2, "pn_dcp.suboption_control_signal_value", "0x100 makes the device flash");
    ANSWERED_OPTION = dec(1, "pn_dcp.suboption_control_option", "The option that a result is about");
    ERROR = dec(1, "pn_dcp.block_error", "The result for one block; 0 is OK").always().names(&[
        (0, "Ok"), (1, "Option unsupp."), (2, "Suboption unsupp. or no DataSet avail."), (3, "Suboption not set"),
        (4, "Resource Error"), (5, "SET not possible by local reasons"), (6, "In operation, SET not possible"),
    ]);
    INITIATIVE_VALUE = dec(2, "pn_dcp.deviceinitiative_value", "1 if the device sends Hello");
}

pub(super) fn decode(c: &mut Cursor, sets: &mut PendingSets, header: Header) -> DecodeResult {
    if header.service == Service::Get && !header.is_response {
        return options(c);
    }
    while c.remaining() >= 4 {
        c.padded((c.at, 2), LastItem::Padded, |c| {
            let option = c.read(OPTION)?;
            c.emit(BLOCK, 1);
            let kind = suboption(c, option)?;
            let length = c.read_length(LENGTH)?;
            c.counted(length, |c| {
                c.block = name_of(kind);
                let _ = body(c, sets, header, kind);
                Ok(())
            })
        })?;
    }
    Ok(())
}

fn name_of(kind: OptionId) -> Option<&'static str> {
    match kind {
        [IP, _] => Some("the IP block"),
        dcp::NAME => Some("NameOfStation"),
        [DEVICE, _] => Some("a device properties block"),
        [CONTROL, _] => Some("a control block"),
        _ => None,
    }
}

fn options(c: &mut Cursor) -> DecodeResult {
    while c.remaining() >= 2 {
        let option = c.read(OPTION)?;
        suboption(c, option)?;
    }
    Ok(())
}

fn suboption(c: &mut Cursor, option: u64) -> DecodeResult<OptionId> {
    let suboption = c.read(match option as u8 {
        IP => IP_SUBOPTION,
        DEVICE => DEVICE_SUBOPTION,
        DHCP => DHCP_SUBOPTION,
        CONTROL => CONTROL_SUBOPTION,
        INITIATIVE => INITIATIVE_SUBOPTION,
        ALL => ALL_SUBOPTION,
        _ => OTHER_SUBOPTION,
    })?;
    Ok([option as u8, suboption as u8])
}

/// The word before the value: a qualifier in a Set, block info in an answer, none in a filter.
fn prefix(c: &mut Cursor, header: Header, kind: OptionId) -> DecodeResult {
    let is_set = header.service == Service::Set;
    let is_answer = header.is_response && !is_set || header.service == Service::Hello;
    match kind {
        dcp::RESULT => Ok(()),
        [CONTROL, 5 | 6] => c.read_all(&[RESET_QUALIFIER]),
        [CONTROL, _] => c.read_all(&[QUALIFIER]),
        [IP | DEVICE | DHCP | INITIATIVE, _] if is_set && !header.is_response => {
            c.read_all(&[QUALIFIER])
        }
        dcp::IP if is_answer => c.read_all(&[IP_INFO]),
        [IP | DEVICE | DHCP | INITIATIVE, _] if is_answer => c.read_all(&[INFO]),
        _ => Ok(()),
    }
}

fn body(c: &mut Cursor, sets: &mut PendingSets, header: Header, kind: OptionId) -> DecodeResult {
    prefix(c, header, kind)?;
    match kind {
        dcp::IP | FULL_IP_SUITE => {
            let ip = c.read_array(ADDRESS)?;
            c.read_all(&[MASK, GATEWAY])?;
            sets.record(c, header, |mac| IdentityClaim::Ip { mac, ip });
            Ok(())
        }
        dcp::NAME => {
            let name = c.read_variable(NAME, c.remaining())?;
            if name.len() <= MAX_NAME {
                sets.record(c, header, |mac| IdentityClaim::Name { mac, name: name.to_vec() });
            }
            Ok(())
        }
        dcp::RESULT => {
            let option = c.read(ANSWERED_OPTION)?;
            let kind = suboption(c, option)?;
            if c.read(ERROR)? == 0 && header.service == Service::Set && header.is_response {
                sets.confirm(c, header.xid, kind);
            }
            Ok(())
        }
        [IP, 1] => c.read_all(&[MAC]),
        [DEVICE, 1] => c.read_variable(STATION_TYPE, c.remaining()).map(drop),
        [DEVICE, 3] => c.read_all(&[VENDOR_ID, DEVICE_ID]),
        [DEVICE, 4] => c.read_all(&[ROLE, RESERVED]),
        [DEVICE, 5] => options(c),
        [DEVICE, 6] => c.read_variable(ALIAS, c.remaining()).map(drop),
        [DEVICE, 7] => c.read_all(&[INSTANCE, INSTANCE]),
        [DEVICE, 8] => c.read_all(&[OEM_VENDOR_ID, OEM_DEVICE_ID]),
        [DEVICE, 10] => c.read_all(&[RSI_PROPERTIES]),
        [CONTROL, 3] => c.read_all(&[SIGNAL]),
        [INITIATIVE, 1] => c.read_all(&[INITIATIVE_VALUE]),
        _ => Ok(()),
    }
}

pub(super) fn details(packet: &Packet) -> impl Iterator<Item = String> {
    let errors: Vec<_> = packet.numbers(ERROR).collect();
    let result = match errors.iter().find(|&&error| error != 0) {
        Some(1 | 2) => Some("an option is not supported".into()),
        Some(6) => Some("refused while in operation".into()),
        Some(error) => Some(format!("refused with error {error}")),
        None => errors.first().map(|_| "OK".into()),
    };
    let is_set = packet.number(super::SERVICE) == Some(Service::Set as u64);
    let command =
        packet.numbers(CONTROL_SUBOPTION).filter(|_| is_set).find_map(|command| match command {
            3 => Some("signal"),
            5 | 6 => Some("reset to factory settings"),
            _ => None,
        });
    let all = packet.number(ALL_SUBOPTION).map(|_| "all stations");
    let name = packet.text(NAME).map(|name| format!("name \"{name}\""));
    let alias = packet.text(ALIAS).map(|alias| format!("alias \"{alias}\""));
    [command.or(all).map(String::from), name, alias, packet.text(ADDRESS), result]
        .into_iter()
        .flatten()
}
