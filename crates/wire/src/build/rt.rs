//! Real-time frames: cyclic data and alarms.

use super::connect::{RESPONSE, Submodule};
use super::link::ethernet;
use super::{BlockWriter, Mac, OK};
use crate::traffic_class::ether_type::PROFINET;

/// The data status of a healthy provider: primary, valid, running, no problem.
pub const HEALTHY: u8 = 0x35;
/// A good provider or consumer status.
pub const GOOD: u8 = 0x80;

/// A cyclic frame with VLAN priority 6. Pad `data` to 40 bytes first. `counter` is in units of
/// 31.25 µs, and `status` is the data status.
pub fn cyclic(from: Mac, to: Mac, frame_id: u16, data: &[u8], counter: u16, status: u8) -> Vec<u8> {
    let payload = BlockWriter::new().u16(frame_id).bytes(data).u16(counter).u8(status).u8(0);
    ethernet(from, to, Some(6), PROFINET, &payload.0)
}

/// The priority of an alarm. The value is the frame ID.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Priority {
    /// Sent with VLAN priority 6; used for process alarms.
    High = 0xfc01,
    /// Sent with VLAN priority 5; used for diagnosis and aborts.
    Low = 0xfe01,
}

/// The PDU type of an alarm frame (real-time acyclic, RTA).
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::FromRepr)]
pub enum RtaKind {
    /// Carries a notification or its AlarmAck.
    Data = 1,
    /// Confirms that a data frame arrived.
    Ack = 3,
    /// Aborts the connection; its body is a status.
    Error = 4,
}

/// The header of an alarm frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rta {
    /// Each priority has its own sequence numbers.
    pub priority: Priority,
    /// Only a data frame requests an acknowledgement.
    pub kind: RtaKind,
    /// The receiver's alarm endpoint, from the Connect.
    pub to_endpoint: u16,
    /// The sender's alarm endpoint, from the Connect.
    pub from_endpoint: u16,
    /// The number of this data frame. The first is 0xffff, the second 0.
    pub send_sequence: u16,
    /// The number of the last data frame received; 0xfffe before the first.
    pub ack_sequence: u16,
}

impl Rta {
    /// The whole frame. `body` is a block, a status or empty, as `kind` requires.
    pub fn frame(&self, from: Mac, to: Mac, body: &[u8]) -> Vec<u8> {
        const VERSION: u8 = 0x10;
        const WINDOW: u8 = 1;
        let wants_ack = u8::from(self.kind == RtaKind::Data) << 4;
        let payload = BlockWriter::new()
            .u16(self.priority as u16)
            .u16(self.to_endpoint)
            .u16(self.from_endpoint)
            .bytes(&[VERSION | self.kind as u8, wants_ack | WINDOW])
            .u16(self.send_sequence)
            .u16(self.ack_sequence)
            .sized(body);
        let tag = if self.priority == Priority::High { 6 } else { 5 };
        ethernet(from, to, Some(tag), PROFINET, &payload.0)
    }
}

/// What a notification and its AlarmAck have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Alarm {
    /// Decides the block type.
    pub priority: Priority,
    /// The alarm type, as in `pn_io.alarm_type`.
    pub kind: u16,
    /// The API of the submodule that raises the alarm.
    pub api: u32,
    /// Its slot.
    pub slot: u16,
    /// Its subslot.
    pub subslot: u16,
    /// The alarm's sequence number in the low 11 bits, and diagnosis flags above them.
    pub specifier: u16,
}

impl Alarm {
    /// A process alarm, which leaves no diagnosis behind. `number` counts the alarms.
    pub fn process(source: &Submodule, number: u16) -> Self {
        let (slot, subslot, specifier) = (source.slot, source.subslot, number & 0x07ff);
        Self { priority: Priority::High, kind: 2, api: 0, slot, subslot, specifier }
    }

    /// The AlarmNotification block, with the ident numbers of `source`.
    pub fn notification_block(&self, source: &Submodule) -> Vec<u8> {
        let body = self.head().u32(source.module_ident).u32(source.submodule_ident);
        body.u16(self.specifier).into_block(self.block_type())
    }

    /// The AlarmAck block that accepts this alarm.
    pub fn ack_block(&self) -> Vec<u8> {
        self.head().u16(self.specifier).bytes(&OK).into_block(RESPONSE | self.block_type())
    }

    fn head(&self) -> BlockWriter {
        BlockWriter::new().u16(self.kind).u32(self.api).u16(self.slot).u16(self.subslot)
    }

    fn block_type(&self) -> u16 {
        if self.priority == Priority::High { 1 } else { 2 }
    }
}
