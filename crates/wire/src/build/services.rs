//! The blocks of the calls after Connect: Read, Write, Control and Release.

use super::connect::{Ar, RESPONSE};
use super::{BlockWriter, OK, PnioStatus, Uuid};

/// The block type of IODWriteReqHeader.
pub const WRITE_BLOCK: u16 = 0x0008;
/// The block type of IODReadReqHeader.
pub const READ_BLOCK: u16 = 0x0009;

/// A command of a Control or Release call. The value is the type of its request block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ControlCommand {
    /// The controller has written all parameters.
    PrmEnd = 0x0110,
    /// The device is ready to exchange data.
    ApplicationReady = 0x0112,
    /// The controller ends the connection.
    Release = 0x0114,
}

impl ControlCommand {
    /// The block that gives this command on the connection `ar`.
    pub fn request_block(self, ar: Ar) -> Vec<u8> {
        let command = match self {
            Self::PrmEnd => 1,
            Self::ApplicationReady => 2,
            Self::Release => 4,
        };
        control_block(self as u16, ar, command)
    }

    /// The block that confirms this command with Done.
    pub fn response_block(self, ar: Ar) -> Vec<u8> {
        const DONE: u16 = 8;
        control_block(RESPONSE | self as u16, ar, DONE)
    }
}

fn control_block(block_type: u16, ar: Ar, command: u16) -> Vec<u8> {
    let body = BlockWriter::new().u16(0).bytes(&ar.uuid).u16(ar.session_key);
    body.u16(0).u16(command).u16(0).into_block(block_type)
}

/// Which record is read or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RecordHeader {
    /// Counts reads and writes. A response repeats it.
    pub sequence: u16,
    /// The connection; all zero in an implicit read.
    pub ar_uuid: Uuid,
    /// The API of the submodule that has the record.
    pub api: u32,
    /// Its slot.
    pub slot: u16,
    /// Its subslot.
    pub subslot: u16,
    /// The record's number; below 0x8000 it is vendor-specific.
    pub index: u16,
}

impl RecordHeader {
    /// The header block, followed by `data`.
    pub fn write_request(&self, data: &[u8]) -> Vec<u8> {
        [&self.header(WRITE_BLOCK, data.len(), OK), data].concat()
    }

    /// The header block, followed by `nested`: the responses to the parts of a multiple write.
    pub fn write_response(&self, status: PnioStatus, nested: &[u8]) -> Vec<u8> {
        [&self.header(RESPONSE | WRITE_BLOCK, nested.len(), status), nested].concat()
    }

    /// The header block that asks for up to `max_len` bytes.
    pub fn read_request(&self, max_len: usize) -> Vec<u8> {
        self.header(READ_BLOCK, max_len, OK)
    }

    /// The header block, followed by `data`.
    pub fn read_response(&self, data: &[u8]) -> Vec<u8> {
        [&self.header(RESPONSE | READ_BLOCK, data.len(), OK), data].concat()
    }

    /// All but the response to a Write have padding where `status` goes.
    fn header(&self, block_type: u16, data_len: usize, status: PnioStatus) -> Vec<u8> {
        let entry = BlockWriter::new().u16(self.sequence).bytes(&self.ar_uuid).u32(self.api);
        let record = entry.u16(self.slot).u16(self.subslot).u16(0).u16(self.index);
        record.u32(data_len as u32).u32(0).bytes(&status).bytes(&[0; 16]).into_block(block_type)
    }
}
