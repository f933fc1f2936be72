//! A received frame and its buffer.

use std::ops::Range;

use super::offload::{ETHER_TYPE_OFFSET, VLAN_TAG_LEN, finish_checksum, set_word};

/// Enough for the largest frame from segmentation offload.
pub const MAX_RECEIVE_LEN: usize = 66_000;

/// A frame from [`Cable::receive`](super::Cable::receive). Its bytes are in
/// [`Cable::frame`](super::Cable::frame).
#[derive(Clone, Copy, Debug)]
pub struct ReceivedFrame {
    /// Where it arrived: an index into the names that the cable was opened with.
    pub port: usize,
    /// The kernel's timestamp, on the clock of [`now`](super::now).
    pub time: i64,
    /// The length on the cable, including VLAN tags. The bytes may be truncated.
    pub original_len: u32,
    /// If true, the frame is forwarded only if the caller sends it. If false, the kernel has
    /// forwarded it already, or the cable only listens.
    pub is_diverted: bool,
}

#[derive(Clone, Copy)]
pub struct VlanTag {
    pub tpid: u16,
    pub tci: u16,
}

/// Holds one received frame, with headroom to put back the VLAN tag that the kernel removed.
pub struct FrameBuffer {
    bytes: Vec<u8>,
    frame: Range<usize>,
}

impl FrameBuffer {
    pub fn new() -> Self {
        Self { bytes: vec![0; VLAN_TAG_LEN + MAX_RECEIVE_LEN], frame: 0..0 }
    }

    /// Where to write the next frame, before the call to `set_frame`.
    pub fn space(&mut self) -> &mut [u8] {
        &mut self.bytes[VLAN_TAG_LEN..]
    }

    /// Takes the frame in `space` and inserts its tag. `len` is its length without the tag, even
    /// if it did not fit. Returns its length on the cable.
    pub fn set_frame(&mut self, len: usize, tag: Option<VlanTag>) -> u32 {
        self.frame = VLAN_TAG_LEN..VLAN_TAG_LEN + len.min(MAX_RECEIVE_LEN);
        if let Some(tag) = tag {
            self.bytes.copy_within(VLAN_TAG_LEN..VLAN_TAG_LEN + ETHER_TYPE_OFFSET, 0);
            set_word(&mut self.bytes, ETHER_TYPE_OFFSET, tag.tpid);
            set_word(&mut self.bytes, ETHER_TYPE_OFFSET + 2, tag.tci);
            self.frame.start = 0;
        }
        (len + VLAN_TAG_LEN - self.frame.start) as u32
    }

    pub fn finish_checksum(&mut self) {
        finish_checksum(&mut self.bytes[self.frame.clone()]);
    }

    pub fn frame(&self) -> &[u8] {
        &self.bytes[self.frame.clone()]
    }
}

#[cfg(test)]
mod tests {
    //! Tests of the frame buffer.

    use super::*;

    #[test]
    fn a_tag_is_put_back_and_counts_in_the_original_length() {
        let (mut buffer, frame) = (FrameBuffer::new(), Vec::from_iter(0..60));
        buffer.space()[..60].copy_from_slice(&frame);
        assert_eq!(buffer.set_frame(60, None), 60);
        assert_eq!(buffer.frame(), frame);
        assert_eq!(buffer.set_frame(60, Some(VlanTag { tpid: 0x88a8, tci: 0xc005 })), 64);
        assert_eq!(buffer.frame(), [&frame[..12], &[0x88, 0xa8, 0xc0, 5], &frame[12..]].concat());
        assert_eq!(buffer.set_frame(70_000, None), 70_000);
        assert_eq!(buffer.frame().len(), MAX_RECEIVE_LEN);
    }
}
