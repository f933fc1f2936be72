//! Parser for the classic pcap format.

use super::buffer::{ByteOrder, ReadBuffer, ReadError, ReadResult};
use super::reader::BufferedFrame;
use super::{MAX_FRAME_LEN, NANOS_PER_SECOND};

const MICROSECONDS: u32 = 0xa1b2_c3d4;
pub const NANOSECONDS: u32 = 0xa1b2_3c4d;
/// Kuznetzov's format, with eight more bytes before each frame.
const MODIFIED: u32 = 0xa1b2_cd34;
const FILE_HEADER_LEN: usize = 24;

pub struct Pcap {
    order: ByteOrder,
    nanos_per_tick: i64,
    header_len: usize,
    link_type: u32,
}

impl Pcap {
    /// Reads the file header. `None` if the stream does not start with a pcap magic number.
    pub fn open(buffer: &mut ReadBuffer) -> ReadResult<Option<Self>> {
        for order in ByteOrder::BOTH {
            let (nanos_per_tick, header_len) = match order.u32(buffer.peek(4)?, 0) {
                MICROSECONDS => (1000, 16),
                NANOSECONDS => (1, 16),
                MODIFIED => (1000, 24),
                _ => continue,
            };
            // The upper 16 bits say whether frames end in an FCS.
            let link_type = order.u32(buffer.peek(FILE_HEADER_LEN)?, 20) & 0xffff;
            buffer.consume(FILE_HEADER_LEN);
            return Ok(Some(Self { order, nanos_per_tick, header_len, link_type }));
        }
        Ok(None)
    }

    pub fn next(&self, buffer: &mut ReadBuffer) -> ReadResult<BufferedFrame> {
        let len = checked_frame_len(self.order.u32(buffer.peek(self.header_len)?, 8))?;
        let (frame, len) =
            self.parse_buffered(buffer.peek(self.header_len + len)?).ok_or(ReadError::Truncated)?;
        Ok(frame.offset_by(buffer.consume(len)))
    }

    /// The frame at the start of `bytes` and the length of its record. `None` if it is incomplete.
    #[inline(always)]
    pub fn parse_buffered(&self, bytes: &[u8]) -> Option<(BufferedFrame, usize)> {
        let header: &[u8; 16] = bytes.first_chunk()?;
        let word = |at| self.order.u32(header, at);
        let end = self.header_len.saturating_add(word(8) as usize);
        let frame = BufferedFrame {
            time: i64::from(word(0)) * NANOS_PER_SECOND + i64::from(word(4)) * self.nanos_per_tick,
            link_type: self.link_type,
            original_len: word(12),
            interface: 0,
            bytes: self.header_len..end,
        };
        (end <= bytes.len() && word(8) as usize <= MAX_FRAME_LEN).then_some((frame, end))
    }
}

#[inline]
pub fn checked_frame_len(len: u32) -> ReadResult<usize> {
    if len as usize > MAX_FRAME_LEN {
        return Err(ReadError::Damaged(format!(
            "a record claims {len} bytes, and the limit for a frame is {MAX_FRAME_LEN}"
        )));
    }
    Ok(len as usize)
}
