//! The blocks of a Connect request and of its response.

use super::{BlockWriter, Mac, Uuid};
use crate::traffic_class::ether_type::PROFINET;

/// The block type of ARBlockReq.
pub const AR_BLOCK: u16 = 0x0101;
/// The block type of IOCRBlockReq.
pub const IOCR_BLOCK: u16 = 0x0102;
/// The block type of AlarmCRBlockReq.
pub const ALARM_CR_BLOCK: u16 = 0x0103;
/// The block type of ExpectedSubmoduleBlockReq.
pub const EXPECTED_SUBMODULE_BLOCK: u16 = 0x0104;
/// The block type of ModuleDiffBlock.
pub const MODULE_DIFF_BLOCK: u16 = 0x8104;
/// Added to a request block's type, it gives that of the response block.
pub const RESPONSE: u16 = 0x8000;

/// In a request: the device is to choose the frame ID.
pub const ANY_FRAME_ID: u16 = 0xffff;
/// Cyclic data is padded to this many bytes.
pub const MIN_DATA_LEN: u16 = 40;
const SINGLE_AR: u16 = 1;
const MAX_ALARM_LEN: u16 = 200;
const API: u32 = 0;

/// Identifies an application relation (AR), which is a PROFINET connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ar {
    /// Chosen by the controller.
    pub uuid: Uuid,
    /// The controller increases it for each new attempt.
    pub session_key: u16,
}

/// The direction of cyclic data. The value is the IOCR type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IoDirection {
    /// From the device to the controller.
    Input = 1,
    /// From the controller to the device.
    Output = 2,
}

/// A submodule in API 0, as it is expected or plugged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Submodule {
    /// Slot 0 is the device access point.
    pub slot: u16,
    /// From 0x8000 on, the interface and its ports.
    pub subslot: u16,
    /// The module's type, as in the GSDML file.
    pub module_ident: u32,
    /// The submodule's type, as in the GSDML file.
    pub submodule_ident: u32,
    /// In bytes, without the status.
    pub input_len: u16,
    /// In bytes, without the status.
    pub output_len: u16,
}

impl Submodule {
    /// The length of its data in this direction; `None` if it has none. A submodule without any
    /// data counts as an input of length 0.
    pub fn provides(&self, direction: IoDirection) -> Option<u16> {
        match direction {
            IoDirection::Input => {
                (self.input_len > 0 || self.output_len == 0).then_some(self.input_len)
            }
            IoDirection::Output => (self.output_len > 0).then_some(self.output_len),
        }
    }

    /// True if it has this address.
    pub fn is_at(&self, slot: u16, subslot: u16) -> bool {
        (self.slot, self.subslot) == (slot, subslot)
    }
}

/// The timing of cyclic data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CycleTiming {
    /// In units of 31.25 µs.
    pub send_clock_factor: u16,
    /// Send clocks per cycle.
    pub reduction_ratio: u16,
    /// Cycles without data until the consumer aborts.
    pub data_hold_factor: u16,
}

impl CycleTiming {
    /// The longest data-hold time that PROFINET allows, in nanoseconds.
    pub const MAX_DATA_HOLD: i64 = 1_920_000_000;

    /// The cycle time in nanoseconds.
    pub fn cycle(self) -> i64 {
        i64::from(self.send_clock_factor) * i64::from(self.reduction_ratio) * 31_250
    }

    /// The data-hold time in nanoseconds.
    pub fn data_hold(self) -> i64 {
        self.cycle().saturating_mul(self.data_hold_factor.into())
    }
}

/// The position of a submodule's data, or of its consumer status, in a cyclic frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IocrEntry {
    /// The submodule's slot.
    pub slot: u16,
    /// The submodule's subslot.
    pub subslot: u16,
    /// In bytes, counted from after the frame ID.
    pub offset: u16,
}

/// An IO communication relation (IOCR): one direction of the cyclic data.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Iocr {
    /// Also decides the IOCR type.
    pub direction: IoDirection,
    /// Pairs the request block with its response block.
    pub reference: u16,
    /// May be [`ANY_FRAME_ID`] in a request.
    pub frame_id: u16,
    /// In bytes, with all statuses and padding; at least [`MIN_DATA_LEN`].
    pub data_len: u16,
    /// The watchdog factor is set equal to the data-hold factor.
    pub timing: CycleTiming,
    /// The data objects. Each is followed by its provider status.
    pub data: Vec<IocrEntry>,
    /// One byte each, about data in the opposite direction.
    pub consumer_statuses: Vec<IocrEntry>,
}

impl Iocr {
    /// Lays the submodules out without gaps: data and provider statuses, then consumer statuses.
    pub fn packed(direction: IoDirection, submodules: &[Submodule], timing: CycleTiming) -> Self {
        let (opposite, frame_id) = match direction {
            IoDirection::Input => (IoDirection::Output, 0x8000),
            IoDirection::Output => (IoDirection::Input, ANY_FRAME_ID),
        };
        let mut end = 0;
        let mut entry = |submodule: &Submodule, len: u16| {
            let offset = end;
            end += len + 1;
            IocrEntry { slot: submodule.slot, subslot: submodule.subslot, offset }
        };
        let all = submodules.iter();
        let data = all.clone().filter_map(|s| Some(entry(s, s.provides(direction)?))).collect();
        let consumer_statuses =
            all.filter(|s| s.provides(opposite).is_some()).map(|s| entry(s, 0)).collect();
        let (reference, data_len) = (direction as u16, end.max(MIN_DATA_LEN));
        Self { direction, reference, frame_id, data_len, timing, data, consumer_statuses }
    }

    fn request_block(&self) -> Vec<u8> {
        const RT_CLASS_2: u32 = 2;
        const PHASE: u16 = 1;
        const AS_SOON_AS_POSSIBLE: u32 = u32::MAX;
        let CycleTiming { send_clock_factor, reduction_ratio, data_hold_factor } = self.timing;
        let entry =
            |to: BlockWriter, at: &IocrEntry| to.u16(at.slot).u16(at.subslot).u16(at.offset);
        let head = BlockWriter::new().u16(self.direction as u16).u16(self.reference).u16(PROFINET);
        let frame = head.u32(RT_CLASS_2).u16(self.data_len).u16(self.frame_id);
        let clock = frame.u16(send_clock_factor).u16(reduction_ratio).u16(PHASE).u16(0);
        let watchdog = clock.u32(AS_SOON_AS_POSSIBLE).u16(data_hold_factor).u16(data_hold_factor);
        let api = watchdog.u16(0xc000).bytes(&[0; 6]).u16(1).u32(API);
        api.list(&self.data, entry).list(&self.consumer_statuses, entry).into_block(IOCR_BLOCK)
    }

    fn response_block(&self) -> Vec<u8> {
        let body =
            BlockWriter::new().u16(self.direction as u16).u16(self.reference).u16(self.frame_id);
        body.into_block(RESPONSE | IOCR_BLOCK)
    }
}

/// The settings of the alarm channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AlarmCr {
    /// 1 is the only valid type.
    pub kind: u16,
    /// The time until an alarm frame is repeated, in units of 100 ms.
    pub timeout_factor: u16,
    /// How often an alarm frame is repeated; PROFINET allows 3 to 15.
    pub retries: u16,
    /// The controller's alarm endpoint.
    pub endpoint: u16,
}

/// The content of a Connect request.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Connect {
    /// The connection to open.
    pub ar: Ar,
    /// Where the device sends cyclic data and alarms.
    pub controller_mac: Mac,
    /// The RPC object that the device calls; see [`rpc::object`](super::rpc::object).
    pub controller_object: Uuid,
    /// The controller's station name.
    pub controller_name: Vec<u8>,
    /// How long the device waits for the next call of the start-up, in units of 100 ms.
    pub activity_timeout_factor: u16,
    /// Cyclic data from the device.
    pub input: Iocr,
    /// Cyclic data to the device.
    pub output: Iocr,
    /// The same for both alarm priorities.
    pub alarms: AlarmCr,
    /// The expected submodules. Those of one slot must be adjacent.
    pub submodules: Vec<Submodule>,
}

impl Connect {
    /// The blocks for [`Call::request`](super::rpc::Call::request).
    pub fn request_blocks(&self) -> Vec<u8> {
        const ACTIVE_AND_PARAMETERISED_BY_CONTROLLER: u32 = 0x11;
        let ar = self.ar_head().bytes(&self.controller_mac).bytes(&self.controller_object);
        let ar = ar.u32(ACTIVE_AND_PARAMETERISED_BY_CONTROLLER).u16(self.activity_timeout_factor);
        let AlarmCr { kind, timeout_factor, retries, endpoint } = self.alarms;
        let alarms =
            BlockWriter::new().u16(kind).u16(PROFINET).u32(0).u16(timeout_factor).u16(retries);
        let alarms = alarms.u16(endpoint).u16(MAX_ALARM_LEN).u16(0xc000).u16(0xa000);
        let mut blocks = vec![
            ar.u16(PROFINET).sized(&self.controller_name).into_block(AR_BLOCK),
            self.input.request_block(),
            self.output.request_block(),
            alarms.into_block(ALARM_CR_BLOCK),
        ];
        blocks.extend(modules(&self.submodules).map(expected_module));
        blocks.concat()
    }

    /// The blocks of a response that accepts the request with its current frame IDs. `endpoint` is
    /// the device's alarm endpoint, and `plugged` is what the device has.
    pub fn response_blocks(&self, device: Mac, endpoint: u16, plugged: &[Submodule]) -> Vec<u8> {
        let alarms = BlockWriter::new().u16(self.alarms.kind).u16(endpoint).u16(MAX_ALARM_LEN);
        [
            self.ar_head().bytes(&device).u16(PROFINET).into_block(RESPONSE | AR_BLOCK),
            self.input.response_block(),
            self.output.response_block(),
            alarms.into_block(RESPONSE | ALARM_CR_BLOCK),
            module_diff(&self.submodules, plugged),
        ]
        .concat()
    }

    fn ar_head(&self) -> BlockWriter {
        BlockWriter::new().u16(SINGLE_AR).bytes(&self.ar.uuid).u16(self.ar.session_key)
    }
}

fn modules(submodules: &[Submodule]) -> impl Iterator<Item = &[Submodule]> {
    submodules.chunk_by(|a, b| a.slot == b.slot)
}

fn expected_module(module: &[Submodule]) -> Vec<u8> {
    let head =
        BlockWriter::new().u16(1).u32(API).u16(module[0].slot).u32(module[0].module_ident).u16(0);
    let body = head.list(module, |to, submodule| {
        let kind = u16::from(submodule.input_len > 0) | u16::from(submodule.output_len > 0) << 1;
        let mut to = to.u16(submodule.subslot).u32(submodule.submodule_ident).u16(kind);
        for direction in [IoDirection::Input, IoDirection::Output] {
            if let Some(len) = submodule.provides(direction) {
                to = to.u16(direction as u16).u16(len).u8(1).u8(1);
            }
        }
        to
    });
    body.into_block(EXPECTED_SUBMODULE_BLOCK)
}

/// The ModuleDiff block; nothing if all that is expected is plugged.
pub fn module_diff(expected: &[Submodule], plugged: &[Submodule]) -> Vec<u8> {
    const NO_MODULE: u16 = 0;
    const WRONG_MODULE: u16 = 1;
    const PROPER_MODULE: u16 = 2;
    const WRONG_SUBMODULE: u16 = 0x9000;
    const NO_SUBMODULE: u16 = 0x9800;
    let missing: Vec<_> = expected.iter().filter(|s| !plugged.contains(s)).copied().collect();
    if missing.is_empty() {
        return Vec::new();
    }
    let modules: Vec<_> = modules(&missing).collect();
    let body = BlockWriter::new().u16(1).u32(API).list(&modules, |to, module| {
        let Submodule { slot, module_ident, .. } = module[0];
        let Some(actual) = plugged.iter().find(|actual| actual.slot == slot) else {
            return to.u16(slot).u32(0).u16(NO_MODULE).u16(0);
        };
        let state = if actual.module_ident == module_ident { PROPER_MODULE } else { WRONG_MODULE };
        to.u16(slot).u32(actual.module_ident).u16(state).list(module, |to, expected| {
            let to = to.u16(expected.subslot);
            match plugged.iter().find(|actual| actual.is_at(slot, expected.subslot)) {
                Some(actual) => to.u32(actual.submodule_ident).u16(WRONG_SUBMODULE),
                None => to.u32(0).u16(NO_SUBMODULE),
            }
        })
    });
    body.into_block(MODULE_DIFF_BLOCK)
}
