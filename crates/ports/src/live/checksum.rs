//! Checksums that a sender left for its network card to finish.
//!
//! On a virtual cable no card does, so the field still holds the sum of the pseudo-header.

use std::ops::Range;

const TCP: u8 = 6;
const UDP: u8 = 17;

/// Finishes the UDP or TCP checksum of an Ethernet frame if it is open, and touches no other.
pub fn finish_if_open(frame: &mut [u8]) {
    let Some((field, checksum)) = finished(frame) else { return };
    frame[field..field + 2].copy_from_slice(&checksum.to_be_bytes());
}

/// The place of an open checksum, and its right value.
fn finished(frame: &[u8]) -> Option<(usize, u16)> {
    let (protocol, addresses, segment) = transport(frame)?;
    let field = match protocol {
        UDP => segment.start + 6,
        TCP => segment.start + 16,
        _ => return None,
    };
    let pseudo_header = sum(u64::from(protocol) + segment.len() as u64, frame.get(addresses)?);
    if field + 2 > segment.end || word(frame, field)? != pseudo_header {
        return None;
    }
    let checksum = !sum(0, frame.get(segment)?);
    Some((field, if checksum == 0 && protocol == UDP { 0xffff } else { checksum }))
}

/// The protocol of an unfragmented IP packet, and where its addresses and its payload lie.
fn transport(frame: &[u8]) -> Option<(u8, Range<usize>, Range<usize>)> {
    let mut ip = 14;
    while matches!(word(frame, ip - 2)?, 0x8100 | 0x88a8) {
        ip += 4;
    }
    match word(frame, ip - 2)? {
        0x0800 if word(frame, ip + 6)? & 0x3fff == 0 => {
            let payload = ip + usize::from(frame[ip] & 0xf) * 4;
            let end = ip + usize::from(word(frame, ip + 2)?);
            Some((*frame.get(ip + 9)?, ip + 12..ip + 20, payload..end))
        }
        0x86dd => {
            let end = ip + 40 + usize::from(word(frame, ip + 4)?);
            Some((*frame.get(ip + 6)?, ip + 8..ip + 40, ip + 40..end))
        }
        _ => None,
    }
}

fn word(frame: &[u8], at: usize) -> Option<u16> {
    frame.get(at..)?.first_chunk().copied().map(u16::from_be_bytes)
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
