//! Parser for the pcapng format.

use super::NANOS_PER_SECOND;
use super::buffer::{ByteOrder, ReadBuffer, ReadError, ReadResult};
use super::pcap::checked_frame_len;
use super::reader::BufferedFrame;

pub const SECTION: u32 = 0x0a0d_0d0a;
pub const INTERFACE: u32 = 1;
const OBSOLETE_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
pub const STATISTICS: u32 = 5;
pub const ENHANCED_PACKET: u32 = 6;
/// Journal entries, system calls and custom blocks: no frames, but Wireshark numbers them.
const NUMBERED_BLOCKS: [u32; 6] = [9, 0x204, 0x216, 0x221, 0xbad, 0x4000_0bad];

pub const BYTE_ORDER_MAGIC: u32 = 0x1a2b_3c4d;
pub const COMMENT: u16 = 1;
pub const TIME_RESOLUTION: u16 = 9;
const TIME_OFFSET: u16 = 14;

/// The block type and the block length.
const BLOCK_HEADER_LEN: usize = 8;
/// An empty block: the header, and the length again.
const MIN_BLOCK_LEN: usize = BLOCK_HEADER_LEN + 4;
const MAX_BLOCK_LEN: usize = 16 << 20;
const MAX_INTERFACES: usize = 65_536;

pub enum PcapngBlock {
    Frame(BufferedFrame),
    /// The time and the comment of an interface statistics block. It may be a mark.
    Comment(i64, String),
    /// Not a frame, but it takes a frame number.
    Numbered,
    Other,
}

struct InterfaceDescription {
    link_type: u32,
    snap_len: u32,
    ticks_per_second: u128,
    /// Set where a tick is a whole number of nanoseconds, which saves a division.
    nanos_per_tick: Option<u64>,
    offset: i64,
}

impl InterfaceDescription {
    #[inline]
    fn time(&self, order: ByteOrder, body: &[u8]) -> i64 {
        let ticks = u64::from(order.u32(body, 4)) << 32 | u64::from(order.u32(body, 8));
        let nanos = match self.nanos_per_tick {
            Some(nanos) => u128::from(ticks) * u128::from(nanos),
            None => u128::from(ticks) * NANOS_PER_SECOND as u128 / self.ticks_per_second,
        };
        i64::try_from(nanos).unwrap_or(i64::MAX).saturating_add(self.offset)
    }
}

#[derive(Default)]
pub struct Pcapng {
    order: ByteOrder,
    /// The interfaces of the current section.
    interfaces: Vec<InterfaceDescription>,
    /// How many interfaces the earlier sections declared.
    earlier_interfaces: u32,
}

impl Pcapng {
    /// Reads one block. A frame that has no time of its own gets `last_time`.
    pub fn next(&mut self, buffer: &mut ReadBuffer, last_time: i64) -> ReadResult<PcapngBlock> {
        let head = buffer.peek(MIN_BLOCK_LEN)?;
        let kind = self.order.u32(head, 0);
        if kind == SECTION {
            self.order = section_byte_order(head)?;
        }
        let len = self.order.u32(head, 4) as usize;
        if !(MIN_BLOCK_LEN..=MAX_BLOCK_LEN).contains(&len) {
            return damaged(format!(
                "a block claims {len} bytes, and must have {MIN_BLOCK_LEN} to {MAX_BLOCK_LEN}"
            ));
        }
        // Some writers leave the padding out of the length.
        let len = len.next_multiple_of(4);
        let (body, tail) = buffer.peek(len)?[BLOCK_HEADER_LEN..].split_at(len - MIN_BLOCK_LEN);
        if (self.order.u32(tail, 0) as usize).wrapping_add(3) & !3 != len {
            return damaged("a block's two lengths differ".into());
        }
        let frame = match kind {
            ENHANCED_PACKET | OBSOLETE_PACKET => self.packet(kind, body)?,
            SIMPLE_PACKET => self.simple_packet(body, last_time)?,
            _ => {
                let block = self.other_block(kind, body)?;
                buffer.consume(len);
                return Ok(block);
            }
        };
        Ok(PcapngBlock::Frame(frame.offset_by(buffer.consume(len) + BLOCK_HEADER_LEN)))
    }

    /// Fast path: the frame and the block length, if `bytes` start with a complete and valid
    /// enhanced packet block. For anything else it gives `None`, and the caller uses `next`.
    #[inline(always)]
    pub fn parse_buffered(&self, bytes: &[u8]) -> Option<(BufferedFrame, usize)> {
        let head: &[u8; BLOCK_HEADER_LEN] = bytes.first_chunk()?;
        let len = self.order.u32(head, 4) as usize;
        let (body, tail) = bytes.get(BLOCK_HEADER_LEN..len)?.split_last_chunk::<4>()?;
        let is_valid = self.order.u32(head, 0) == ENHANCED_PACKET
            && len.is_multiple_of(4)
            && tail[..] == head[4..];
        if !is_valid {
            return None;
        }
        Some((self.packet(ENHANCED_PACKET, body).ok()?.offset_by(BLOCK_HEADER_LEN), len))
    }

    #[inline(always)]
    fn packet(&self, kind: u32, body: &[u8]) -> ReadResult<BufferedFrame> {
        let (order, header) = (self.order, prefix(body, 20)?);
        let id = if kind == ENHANCED_PACKET {
            order.u32(header, 0)
        } else {
            order.u16(header, 0).into()
        };
        let interface = self.interface(id)?;
        let end = header.len() + checked_frame_len(order.u32(header, 12))?;
        prefix(body, end)?;
        Ok(BufferedFrame {
            time: interface.time(order, header),
            link_type: interface.link_type,
            original_len: order.u32(header, 16),
            interface: self.earlier_interfaces.wrapping_add(id),
            bytes: header.len()..end,
        })
    }

    fn simple_packet(&self, body: &[u8], time: i64) -> ReadResult<BufferedFrame> {
        let original_len = self.order.u32(prefix(body, 4)?, 0);
        let &InterfaceDescription { link_type, snap_len, .. } = self.interface(0)?;
        let len = if snap_len == 0 { original_len } else { original_len.min(snap_len) };
        let bytes = 4..body.len().min(4 + checked_frame_len(len)?);
        let interface = self.earlier_interfaces;
        Ok(BufferedFrame { time, link_type, original_len, interface, bytes })
    }

    fn other_block(&mut self, kind: u32, body: &[u8]) -> ReadResult<PcapngBlock> {
        match kind {
            SECTION => self.start_section(body)?,
            INTERFACE => self.add_interface(body)?,
            STATISTICS => return Ok(self.statistics(body).unwrap_or(PcapngBlock::Other)),
            _ if NUMBERED_BLOCKS.contains(&kind) => return Ok(PcapngBlock::Numbered),
            _ => {}
        }
        Ok(PcapngBlock::Other)
    }

    fn start_section(&mut self, body: &[u8]) -> ReadResult<()> {
        let version = self.order.u16(prefix(body, 16)?, 4);
        if version != 1 {
            return damaged(format!("pcapng version {version} is unknown"));
        }
        self.earlier_interfaces =
            self.earlier_interfaces.wrapping_add(self.interfaces.len() as u32);
        self.interfaces.clear();
        Ok(())
    }

    fn add_interface(&mut self, body: &[u8]) -> ReadResult<()> {
        if self.interfaces.len() == MAX_INTERFACES {
            return damaged(format!("it has more than the limit of {MAX_INTERFACES} interfaces"));
        }
        let header = prefix(body, 8)?;
        let option = |code| self.option(&body[header.len()..], code);
        let ticks_per_second = match option(TIME_RESOLUTION) {
            Some(&[power]) if power & 0x80 != 0 => 1 << (power & 0x7f),
            Some(&[power]) => 10u128.saturating_pow(power.into()),
            _ => 1_000_000,
        };
        let seconds = option(TIME_OFFSET).filter(|value| value.len() == 8);
        let second = NANOS_PER_SECOND as u128;
        let is_whole = second.is_multiple_of(ticks_per_second);
        self.interfaces.push(InterfaceDescription {
            link_type: self.order.u16(header, 0).into(),
            snap_len: self.order.u32(header, 4),
            ticks_per_second,
            nanos_per_tick: is_whole.then(|| (second / ticks_per_second) as u64),
            offset: seconds.map_or(0, |s| self.order.i64(s, 0)).saturating_mul(NANOS_PER_SECOND),
        });
        Ok(())
    }

    fn statistics(&self, body: &[u8]) -> Option<PcapngBlock> {
        let (header, options) = body.split_at_checked(12)?;
        let time = self.interface(self.order.u32(header, 0)).ok()?.time(self.order, header);
        let text = String::from_utf8_lossy(self.option(options, COMMENT)?).into_owned();
        Some(PcapngBlock::Comment(time, text))
    }

    #[inline]
    fn interface(&self, id: u32) -> ReadResult<&InterfaceDescription> {
        let cause = || format!("a frame is on interface {id}, which the file does not declare");
        self.interfaces.get(id as usize).ok_or_else(|| ReadError::Damaged(cause()))
    }

    fn option<'a>(&self, mut options: &'a [u8], wanted: u16) -> Option<&'a [u8]> {
        loop {
            let (head, rest) = options.split_at_checked(4)?;
            let len = usize::from(self.order.u16(head, 2));
            match self.order.u16(head, 0) {
                0 => return None,
                code if code == wanted => return rest.get(..len),
                _ => options = rest.get(len.next_multiple_of(4)..)?,
            }
        }
    }
}

fn section_byte_order(head: &[u8]) -> ReadResult<ByteOrder> {
    ByteOrder::BOTH
        .into_iter()
        .find(|order| order.u32(head, BLOCK_HEADER_LEN) == BYTE_ORDER_MAGIC)
        .ok_or_else(|| ReadError::Damaged("a section has no byte-order mark".into()))
}

#[inline]
fn prefix(body: &[u8], len: usize) -> ReadResult<&[u8]> {
    body.get(..len).ok_or_else(|| ReadError::Damaged("a block is shorter than its content".into()))
}

fn damaged<T>(cause: String) -> ReadResult<T> {
    Err(ReadError::Damaged(cause))
}
