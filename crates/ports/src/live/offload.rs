//! Undoing what the kernel leaves to a network card, so that a frame is as on a cable.

use std::ops::Range;

pub const TAG: usize = 4;
/// Room for the largest frame that segmentation offload hands over, and a tag.
pub const ROOM: usize = TAG + 66_000;
pub const ADDRESSES: usize = 12;
pub const TAG_TYPES: [u16; 3] = [0x8100, 0x88a8, 0x9100];
pub const IPV4: u16 = 0x0800;
const IPV6: u16 = 0x86dd;
const TCP: u8 = 6;
const UDP: u8 = 17;
const FIN_AND_PUSH: u8 = 0x09;

/// Puts a VLAN tag into a frame that starts [`TAG`] bytes into `room`. It then starts at 0.
pub fn insert_tag(room: &mut [u8], tag_type: u16, control: u16) {
    room.copy_within(TAG..TAG + ADDRESSES, 0);
    set_word(room, ADDRESSES, tag_type);
    set_word(room, ADDRESSES + 2, control);
}

/// Finishes a UDP or TCP checksum that is open, and touches no other. An open one holds the sum
/// of the pseudo-header.
pub fn finish_checksum(frame: &mut [u8]) {
    if let Some(layers) = Layers::of(frame)
        && word(frame, layers.checksum) == Some(layers.pseudo_header(frame))
    {
        layers.finish_checksum(frame);
    }
}

/// Cuts a TCP frame that offload left whole into packets of at most `mtu` bytes.
pub fn segment(frame: &[u8], mtu: usize) -> Option<Vec<Vec<u8>>> {
    let whole = Layers::of(frame).filter(|layers| layers.protocol == TCP)?;
    let (ip, tcp) = (whole.ip, whole.transport.start);
    let header_len = usize::from(frame[tcp + 12] >> 4) * 4;
    let (headers, data) =
        frame[..whole.transport.end].split_at_checked(tcp + header_len.max(20))?;
    let room = mtu.checked_sub(headers.len() - ip).filter(|room| *room > 0)?;
    let sequence = u32::from_be_bytes(*frame[tcp + 4..].first_chunk()?);
    let pieces = data.chunks(room).enumerate().map(|(index, chunk)| {
        let mut piece = [headers, chunk].concat();
        let layers = Layers { transport: tcp..piece.len(), ..whole };
        layers.fit_ip_header(&mut piece, index as u16);
        let sequence = sequence.wrapping_add((index * room) as u32);
        piece[tcp + 4..tcp + 8].copy_from_slice(&sequence.to_be_bytes());
        if (index + 1) * room < data.len() {
            piece[tcp + 13] &= !FIN_AND_PUSH;
        }
        let open = layers.pseudo_header(&piece);
        set_word(&mut piece, layers.checksum, open);
        layers.finish_checksum(&mut piece);
        piece
    });
    Some(pieces.collect())
}

/// Whether a frame is too long for `mtu`, and cannot be cut into segments.
pub fn exceeds(frame: &[u8], mtu: usize) -> bool {
    frame.len() > mtu + payload_start(frame).unwrap_or(0)
        && Layers::of(frame).is_none_or(|layers| layers.protocol != TCP)
}

/// The place after the VLAN tags and the EtherType.
fn payload_start(frame: &[u8]) -> Option<usize> {
    let mut at = ADDRESSES;
    while TAG_TYPES.contains(&word(frame, at)?) {
        at += TAG;
    }
    Some(at + 2)
}

/// Where things lie in a whole, unfragmented UDP or TCP frame.
struct Layers {
    is_ipv4: bool,
    ip: usize,
    protocol: u8,
    transport: Range<usize>,
    checksum: usize,
}

impl Layers {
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
        let is_whole = checksum + 2 <= transport.end && transport.end <= frame.len();
        is_whole.then_some(Self { is_ipv4, ip, protocol, transport, checksum })
    }

    fn pseudo_header(&self, frame: &[u8]) -> u16 {
        let addresses = if self.is_ipv4 { 12..20 } else { 8..40 };
        sum(u64::from(self.protocol) + self.transport.len() as u64, &frame[self.ip..][addresses])
    }

    fn finish_checksum(&self, frame: &mut [u8]) {
        let checksum = !sum(0, &frame[self.transport.clone()]);
        let means_absent = checksum == 0 && self.protocol == UDP;
        set_word(frame, self.checksum, if means_absent { 0xffff } else { checksum });
    }

    fn fit_ip_header(&self, frame: &mut [u8], index: u16) {
        if !self.is_ipv4 {
            return set_word(frame, self.ip + 4, self.transport.len() as u16);
        }
        let header = &mut frame[self.ip..self.transport.start];
        set_word(header, 2, (self.transport.end - self.ip) as u16);
        set_word(header, 4, word(header, 4).unwrap_or(0).wrapping_add(index));
        set_word(header, 10, 0);
        set_word(header, 10, !sum(0, header));
    }
}

fn word(frame: &[u8], at: usize) -> Option<u16> {
    frame.get(at..)?.first_chunk().copied().map(u16::from_be_bytes)
}

fn set_word(frame: &mut [u8], at: usize, value: u16) {
    frame[at..at + 2].copy_from_slice(&value.to_be_bytes());
}

fn sum(start: u64, bytes: &[u8]) -> u16 {
    let words =
        bytes.chunks(2).map(|pair| u16::from_be_bytes([pair[0], *pair.get(1).unwrap_or(&0)]));
    let mut total = start + words.map(u64::from).sum::<u64>();
    while total > 0xffff {
        total = (total & 0xffff) + (total >> 16);
    }
    total as u16
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::capture::Reader;

    fn frames(name: &str) -> Vec<Vec<u8>> {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../captures").join(name);
        let mut reader = Reader::open(&path).unwrap();
        std::iter::from_fn(|| Some(reader.next_record().unwrap()?.bytes.to_vec())).collect()
    }

    fn is_right(frame: &[u8]) -> Option<bool> {
        let layers = Layers::of(frame)?;
        Some(sum(layers.pseudo_header(frame).into(), &frame[layers.transport]) == 0xffff)
    }

    #[test]
    fn only_an_open_checksum_is_touched() {
        let mut frames = frames("unfinished_udp_checksums.pcap");
        frames.retain(|frame| is_right(frame) == Some(false));
        assert!(!frames.is_empty());
        for mut frame in frames {
            finish_checksum(&mut frame);
            assert_eq!(is_right(&frame), Some(true));
            frame[50] ^= 1;
            let wrong = frame.clone();
            finish_checksum(&mut frame);
            assert_eq!(frame, wrong);
        }
    }

    #[test]
    fn no_frame_makes_it_panic() {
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
            exceeds(&frame, mtu);
            for piece in segment(&frame, mtu).unwrap_or_default() {
                assert!(piece.len() <= 14 + mtu && is_right(&piece) == Some(true));
                segmented += 1;
            }
        }
        assert!(segmented > 100);
    }
}
