//! Alarms, and the diagnosis that they and records report.

use super::block::LayoutItem::{Custom, Each, Field, Gap};
use super::block::{
    self, API, AR_UUID, BlockSpec, BlockState, Layout, MODULE, SLOT, SUBMODULE, SUBSLOT, block,
    exact,
};
use super::status;
use crate::protocols::prelude::*;

const CHANNEL: u64 = 0x8000;
const EXTENDED: u64 = 0x8002;
const QUALIFIED: u64 = 0x8003;
const MAINTENANCE: u64 = 0x8100;

fields! { Often in super::BLOCK_TRAFFIC;
    ALARM_TYPE = hex(2, "pn_io.alarm_type", "Kind of alarm").always().names(&[
        (1, "Diagnosis"), (2, "Process"), (3, "Pull"), (4, "Plug"), (5, "Status"), (6, "Update"), (7, "Redundancy"),
        (8, "Controlled by supervisor"), (9, "Released"), (10, "Plug wrong submodule"), (11, "Return of submodule"),
        (12, "Diagnosis disappears"), (13, "Multicast communication mismatch notification"),
        (14, "Port data change notification"), (15, "Sync data changed notification"),
        (16, "Isochronous mode problem notification"), (17, "Network component problem notification"),
        (18, "Time data changed notification"), (19, "Dynamic Frame Packing problem notification"),
        (30, "Upload and retrieval notification"), (31, "Pull module"),
    ]);
    SPECIFIER = word(2, &[
        hex_bits(0x07ff, "pn_io.alarm_specifier.sequence", "Sequence number of the alarm"),
        hex_bits(0x0800, "pn_io.alarm_specifier.channel", "A channel has a diagnosis"),
        hex_bits(0x1000, "pn_io.alarm_specifier.manufacturer", "There is a diagnosis of the maker's own"),
        hex_bits(0x2000, "pn_io.alarm_specifier.submodule", "The submodule has a fault"),
        hex_bits(0x8000, "pn_io.alarm_specifier.ardiagnosis", "Some submodule of the connection has a fault"),
    ]);
    STRUCTURE = hex(2, "pn_io.user_structure_identifier", "How what follows is laid out").names(&[
        (0x8000, "ChannelDiagnosis"), (0x8001, "Multiple"), (0x8002, "ExtChannelDiagnosis"),
        (0x8003, "QualifiedChannelDiagnosis"), (0x8100, "Maintenance"),
    ]);
    VENDOR_STRUCTURE = hex(2, "pn_io.user_structure_identifier_manf", "How the maker's own diagnosis in a record is laid out");
    DATA = bytes("pn_io.alarm_data", "The part of an alarm or diagnosis that its maker defines");
    CHANNEL_NUMBER = hex(2, "pn_io.channel_number", "Channel; 0x8000 is the whole submodule");
    PROPERTIES = hex(2, "pn_io.channel_properties", "Properties of the channel").views(&[
        hex_bits(0xe000, "pn_io.channel_properties.direction", "1 input, 2 output, 3 both"),
        hex_bits(0x1800, "pn_io.channel_properties.specifier", "1 appears, 2 disappears, 3 disappears but others stay"),
        hex_bits(0x0600, "pn_io.channel_properties.maintenance", "0 fault, 1 maintenance required, 2 demanded"),
        hex_bits(0x0100, "pn_io.channel_properties.accumulative", "It is about a group of channels"),
        hex_bits(0x00ff, "pn_io.channel_properties.type", "Width of the channel"),
    ]);
    ERROR = hex(2, "pn_io.channel_error_type", "What is wrong with the channel").names(&[
        (1, "short circuit"), (2, "Undervoltage"), (3, "Overvoltage"), (4, "Overload"), (5, "Overtemperature"),
        (6, "line break"), (7, "upper limit value exceeded"), (8, "lower limit value exceeded"), (9, "Error"),
        (0x10, "Parameterization fault"), (0x11, "Power supply fault"), (0x8000, "Data transmission impossible"),
        (0x8001, "Remote mismatch"), (0x8002, "Media redundancy mismatch"), (0x8003, "Sync mismatch"),
    ]);
    DETAIL = hex(2, "pn_io.ext_channel_error_type", "Detail of any other error");
    DETAIL_0 = hex(2, "pn_io.ext_channel_error_type0", "Detail of an error below 0x7fff");
    DETAIL_8000 = hex(2, "pn_io.ext_channel_error_type0800", "Detail of error 0x8000");
    DETAIL_8001 = hex(2, "pn_io.ext_channel_error_type8001", "Detail of error 0x8001");
    DETAIL_8002 = hex(2, "pn_io.ext_channel_error_type8002", "Detail of error 0x8002");
    DETAIL_8003 = hex(2, "pn_io.ext_channel_error_type8003", "Detail of error 0x8003");
    DETAIL_8004 = hex(2, "pn_io.ext_channel_error_type8004", "Detail of error 0x8004");
    DETAIL_8005 = hex(2, "pn_io.ext_channel_error_type8005", "Detail of error 0x8005");
    DETAIL_8007 = hex(2, "pn_io.ext_channel_error_type8007", "Detail of error 0x8007");
    DETAIL_8008 = hex(2, "pn_io.ext_channel_error_type8008", "Detail of error 0x8008");
    DETAIL_800A = hex(2, "pn_io.ext_channel_error_type800A", "Detail of error 0x800a");
    DETAIL_800B = hex(2, "pn_io.ext_channel_error_type800B", "Detail of error 0x800b");
    DETAIL_800C = hex(2, "pn_io.ext_channel_error_type800C", "Detail of error 0x800c");
    DETAIL_8010 = hex(2, "pn_io.ext_channel_error_type8010", "Detail of error 0x8010");
    DETAIL_VALUE = hex(4, "pn_io.ext_channel_add_value", "A value that goes with the detail");
    QUALIFIER = hex(4, "pn_io.qualified_channel_qualifier", "Severity of the diagnosis");
    MAINTENANCE_STATUS = hex(4, "pn_io.maintenance_status", "Need for maintenance").views(&[
        hex_bits(2, "pn_io.maintenance_status_demanded", "Maintenance is demanded"),
        hex_bits(1, "pn_io.maintenance_status_required", "Maintenance is required"),
    ]);
    NOW = dec(8, "pn_io.actual_local_time_stamp", "The device's clock when its log was read");
    LOG_COUNT = dec(2, "pn_io.number_of_log_entries", "Number of log entries");
    LOG_TIME = dec(8, "pn_io.local_time_stamp", "The device's clock at a log entry");
    LOG_DETAIL = dec(4, "pn_io.entry_detail", "Detail of a log entry");
}

#[rustfmt::skip]
const NOTIFICATION: &[Layout] = &[&[
    Field(ALARM_TYPE), Field(API), Field(SLOT), Field(SUBSLOT), Field(MODULE), Field(SUBMODULE), Field(SPECIFIER), Custom(structures),
]];

const ACKNOWLEDGEMENT: &[Layout] = &[&[
    Field(ALARM_TYPE),
    Field(API),
    Field(SLOT),
    Field(SUBSLOT),
    Field(SPECIFIER),
    Custom(|c, _| status::decode(c)),
]];

#[rustfmt::skip]
pub(super) const ALARM_BLOCKS: &[BlockSpec] = &[
    block(0x0001, "AlarmNotificationHigh", NOTIFICATION),
    block(0x0002, "AlarmNotificationLow", NOTIFICATION),
    exact(0x8001, "AlarmAckHigh", ACKNOWLEDGEMENT),
    exact(0x8002, "AlarmAckLow", ACKNOWLEDGEMENT),
    block(0x0f00, "MaintenanceItem", &[&[Gap(2), Field(MAINTENANCE_STATUS)]]),
];

#[rustfmt::skip]
pub(super) const BLOCKS: &[BlockSpec] = &[
    block(0x0010, "DiagnosisData", &[
        &[Field(SLOT), Field(SUBSLOT), Field(CHANNEL_NUMBER), Field(PROPERTIES), Custom(structures)],
        &[Field(API), Field(SLOT), Field(SUBSLOT), Field(CHANNEL_NUMBER), Field(PROPERTIES), Custom(structures)],
    ]),
    block(0x0019, "LogData", &[&[
        Field(NOW),
        Each(LOG_COUNT, &[Field(LOG_TIME), Field(AR_UUID), Custom(|c, _| status::decode(c)), Field(LOG_DETAIL)]),
    ]]),
];

/// An identifier, then as many structures of that kind as there is room for.
fn structures(c: &mut Cursor, state: &mut BlockState) -> DecodeResult {
    while c.remaining() >= 2 {
        let is_vendor_specific = !state.is_alarm && c.peek::<1>()? < [0x80];
        let (structure, len) =
            match c.read(if is_vendor_specific { VENDOR_STRUCTURE } else { STRUCTURE })? {
                CHANNEL => (CHANNEL, 6),
                EXTENDED => (EXTENDED, 12),
                QUALIFIED => (QUALIFIED, 16),
                MAINTENANCE => {
                    state.inner(c).and_then(|mut inner| block::decode_one(c, &mut inner))?;
                    continue;
                }
                _ => return c.read_variable(DATA, c.remaining()).map(drop),
            };
        while c.remaining() >= len {
            channel(c, structure)?;
        }
        break;
    }
    Ok(())
}

fn channel(c: &mut Cursor, structure: u64) -> DecodeResult {
    c.read_all(&[CHANNEL_NUMBER, PROPERTIES])?;
    let detail = detail_of(c.read(ERROR)?);
    match structure {
        EXTENDED => c.read_all(&[detail, DETAIL_VALUE]),
        QUALIFIED => c.read_all(&[detail, DETAIL_VALUE, QUALIFIER]),
        _ => Ok(()),
    }
}

fn detail_of(error: u64) -> FieldRef {
    match error {
        ..=0x7ffe => DETAIL_0,
        0x8000 => DETAIL_8000,
        0x8001 => DETAIL_8001,
        0x8002 => DETAIL_8002,
        0x8003 => DETAIL_8003,
        0x8004 => DETAIL_8004,
        0x8005 => DETAIL_8005,
        0x8007 => DETAIL_8007,
        0x8008 => DETAIL_8008,
        0x800a => DETAIL_800A,
        0x800b => DETAIL_800B,
        0x800c => DETAIL_800C,
        0x8010 => DETAIL_8010,
        _ => DETAIL,
    }
}

pub(super) fn alarm_summary(packet: &Packet) -> Option<String> {
    let what = packet.value_name(ALARM_TYPE)?;
    let what = format!("{what}, slot {}/{:#x}", packet.number(SLOT)?, packet.number(SUBSLOT)?);
    Some(match status::summary(packet) {
        Some(status) => format!("AlarmAck: {what}, {status}"),
        None => format!("Alarm: {what}"),
    })
}
