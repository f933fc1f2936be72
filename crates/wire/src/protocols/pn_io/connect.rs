//! The blocks of Connect, Control and Release.

use super::block::LayoutItem::{Blocks, Counted, Custom, Each, Field, Gap, Padded};
use super::block::{
    self, API, API_COUNT, AR_UUID, BlockSpec, BlockState, Layout, SLOT, SUBSLOT, block, exact,
};
use super::block::{MODULE, MODULE_COUNT, SUBMODULE, SUBMODULE_COUNT};
use crate::build::connect::AR_BLOCK;
use crate::protocols::prelude::*;

const AR_TYPES: Names = &[
    (0x01, "IO Controller AR"),
    (0x06, "IO Supervisor AR / DeviceAccess AR"),
    (0x10, "IO Controller AR (RT_CLASS_3)"),
    (0x20, "IO Controller AR (sysred/CiR)"),
];

fields! { Often in &[super::CALLS];
    REQUESTED_AR_TYPE = hex(2, "pn_io.requested_ar_type", "Kind of connection, in a request").names(AR_TYPES);
    AR_TYPE = hex(2, "pn_io.ar_type", "Kind of connection, in a response").names(AR_TYPES);
    SESSION_KEY = dec(2, "pn_io.session_key", "Tells the attempts at one connection apart");
    INITIATOR_MAC = mac("pn_io.cminitiator_mac_add", "The controller's MAC address").always();
    INITIATOR_OBJECT = uuid("pn_io.cminitiator_uuid", "The controller's RPC object");
    AR_PROPERTIES = hex(4, "pn_io.ar_properties", "Properties of the connection").views(&[
        hex_bits(0x8000_0000, "pn_io.ar_properties.pull_module_alarm_allowed", "A pulled module has an alarm of its own"),
        hex_bits(0x4000_0000, "pn_io.ar_properties.StartupMode", "0 is the legacy start-up, 1 the advanced"),
        hex_bits(0x2000_0000, "pn_io.ar_properties.combined_object_container", "Records come in a combined container"),
        hex_bits(0x1000_0000, "pn_io.ar_properties.time_aware_system", "The network is time-aware"),
        hex_bits(0x0fff_f000, "pn_io.ar_properties.reserved", "Reserved"),
        hex_bits(0x0800, "pn_io.ar_properties.acknowledge_companion_ar", "The companion AR must be acknowledged"),
        hex_bits(0x0600, "pn_io.ar_properties.companion_ar", "Single, first or companion AR"),
        hex_bits(0x0100, "pn_io.ar_properties.device_access", "Only records are accessed"),
        hex_bits(0x00e0, "pn_io.ar_properties.reserved_1", "Reserved"),
        hex_bits(0x0010, "pn_io.ar_properties.parameterization_server", "The controller sends the parameters"),
        hex_bits(0x0008, "pn_io.ar_properties.supervisor_takeover_allowed", "A supervisor may take over"),
        hex_bits(0x0007, "pn_io.ar_properties.state", "1 is active"),
    ]);
    ACTIVITY_TIMEOUT = dec(2, "pn_io.cminitiator_activitytimeoutfactor", "Start-up timeout, in steps of 100 ms");
    INITIATOR_PORT = hex(2, "pn_io.cminitiator_udprtport", "The controller's UDP port for cyclic data");
    NAME_LENGTH = dec(2, "pn_io.station_name_length", "Length of a station name");
    INITIATOR_NAME = text("pn_io.cminitiator_station_name", "The controller's name; in a response, the device's").always();
    RESPONDER_MAC = mac("pn_io.cmresponder_macadd", "The device's MAC address").always();
    RESPONDER_PORT = hex(2, "pn_io.cmresponder_udprtport", "The device's UDP port for cyclic data");

    IOCR_TYPE = hex(2, "pn_io.iocr_type", "Direction of the cyclic data").always().names(&[
        (1, "Input CR"), (2, "Output CR"), (3, "Multicast Provider CR"), (4, "Multicast Consumer CR"),
    ]);
    IOCR_REFERENCE = hex(2, "pn_io.iocr_reference", "Names the IOCR in request and response").always();
    ETHER_TYPE = hex(2, "pn_io.lt", "EtherType to use");
    IOCR_PROPERTIES = hex(4, "pn_io.iocr_properties", "Properties of the IOCR").views(&[
        hex_bits(0x8000_0000, "pn_io.iocr_properties.full_subframe_structure", "Full subframe structure"),
        hex_bits(0x4000_0000, "pn_io.iocr_properties.distributed_subframe_watchdog", "Distributed subframe watchdog"),
        hex_bits(0x2000_0000, "pn_io.iocr_properties.fast_forwarding_mac_adr", "Fast forwarding"),
        hex_bits(0x0f00_0000, "pn_io.iocr_properties.reserved3", "Reserved"),
        hex_bits(0x00ff_f000, "pn_io.iocr_properties.reserved2", "Reserved"),
        hex_bits(0x0800, "pn_io.iocr_properties.media_redundancy", "Media redundancy"),
        hex_bits(0x0ff0, "pn_io.iocr_properties.reserved1", "Reserved"),
        hex_bits(0x000f, "pn_io.iocr_properties.rtclass", "Real-time class; 3 is IRT").names(&[
            (1, "RT_CLASS_1"), (2, "RT_CLASS_2"), (3, "RT_CLASS_3"), (4, "RT_CLASS_UDP"),
        ]),
    ]);
    DATA_LENGTH = dec(2, "pn_io.data_length", "Length of the cyclic data").always();
    FRAME_ID = hex(2, "pn_io.frame_id", "Frame ID of the cyclic data; that of the response counts").always();
    SEND_CLOCK = dec(2, "pn_io.send_clock_factor", "Send clock, in steps of 31.25 µs").always();
    REDUCTION_RATIO = dec(2, "pn_io.reduction_ratio", "Send clocks in a cycle").always();
    PHASE = dec(2, "pn_io.phase", "In which of them the frame is sent");
    SEQUENCE = dec(2, "pn_io.sequence", "Its position in that phase");
    SEND_OFFSET = dec(4, "pn_io.frame_send_offset", "Its offset in that phase, in nanoseconds");
    WATCHDOG = dec(2, "pn_io.watchdog_factor", "Watchdog time, in cycles");
    DATA_HOLD = dec(2, "pn_io.data_hold_factor", "Cycles without data until the consumer aborts").always();
    TAG = hex(2, "pn_io.iocr_tag_header", "VLAN tag of the cyclic data");
    MULTICAST_MAC = mac("pn_io.iocr_multicast_mac_add", "Destination of multicast cyclic data").always();
    OBJECT_COUNT = dec(2, "pn_io.number_of_io_data_objects", "Number of data objects");
    OBJECT_OFFSET = dec(2, "pn_io.io_data_object.frame_offset", "Where a submodule's data lies").always();
    IOCS_COUNT = dec(2, "pn_io.number_of_iocs", "Number of consumer statuses");
    IOCS_OFFSET = dec(2, "pn_io.iocs_frame_offset", "Where a consumer status lies").always();

    ALARM_CR_TYPE = hex(2, "pn_io.alarmcr_type", "Kind of alarm channel");
    ALARM_CR_PROPERTIES = hex(4, "pn_io.alarmcr_properties", "Properties of the alarm channel").views(&[
        hex_bits(0xffff_fffc, "pn_io.alarmcr_properties.reserved", "Reserved"),
        hex_bits(2, "pn_io.alarmcr_properties.transport", "Alarms go by UDP"),
        hex_bits(1, "pn_io.alarmcr_properties.priority", "Only the low priority is used"),
    ]);
    RTA_TIMEOUT = dec(2, "pn_io.rta_timeoutfactor", "Time until an alarm is repeated, in steps of 100 ms");
    RTA_RETRIES = dec(2, "pn_io.rta_retries", "How often an alarm is repeated");
    ALARM_REFERENCE = hex(2, "pn_io.localalarmref", "The sender's alarm endpoint");
    MAX_ALARM_LENGTH = dec(2, "pn_io.maxalarmdatalength", "Length of the longest alarm");
    TAG_HIGH = hex(2, "pn_io.alarmcr_tagheaderhigh", "VLAN tag of high-priority alarms");
    TAG_LOW = hex(2, "pn_io.alarmcr_tagheaderlow", "VLAN tag of low-priority alarms");

    MODULE_PROPERTIES = hex(2, "pn_io.module_properties", "Properties of the module");
    SUBMODULE_PROPERTIES = hex(2, "pn_io.submodule_properties", "Properties of the submodule").always().views(&[
        hex_bits(0xffc0, "pn_io.submodule_properties.reserved", "Reserved"),
        hex_bits(0x20, "pn_io.submodule_properties.discard_ioxs", "It has no status bytes"),
        hex_bits(0x10, "pn_io.submodule_properties.reduce_output_submodule_data_length", "Its output is left out"),
        hex_bits(0x08, "pn_io.submodule_properties.reduce_input_submodule_data_length", "Its input is left out"),
        hex_bits(0x04, "pn_io.submodule_properties.shared_input", "Its input is shared"),
        hex_bits(0x03, "pn_io.submodule_properties.type", "0 no data, 1 input, 2 output, 3 both"),
    ]);
    DATA_DESCRIPTION = hex(2, "pn_io.data_description", "Direction").names(&[(1, "Input"), (2, "Output")]).always();
    SUBMODULE_LENGTH = dec(2, "pn_io.submodule_data_length", "Length of the submodule's data").always();
    IOCS_LENGTH = dec(1, "pn_io.length_iocs", "Length of the consumer status");
    IOPS_LENGTH = dec(1, "pn_io.length_iops", "Length of the provider status");
    MODULE_STATE = hex(2, "pn_io.module_state", "How the module differs").always().names(&[
        (0, "no module"), (1, "wrong module"), (2, "proper module"), (3, "substitute"),
    ]);
    SUBMODULE_STATE = hex(2, "pn_io.submodule_state", "How the submodule differs").always().views(&[
        hex_bits(0x8000, "pn_io.submodule_state.format_indicator", "The other bits have their present meaning"),
        hex_bits(0x7800, "pn_io.submodule_state.ident_info", "What was found").names(&[
            (0, "OK"), (1, "Substitute (SU)"), (2, "Wrong (WR)"), (3, "NoSubmodule (NO)"),
        ]),
        hex_bits(0x0780, "pn_io.submodule_state.ar_info", "0 if this connection owns it"),
        hex_bits(0x0040, "pn_io.submodule_state.fault", "It has a fault").aliases(&["pn_io.submodule_state.diag_info"]),
        hex_bits(0x0020, "pn_io.submodule_state.maintenance_demanded", "It demands maintenance"),
        hex_bits(0x0010, "pn_io.submodule_state.maintenance_required", "It requires maintenance"),
        hex_bits(0x0008, "pn_io.submodule_state.advice", "It has advice").aliases(&["pn_io.submodule_state.qualified_info"]),
        hex_bits(0x0007, "pn_io.submodule_state.add_info", "1 if it cannot be taken over"),
    ]);
    DIFFERENCE = text("pn_io.module_diff_text", "Each module or submodule that differs, in words").derived();

    RESERVED = hex(2, "pn_io.reserved16", "Reserved");
    ALARM_SEQUENCE = hex(2, "pn_io.control_alarm_sequence_number", "The plug alarm that this follows");
    COMMAND = hex(2, "pn_io.control_command", "Command of a Control or Release").views(&[
        bits(0x01, "pn_io.control_command.prmend", "PrmEnd"),
        bits(0x02, "pn_io.control_command.applready", "ApplicationReady"),
        bits(0x04, "pn_io.control_command.release", "Release"),
        bits(0x08, "pn_io.control_command.done", "Done"),
        bits(0x10, "pn_io.control_command.ready_for_companion", "Ready for the companion AR"),
        bits(0x20, "pn_io.control_command.ready_for_rt_class3", "Ready for IRT"),
        bits(0x40, "pn_io.control_command.prmbegin", "PrmBegin"),
    ]);
    CONTROL_PROPERTIES = hex(2, "pn_io.control_block_properties", "Properties of the command");
    READY_PROPERTIES = hex(2, "pn_io.control_block_properties.appl_ready", "Properties of ApplicationReady");

    SERVER_OBJECT = uuid("pn_io.parameter_server_objectuuid", "The parameter server's RPC object");
    SERVER_NAME = text("pn_io.parameter_server_station_name", "The parameter server's name");
    RESOLUTION = hex(4, "pn_io.address_resolution_properties", "How to find the multicast provider");
    MCI_TIMEOUT = dec(2, "pn_io.mci_timeout_factor", "Multicast timeout, in steps of 100 ms");
    PROVIDER_NAME = text("pn_io.provider_station_name", "The multicast provider's name");
    LIST_ENTRIES = dec(2, "pn_io.SubmoduleListEntries", "Number of submodules to be parameterised again");
}

#[rustfmt::skip]
const AR_REQUEST: Layout = &[
    Field(REQUESTED_AR_TYPE), Field(AR_UUID), Field(SESSION_KEY), Field(INITIATOR_MAC), Field(INITIATOR_OBJECT),
    Field(AR_PROPERTIES), Field(ACTIVITY_TIMEOUT), Field(INITIATOR_PORT), Counted(NAME_LENGTH, INITIATOR_NAME),
];

const AR_RESPONSE: Layout = &[
    Field(AR_TYPE),
    Field(AR_UUID),
    Field(SESSION_KEY),
    Field(RESPONDER_MAC),
    Field(RESPONDER_PORT),
];

#[rustfmt::skip]
const IOCR_REQUEST: Layout = &[
    Field(IOCR_TYPE), Field(IOCR_REFERENCE), Field(ETHER_TYPE), Field(IOCR_PROPERTIES), Field(DATA_LENGTH),
    Field(FRAME_ID), Field(SEND_CLOCK), Field(REDUCTION_RATIO), Field(PHASE), Field(SEQUENCE), Field(SEND_OFFSET),
    Field(WATCHDOG), Field(DATA_HOLD), Field(TAG), Field(MULTICAST_MAC),
    Each(API_COUNT, &[
        Field(API),
        Each(OBJECT_COUNT, &[Field(SLOT), Field(SUBSLOT), Field(OBJECT_OFFSET)]),
        Each(IOCS_COUNT, &[Field(SLOT), Field(SUBSLOT), Field(IOCS_OFFSET)]),
    ]),
];

#[rustfmt::skip]
const ALARM_CR_REQUEST: Layout = &[
    Field(ALARM_CR_TYPE), Field(ETHER_TYPE), Field(ALARM_CR_PROPERTIES), Field(RTA_TIMEOUT), Field(RTA_RETRIES),
    Field(ALARM_REFERENCE), Field(MAX_ALARM_LENGTH), Field(TAG_HIGH), Field(TAG_LOW),
];

#[rustfmt::skip]
const EXPECTED_MODULE: Layout = &[
    Field(API), Field(SLOT), Field(MODULE), Field(MODULE_PROPERTIES),
    Each(SUBMODULE_COUNT, &[Field(SUBSLOT), Field(SUBMODULE), Custom(submodule_data)]),
];

#[rustfmt::skip]
const DIFFERING_MODULE: Layout = &[
    Field(SLOT), Field(MODULE), Field(MODULE_STATE),
    Each(SUBMODULE_COUNT, &[Field(SUBSLOT), Field(SUBMODULE), Field(SUBMODULE_STATE)]),
];

const CONTROL: &[Layout] =
    &[&[Field(RESERVED), Field(AR_UUID), Field(SESSION_KEY), Field(RESERVED), Custom(command)]];
const PLUG_CONTROL: &[Layout] = &[&[
    Field(RESERVED),
    Field(AR_UUID),
    Field(SESSION_KEY),
    Field(ALARM_SEQUENCE),
    Custom(command),
]];

#[rustfmt::skip]
pub(super) const BLOCKS: &[BlockSpec] = &[
    exact(0x0101, "ARBlockReq", &[AR_REQUEST]),
    exact(0x8101, "ARBlockRes", &[AR_RESPONSE]),
    exact(0x0102, "IOCRBlockReq", &[IOCR_REQUEST]),
    exact(0x8102, "IOCRBlockRes", &[&[Field(IOCR_TYPE), Field(IOCR_REFERENCE), Field(FRAME_ID)]]),
    exact(0x0103, "AlarmCRBlockReq", &[ALARM_CR_REQUEST]),
    exact(0x8103, "AlarmCRBlockRes", &[&[Field(ALARM_CR_TYPE), Field(ALARM_REFERENCE), Field(MAX_ALARM_LENGTH)]]),
    exact(0x0104, "ExpectedSubmoduleBlockReq", &[&[Each(API_COUNT, EXPECTED_MODULE)]]),
    exact(0x8104, "ModuleDiffBlock", &[&[Each(API_COUNT, &[Field(API), Each(MODULE_COUNT, DIFFERING_MODULE)])]]),
    block(0x0105, "PrmServerBlockReq", &[&[Field(SERVER_OBJECT), Gap(4), Field(ACTIVITY_TIMEOUT), Counted(NAME_LENGTH, SERVER_NAME)]]),
    block(0x0106, "MCRBlockReq", &[&[Padded(&[Field(IOCR_REFERENCE), Field(RESOLUTION), Field(MCI_TIMEOUT), Counted(NAME_LENGTH, PROVIDER_NAME)])]]),
    block(0x8106, "ARServerBlockRes", &[&[Padded(&[Counted(NAME_LENGTH, INITIATOR_NAME)])]]),
    block(0x0108, "ARVendorBlockReq", &[&[Gap(2), Field(API)]]),
    block(0x8108, "ARVendorBlockRes", &[&[Gap(2), Field(API)]]),
    block(0x010b, "ARFSUBlock", &[&[Gap(2), Blocks]]),
    exact(0x0110, "PrmEndReq", CONTROL),
    exact(0x8110, "PrmEndRes", CONTROL),
    exact(0x0111, "PlugPrmEndReq", PLUG_CONTROL),
    exact(0x8111, "PlugPrmEndRes", PLUG_CONTROL),
    exact(0x0112, "ApplicationReadyReq", CONTROL),
    exact(0x8112, "ApplicationReadyRes", CONTROL),
    exact(0x0113, "PlugApplicationReadyReq", PLUG_CONTROL),
    exact(0x8113, "PlugApplicationReadyRes", PLUG_CONTROL),
    exact(0x0114, "IODReleaseReq", CONTROL),
    exact(0x8114, "IODReleaseRes", CONTROL),
    exact(0x0116, "ReadyForCompanionReq", CONTROL),
    exact(0x8116, "ReadyForCompanionRes", CONTROL),
    exact(0x0117, "ReadyForRtClass3Req", CONTROL),
    exact(0x8117, "ReadyForRtClass3Res", CONTROL),
    exact(0x0118, "PrmBeginReq", &[&[Gap(2), Field(AR_UUID), Field(SESSION_KEY), Gap(2), Field(COMMAND), Gap(2)]]),
    exact(0x8118, "PrmBeginRes", CONTROL),
    block(0x0119, "SubmoduleListBlock", &[&[Each(LIST_ENTRIES, &[Field(API), Field(SLOT), Field(SUBSLOT)])]]),
];

/// A submodule with input and output has two descriptions; any other has one.
fn submodule_data(c: &mut Cursor, _: &mut BlockState) -> DecodeResult {
    let descriptions = if c.read(SUBMODULE_PROPERTIES)? & 3 == 3 { 2 } else { 1 };
    let fields = [DATA_DESCRIPTION, SUBMODULE_LENGTH, IOCS_LENGTH, IOPS_LENGTH];
    (0..descriptions).try_for_each(|_| c.read_all(&fields))
}

fn command(c: &mut Cursor, _: &mut BlockState) -> DecodeResult {
    let is_ready = c.read(COMMAND)? & 2 != 0;
    c.read_all(&[if is_ready { READY_PROPERTIES } else { CONTROL_PROPERTIES }])
}

/// A Connect request gives the name of its sender.
pub(super) fn claim_name(c: &mut Cursor) {
    let first = |field: FieldRef| c.out.occurrences.iter().find(|found| found.field == field.id);
    let is_request = first(block::TYPE).is_some_and(|kind| kind.raw == u64::from(AR_BLOCK));
    let name = first(INITIATOR_NAME).filter(|name| is_request && !name.location.is_partial);
    if let (Some(name), Some(mac)) = (name, c.out.info.source) {
        let name = c.bytes[name.location.range()].to_vec();
        c.out.claims.push(IdentityClaim::Name { mac, name });
    }
}
