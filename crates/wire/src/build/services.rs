//! The blocks of the calls after Connect: Read, Write, Control and Release.

use super::connect::{Ar, RESPONSE};
use super::{OK, PnioStatus, Uuid, Writer};

pub const WRITE_BLOCK: u16 = 0x0008;
pub const READ_BLOCK: u16 = 0x0009;

/// Its value is the type of its request block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ControlCommand {
    PrmEnd = 0x0110,
    ApplicationReady = 0x0112,
    Release = 0x0114,
}

impl ControlCommand {
    pub fn request_block(self, ar: Ar) -> Vec<u8> {
        let command = match self {
            Self::PrmEnd => 1,
            Self::ApplicationReady => 2,
            Self::Release => 4,
        };
        control_block(self as u16, ar, command)
    }

    pub fn response_block(self, ar: Ar) -> Vec<u8> {
        const DONE: u16 = 8;
        control_block(RESPONSE | self as u16, ar, DONE)
    }
}

fn control_block(block_type: u16, ar: Ar, command: u16) -> Vec<u8> {
    let body = Writer::new().u16(0).bytes(&ar.uuid).u16(ar.session_key);
    body.u16(0).u16(command).u16(0).into_block(block_type)
}

/// Which record is read or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RecordHeader {
    pub sequence: u16,
    /// All zero in an implicit read.
    pub ar_uuid: Uuid,
    pub api: u32,
    pub slot: u16,
    pub subslot: u16,
    pub index: u16,
}

impl RecordHeader {
    pub fn write_request(&self, data: &[u8]) -> Vec<u8> {
        [&self.header(WRITE_BLOCK, data.len(), OK), data].concat()
    }

    /// `nested` holds the responses to the parts of a multiple write.
    pub fn write_response(&self, status: PnioStatus, nested: &[u8]) -> Vec<u8> {
        [&self.header(RESPONSE | WRITE_BLOCK, nested.len(), status), nested].concat()
    }

    pub fn read_request(&self, max_len: usize) -> Vec<u8> {
        self.header(READ_BLOCK, max_len, OK)
    }

    pub fn read_response(&self, data: &[u8]) -> Vec<u8> {
        [&self.header(RESPONSE | READ_BLOCK, data.len(), OK), data].concat()
    }

    /// All but the response to a Write have padding where `status` goes.
    fn header(&self, block_type: u16, data_len: usize, status: PnioStatus) -> Vec<u8> {
        let entry = Writer::new().u16(self.sequence).bytes(&self.ar_uuid).u32(self.api);
        let record = entry.u16(self.slot).u16(self.subslot).u16(0).u16(self.index);
        record.u32(data_len as u32).u32(0).bytes(&status).bytes(&[0; 16]).into_block(block_type)
    }
}
