//! The blocks of received calls and responses.

use super::fields::FieldSlice;
use petriwire_wire::build::connect::{
    ALARM_CR_BLOCK, AR_BLOCK, AlarmCr, Ar, Connect, CycleTiming, EXPECTED_SUBMODULE_BLOCK,
    IOCR_BLOCK, IoDirection, Iocr, IocrEntry, MODULE_DIFF_BLOCK, RESPONSE, Submodule,
};
use petriwire_wire::build::rpc;
use petriwire_wire::build::services::{ControlCommand, READ_BLOCK, RecordHeader, WRITE_BLOCK};

pub enum RpcBody {
    Connect(Box<Connect>),
    ConnectResponse(ConnectResponse),
    Control(ControlCommand, Ar),
    Read(RecordHeader),
    /// After the record itself, the parts of a multiple write.
    Write(RecordHeader, Vec<RecordHeader>),
    /// No blocks, or not all that the operation needs.
    Other,
}

/// The values that a device chooses when it accepts a Connect.
pub struct ConnectResponse {
    pub input_frame_id: u16,
    pub output_frame_id: u16,
    pub alarm_endpoint: u16,
    pub modules_differ: bool,
}

pub fn body(fields: FieldSlice, opnum: u16) -> RpcBody {
    let body = match opnum {
        rpc::CONNECT => connect(fields)
            .map(|connect| RpcBody::Connect(Box::new(connect)))
            .or_else(|| accepted(fields).map(RpcBody::ConnectResponse)),
        rpc::CONTROL | rpc::RELEASE => control(fields),
        rpc::READ | rpc::READ_IMPLICIT => {
            fields.blocks(READ_BLOCK).next().and_then(record).map(RpcBody::Read)
        }
        rpc::WRITE => {
            let mut records = fields.blocks(WRITE_BLOCK).filter_map(record);
            records.next().map(|first| RpcBody::Write(first, records.collect()))
        }
        _ => None,
    };
    body.unwrap_or(RpcBody::Other)
}

fn ar(block: FieldSlice) -> Option<Ar> {
    Some(Ar { uuid: block.uuid("pn_io.ar_uuid")?, session_key: block.int("pn_io.session_key")? })
}

fn control(fields: FieldSlice) -> Option<RpcBody> {
    use ControlCommand::{ApplicationReady, PrmEnd, Release};
    [PrmEnd, ApplicationReady, Release].into_iter().find_map(|control| {
        Some(RpcBody::Control(control, ar(fields.blocks(control as u16).next()?)?))
    })
}

fn record(block: FieldSlice) -> Option<RecordHeader> {
    Some(RecordHeader {
        sequence: block.int("pn_io.seq_number")?,
        ar_uuid: block.uuid("pn_io.ar_uuid")?,
        api: block.int("pn_io.api")?,
        slot: block.int("pn_io.slot_nr")?,
        subslot: block.int("pn_io.subslot_nr")?,
        index: block.int("pn_io.index")?,
    })
}

fn iocr_block(fields: FieldSlice, block_type: u16, direction: IoDirection) -> Option<FieldSlice> {
    fields.blocks(block_type).find(|block| block.int("pn_io.iocr_type") == Some(direction as u16))
}

fn accepted(fields: FieldSlice) -> Option<ConnectResponse> {
    let frame_id =
        |direction| iocr_block(fields, RESPONSE | IOCR_BLOCK, direction)?.int("pn_io.frame_id");
    let alarms = fields.blocks(RESPONSE | ALARM_CR_BLOCK).next()?;
    Some(ConnectResponse {
        input_frame_id: frame_id(IoDirection::Input)?,
        output_frame_id: frame_id(IoDirection::Output)?,
        alarm_endpoint: alarms.int("pn_io.localalarmref")?,
        modules_differ: fields.blocks(MODULE_DIFF_BLOCK).next().is_some(),
    })
}

fn connect(fields: FieldSlice) -> Option<Connect> {
    let (head, alarms) = (fields.blocks(AR_BLOCK).next()?, fields.blocks(ALARM_CR_BLOCK).next()?);
    let modules = fields.blocks(EXPECTED_SUBMODULE_BLOCK).flat_map(|b| b.split("pn_io.slot_nr"));
    let submodules = modules
        .flat_map(|module| module.split("pn_io.subslot_nr").map(move |own| submodule(module, own)));
    Some(Connect {
        ar: ar(head)?,
        controller_mac: head.mac("pn_io.cminitiator_mac_add")?,
        controller_object: head.uuid("pn_io.cminitiator_uuid")?,
        controller_name: head.bytes("pn_io.cminitiator_station_name").unwrap_or_default(),
        activity_timeout_factor: head.int("pn_io.cminitiator_activitytimeoutfactor")?,
        input: iocr(fields, IoDirection::Input)?,
        output: iocr(fields, IoDirection::Output)?,
        alarms: AlarmCr {
            kind: alarms.int("pn_io.alarmcr_type")?,
            timeout_factor: alarms.int("pn_io.rta_timeoutfactor")?,
            retries: alarms.int("pn_io.rta_retries")?,
            endpoint: alarms.int("pn_io.localalarmref")?,
        },
        submodules: submodules.collect::<Option<_>>()?,
    })
}

fn iocr(fields: FieldSlice, direction: IoDirection) -> Option<Iocr> {
    let block = iocr_block(fields, IOCR_BLOCK, direction)?;
    let entries = |offset: &str| {
        let entry = |entry: FieldSlice| {
            let (slot, subslot) = (entry.int("pn_io.slot_nr")?, entry.int("pn_io.subslot_nr")?);
            Some(IocrEntry { slot, subslot, offset: entry.int(offset)? })
        };
        block.split("pn_io.slot_nr").filter_map(entry).collect()
    };
    Some(Iocr {
        direction,
        reference: block.int("pn_io.iocr_reference")?,
        frame_id: block.int("pn_io.frame_id")?,
        data_len: block.int("pn_io.data_length")?,
        timing: CycleTiming {
            send_clock_factor: block.int("pn_io.send_clock_factor")?,
            reduction_ratio: block.int("pn_io.reduction_ratio")?,
            data_hold_factor: block.int("pn_io.data_hold_factor")?,
        },
        data: entries("pn_io.io_data_object.frame_offset"),
        consumer_statuses: entries("pn_io.iocs_frame_offset"),
    })
}

fn submodule(module: FieldSlice, own: FieldSlice) -> Option<Submodule> {
    let len = |direction: IoDirection| {
        own.split("pn_io.data_description")
            .find(|data| data.int("pn_io.data_description") == Some(direction as u16))
            .and_then(|data| data.int("pn_io.submodule_data_length"))
    };
    Some(Submodule {
        slot: module.int("pn_io.slot_nr")?,
        subslot: own.int("pn_io.subslot_nr")?,
        module_ident: module.int("pn_io.module_ident_number")?,
        submodule_ident: own.int("pn_io.submodule_ident_number")?,
        input_len: len(IoDirection::Input).unwrap_or(0),
        output_len: len(IoDirection::Output).unwrap_or(0),
    })
}
