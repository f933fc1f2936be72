//! The classic pcap format.

use super::reader::Located;
use super::source::{Fault, Order, Source};
use super::{MAX_FRAME, NANOS_PER_SECOND};

const MICROSECONDS: u32 = 0xa1b2_c3d4;
pub const NANOSECONDS: u32 = 0xa1b2_3c4d;
/// Kuznetzov's format, with eight more bytes before each frame.
const MODIFIED: u32 = 0xa1b2_cd34;
const FILE_HEADER: usize = 24;

pub struct Pcap {
    order: Order,
    nanos_per_tick: i64,
    header_len: usize,
    link_type: u32,
}

impl Pcap {
    /// Reads the file header, if the source starts with one.
    pub fn open(source: &mut Source) -> Result<Option<Self>, Fault> {
        for order in [Order { is_big: false }, Order { is_big: true }] {
            let (nanos_per_tick, header_len) = match order.u32(source.peek(4)?, 0) {
                MICROSECONDS => (1000, 16),
                NANOSECONDS => (1, 16),
                MODIFIED => (1000, 24),
                _ => continue,
            };
            // The upper half says whether frames end in an FCS.
            let link_type = order.u32(source.peek(FILE_HEADER)?, 20) & 0xffff;
            source.consume(FILE_HEADER);
            return Ok(Some(Self { order, nanos_per_tick, header_len, link_type }));
        }
        Ok(None)
    }

    pub fn next(&self, source: &mut Source) -> Result<Located, Fault> {
        let len = checked_frame_len(self.order.u32(source.peek(self.header_len)?, 8))?;
        let (frame, len) =
            self.at_hand(source.peek(self.header_len + len)?).ok_or(Fault::CutOff)?;
        Ok(frame.moved_by(source.consume(len)))
    }

    /// The frame that `bytes` begin with, if it is whole, and the length of its record.
    #[inline(always)]
    pub fn at_hand(&self, bytes: &[u8]) -> Option<(Located, usize)> {
        let header: &[u8; 16] = bytes.first_chunk()?;
        let word = |at| self.order.u32(header, at);
        let end = self.header_len.saturating_add(word(8) as usize);
        let frame = Located {
            time: i64::from(word(0)) * NANOS_PER_SECOND + i64::from(word(4)) * self.nanos_per_tick,
            link_type: self.link_type,
            original_len: word(12),
            interface: 0,
            bytes: self.header_len..end,
        };
        (end <= bytes.len() && word(8) as usize <= MAX_FRAME).then_some((frame, end))
    }
}

#[inline]
pub fn checked_frame_len(len: u32) -> Result<usize, Fault> {
    if len as usize > MAX_FRAME {
        return Err(Fault::Damaged(format!(
            "a record claims {len} bytes, and the limit for a frame is {MAX_FRAME}"
        )));
    }
    Ok(len as usize)
}
