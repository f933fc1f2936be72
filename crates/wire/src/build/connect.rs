//! The blocks of a Connect request and of its response.

use super::{Mac, Uuid, Writer};
use crate::traffic_class::ether_type::PROFINET;

pub const AR_BLOCK: u16 = 0x0101;
pub const IOCR_BLOCK: u16 = 0x0102;
pub const ALARM_CR_BLOCK: u16 = 0x0103;
pub const EXPECTED_SUBMODULE_BLOCK: u16 = 0x0104;
pub const MODULE_DIFF_BLOCK: u16 = 0x8104;
/// Added to a request block's type, it gives that of the response block.
pub const RESPONSE: u16 = 0x8000;

/// In a request: the device is to choose the frame ID.
pub const ANY_FRAME_ID: u16 = 0xffff;
pub const MIN_DATA_LEN: u16 = 40;
const SINGLE_AR: u16 = 1;
const MAX_ALARM_LEN: u16 = 200;
const API: u32 = 0;

/// Names one application relation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ar {
    pub uuid: Uuid,
    pub session_key: u16,
}

/// Inputs go from the device to the controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IoDirection {
    Input = 1,
    Output = 2,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Submodule {
    pub slot: u16,
    pub subslot: u16,
    pub module_ident: u32,
    pub submodule_ident: u32,
    pub input_len: u16,
    pub output_len: u16,
}

impl Submodule {
    /// The length of its data, if it provides any that way. One without data counts as an input.
    pub fn provides(&self, direction: IoDirection) -> Option<u16> {
        match direction {
            IoDirection::Input => {
                (self.input_len > 0 || self.output_len == 0).then_some(self.input_len)
            }
            IoDirection::Output => (self.output_len > 0).then_some(self.output_len),
        }
    }

    pub fn is_at(&self, slot: u16, subslot: u16) -> bool {
        (self.slot, self.subslot) == (slot, subslot)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CycleTiming {
    pub send_clock_factor: u16,
    pub reduction_ratio: u16,
    pub data_hold_factor: u16,
}

impl CycleTiming {
    /// The longest data-hold time that PROFINET allows, in nanoseconds.
    pub const MAX_DATA_HOLD: i64 = 1_920_000_000;

    /// In nanoseconds.
    pub fn cycle(self) -> i64 {
        i64::from(self.send_clock_factor) * i64::from(self.reduction_ratio) * 31_250
    }

    /// In nanoseconds.
    pub fn data_hold(self) -> i64 {
        self.cycle().saturating_mul(self.data_hold_factor.into())
    }
}

/// Where a submodule's data, or its consumer status, lies in a cyclic frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IocrEntry {
    pub slot: u16,
    pub subslot: u16,
    pub offset: u16,
}

/// One direction of the cyclic data.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Iocr {
    pub direction: IoDirection,
    pub reference: u16,
    pub frame_id: u16,
    pub data_len: u16,
    pub timing: CycleTiming,
    pub data: Vec<IocrEntry>,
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
        let entry = |to: Writer, at: &IocrEntry| to.u16(at.slot).u16(at.subslot).u16(at.offset);
        let head = Writer::new().u16(self.direction as u16).u16(self.reference).u16(PROFINET);
        let frame = head.u32(RT_CLASS_2).u16(self.data_len).u16(self.frame_id);
        let clock = frame.u16(send_clock_factor).u16(reduction_ratio).u16(PHASE).u16(0);
        let watchdog = clock.u32(AS_SOON_AS_POSSIBLE).u16(data_hold_factor).u16(data_hold_factor);
        let api = watchdog.u16(0xc000).bytes(&[0; 6]).u16(1).u32(API);
        api.list(&self.data, entry).list(&self.consumer_statuses, entry).into_block(IOCR_BLOCK)
    }

    fn response_block(&self) -> Vec<u8> {
        let body = Writer::new().u16(self.direction as u16).u16(self.reference).u16(self.frame_id);
        body.into_block(RESPONSE | IOCR_BLOCK)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AlarmCr {
    /// 1 is the only valid type.
    pub kind: u16,
    /// In units of 100 ms.
    pub timeout_factor: u16,
    pub retries: u16,
    /// The controller's end.
    pub endpoint: u16,
}

/// What a controller asks for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Connect {
    pub ar: Ar,
    pub controller_mac: Mac,
    pub controller_object: Uuid,
    pub controller_name: Vec<u8>,
    /// How long the device waits for the next call of the start-up, in units of 100 ms.
    pub activity_timeout_factor: u16,
    pub input: Iocr,
    pub output: Iocr,
    pub alarms: AlarmCr,
    /// Those of one slot stand together.
    pub submodules: Vec<Submodule>,
}

impl Connect {
    pub fn request_blocks(&self) -> Vec<u8> {
        const ACTIVE_AND_PARAMETERISED_BY_CONTROLLER: u32 = 0x11;
        let ar = self.ar_head().bytes(&self.controller_mac).bytes(&self.controller_object);
        let ar = ar.u32(ACTIVE_AND_PARAMETERISED_BY_CONTROLLER).u16(self.activity_timeout_factor);
        let AlarmCr { kind, timeout_factor, retries, endpoint } = self.alarms;
        let alarms = Writer::new().u16(kind).u16(PROFINET).u32(0).u16(timeout_factor).u16(retries);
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

    /// Accepts the request, with the frame IDs that it holds now. `plugged` is what the device has.
    pub fn response_blocks(&self, device: Mac, endpoint: u16, plugged: &[Submodule]) -> Vec<u8> {
        let alarms = Writer::new().u16(self.alarms.kind).u16(endpoint).u16(MAX_ALARM_LEN);
        [
            self.ar_head().bytes(&device).u16(PROFINET).into_block(RESPONSE | AR_BLOCK),
            self.input.response_block(),
            self.output.response_block(),
            alarms.into_block(RESPONSE | ALARM_CR_BLOCK),
            module_diff(&self.submodules, plugged),
        ]
        .concat()
    }

    fn ar_head(&self) -> Writer {
        Writer::new().u16(SINGLE_AR).bytes(&self.ar.uuid).u16(self.ar.session_key)
    }
}

fn modules(submodules: &[Submodule]) -> impl Iterator<Item = &[Submodule]> {
    submodules.chunk_by(|a, b| a.slot == b.slot)
}

fn expected_module(module: &[Submodule]) -> Vec<u8> {
    let head = Writer::new().u16(1).u32(API).u16(module[0].slot).u32(module[0].module_ident).u16(0);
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
    let body = Writer::new().u16(1).u32(API).list(&modules, |to, module| {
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
