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

    #[inline]
    pub fn next(&self, source: &mut Source) -> Result<Located, Fault> {
        let header = &source.peek(self.header_len)?[..16];
        let word = |at| self.order.u32(header, at);
        let (seconds, ticks, original_len) = (word(0), word(4), word(12));
        let len = checked_frame_len(word(8))?;
        source.peek(self.header_len + len)?;
        let start = source.consume(self.header_len + len) + self.header_len;
        Ok(Located {
            time: i64::from(seconds) * NANOS_PER_SECOND + i64::from(ticks) * self.nanos_per_tick,
            link_type: self.link_type,
            original_len,
            interface: 0,
            bytes: start..start + len,
        })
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
