//! Software versions of NIC offloads: checksums and TCP segmentation.
//!
//! The kernel leaves this work to the NIC, so its frames can differ from those on the cable.

use std::ops::Range;

use etherparse::checksum::Sum16BitWords;

pub const VLAN_TAG_LEN: usize = 4;
pub const ETHER_TYPE_OFFSET: usize = 12;
pub const VLAN_TPIDS: [u16; 3] = [0x8100, 0x88a8, 0x9100];
pub const IPV4: u16 = 0x0800;
const IPV6: u16 = 0x86dd;
const TCP: u8 = 6;
const UDP: u8 = 17;
const FIN_AND_PUSH: u8 = 0x09;

/// Completes a partial UDP or TCP checksum, which holds only the sum of the pseudo-header. Any
/// other checksum is left unchanged, even a wrong one.
pub fn finish_checksum(frame: &mut [u8]) {
    if let Some(offsets) = HeaderOffsets::of(frame)
        && word(frame, offsets.checksum) == Some(offsets.pseudo_header_sum(frame))
    {
        offsets.finish_checksum(frame);
    }
}

/// Splits a TCP frame into frames whose IP packets have at most `mtu` bytes. `None` if it is not
/// TCP, or if its headers alone fill the MTU.
pub fn segment_tcp(frame: &[u8], mtu: usize) -> Option<Vec<Vec<u8>>> {
    let whole = HeaderOffsets::of(frame).filter(|offsets| offsets.protocol == TCP)?;
    let (ip, tcp) = (whole.ip, whole.transport.start);
    let header_len = usize::from(frame[tcp + 12] >> 4) * 4;
    let (headers, data) =
        frame[..whole.transport.end].split_at_checked(tcp + header_len.max(20))?;
    let mss = mtu.checked_sub(headers.len() - ip).filter(|mss| *mss > 0)?;
    let sequence = u32::from_be_bytes(*frame[tcp + 4..].first_chunk()?);
    let segments = data.chunks(mss).enumerate().map(|(index, chunk)| {
        let mut segment = [headers, chunk].concat();
        let offsets = HeaderOffsets { transport: tcp..segment.len(), ..whole };
        offsets.update_ip_header(&mut segment, index as u16);
        let sequence = sequence.wrapping_add((index * mss) as u32);
        segment[tcp + 4..tcp + 8].copy_from_slice(&sequence.to_be_bytes());
        if (index + 1) * mss < data.len() {
            segment[tcp + 13] &= !FIN_AND_PUSH;
        }
        let partial = offsets.pseudo_header_sum(&segment);
        set_word(&mut segment, offsets.checksum, partial);
        offsets.finish_checksum(&mut segment);
        segment
    });
    Some(segments.collect())
}

/// Whether a frame is too long for `mtu`, and is not TCP, which can be segmented.
pub fn is_oversize(frame: &[u8], mtu: usize) -> bool {
    frame.len() > mtu + payload_start(frame).unwrap_or(0)
        && HeaderOffsets::of(frame).is_none_or(|offsets| offsets.protocol != TCP)
}

/// The offset after the VLAN tags and the EtherType.
fn payload_start(frame: &[u8]) -> Option<usize> {
    let mut at = ETHER_TYPE_OFFSET;
    while VLAN_TPIDS.contains(&word(frame, at)?) {
        at += VLAN_TAG_LEN;
    }
    Some(at + 2)
}

/// The offsets in a complete, unfragmented UDP or TCP frame.
struct HeaderOffsets {
    is_ipv4: bool,
    ip: usize,
    protocol: u8,
    transport: Range<usize>,
    checksum: usize,
}

impl HeaderOffsets {
    fn of(frame: &[u8]) -> Option<Self> {
        let ip = payload_start(frame)?;
        let (is_ipv4, protocol, transport) = match word(frame, ip - 2)? {
            IPV4 if word(frame, ip + 6)? & 0x3fff == 0 => {
                let start = ip + (usize::from(frame[ip] & 0xf) * 4).max(20);
                (true, *frame.get(ip + 9)?, start..ip + usize::from(word(frame, ip + 2)?))
            }
            IPV6 => {
                (false, *frame.get(ip + 6)?, ip + 40..ip + 40 + usize::from(word(frame, ip + 4)?))
            }
            _ => return None,
        };
        let checksum = match protocol {
            UDP => transport.start + 6,
            TCP => transport.start + 16,
            _ => return None,
        };
        let is_complete = checksum + 2 <= transport.end && transport.end <= frame.len();
        is_complete.then_some(Self { is_ipv4, ip, protocol, transport, checksum })
    }

    fn pseudo_header_sum(&self, frame: &[u8]) -> u16 {
        let addresses = if self.is_ipv4 { 12..20 } else { 8..40 };
        let [high, low] = (self.transport.len() as u16).to_be_bytes();
        sum([0, self.protocol, high, low], &frame[self.ip..][addresses])
    }

    fn finish_checksum(&self, frame: &mut [u8]) {
        let checksum = !sum([0; 4], &frame[self.transport.clone()]);
        let means_absent = checksum == 0 && self.protocol == UDP;
        set_word(frame, self.checksum, if means_absent { 0xffff } else { checksum });
    }

    fn update_ip_header(&self, frame: &mut [u8], index: u16) {
        if !self.is_ipv4 {
            set_word(frame, self.ip + 4, self.transport.len() as u16);
            return;
        }
        let header = &mut frame[self.ip..self.transport.start];
        set_word(header, 2, (self.transport.end - self.ip) as u16);
        set_word(header, 4, word(header, 4).unwrap_or(0).wrapping_add(index));
        set_word(header, 10, 0);
        set_word(header, 10, !sum([0; 4], header));
    }
}

fn word(frame: &[u8], at: usize) -> Option<u16> {
    frame.get(at..)?.first_chunk().copied().map(u16::from_be_bytes)
}

pub fn set_word(frame: &mut [u8], at: usize, value: u16) {
    frame[at..at + 2].copy_from_slice(&value.to_be_bytes());
}

/// The one's complement sum of `start` and the 16-bit words of `bytes`.
fn sum(start: [u8; 4], bytes: &[u8]) -> u16 {
    !Sum16BitWords::new().add_4bytes(start).add_slice(bytes).ones_complement().to_be()
}

#[cfg(test)]
mod tests {
    //! Tests of checksums and segmentation.

    use std::path::Path;

    use super::*;
    use crate::capture::Reader;

    fn frames(name: &str) -> Vec<Vec<u8>> {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../captures").join(name);
        let mut reader = Reader::open(&path).unwrap();
        std::iter::from_fn(|| Some(reader.next_record().unwrap()?.bytes.to_vec())).collect()
    }

    fn has_valid_checksum(frame: &[u8]) -> Option<bool> {
        let offsets = HeaderOffsets::of(frame)?;
        let start = u32::from(offsets.pseudo_header_sum(frame)).to_be_bytes();
        Some(sum(start, &frame[offsets.transport]) == 0xffff)
    }

    #[test]
    fn the_sum_is_that_of_the_example_in_rfc_1071() {
        assert_eq!(sum([0x00, 0x01, 0xf2, 0x03], &[0xf4, 0xf5, 0xf6, 0xf7]), 0xddf2);
        assert_eq!(sum([0; 4], &[0x12, 0x34, 0x56]), 0x6834);
    }

    #[test]
    fn only_a_partial_checksum_is_changed() {
        let mut frames = frames("unfinished_udp_checksums.pcap");
        frames.retain(|frame| has_valid_checksum(frame) == Some(false));
        assert!(!frames.is_empty());
        for mut frame in frames {
            finish_checksum(&mut frame);
            assert_eq!(has_valid_checksum(&frame), Some(true));
            frame[50] ^= 1;
            let wrong = frame.clone();
            finish_checksum(&mut frame);
            assert_eq!(frame, wrong);
        }
    }

    #[test]
    fn random_frames_give_valid_segments_and_no_panic() {
        let (mut random, mut segmented) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..20_000 {
            let mut frame: Vec<u8> = (0..120).map(|_| random.u8(..)).collect();
            let len = random.u8(..100);
            let ipv4 = [8, 0, random.u8(..), 0, 0, len, 0, 0, 0, 0, 64, TCP];
            let ipv6 = [0x86, 0xdd, 0x60, 0, 0, 0, 0, len, TCP, 0, 0, 0];
            frame[12..24].copy_from_slice(if random.bool() { &ipv4 } else { &ipv6 });
            frame.truncate(random.usize(..200));
            finish_checksum(&mut frame);
            let mtu = random.usize(..120);
            is_oversize(&frame, mtu);
            for segment in segment_tcp(&frame, mtu).unwrap_or_default() {
                assert!(segment.len() <= 14 + mtu && has_valid_checksum(&segment) == Some(true));
                segmented += 1;
            }
        }
        assert!(segmented > 100);
    }
}
