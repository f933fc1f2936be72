//! The Internet checksum (RFC 1071), and the frame check sequence (FCS) of Ethernet.

use etherparse::checksum::Sum16BitWords;

pub(crate) const ICMP: u8 = 1;
pub(crate) const TCP: u8 = 6;
pub(crate) const UDP: u8 = 17;

/// The Internet checksum of these bytes: 0 if they include a correct one.
pub(crate) fn of(bytes: &[u8]) -> u16 {
    Sum16BitWords::new().add_slice(bytes).ones_complement().to_be()
}

/// The checksum of a UDP or TCP segment. `addresses` is the source, then the destination.
fn of_segment(addresses: &[u8], protocol: u8, segment: &[u8]) -> u16 {
    let length = (segment.len() as u32).to_be_bytes();
    let pseudo = Sum16BitWords::new().add_slice(addresses).add_4bytes(length);
    pseudo.add_2bytes([0, protocol]).add_slice(segment).ones_complement().to_be()
}

/// The checksum of an ICMP, TCP or UDP message: 0 if it includes a correct one.
pub(crate) fn of_payload(addresses: &[u8], protocol: u8, payload: &[u8]) -> u16 {
    if protocol == ICMP { of(payload) } else { of_segment(addresses, protocol, payload) }
}

/// Recomputes the checksum of an ICMP, TCP or UDP message. A UDP checksum of 0 (none) stays 0.
pub(crate) fn update(addresses: &[u8], protocol: u8, payload: &mut [u8]) {
    let payload = match (protocol, payload.get(4..6)) {
        (UDP, Some(&[high, low])) => {
            let length = usize::from(u16::from_be_bytes([high, low]));
            let covered = if (8..payload.len()).contains(&length) { length } else { payload.len() };
            &mut payload[..covered]
        }
        _ => payload,
    };
    let location = match protocol {
        ICMP => 2..4,
        TCP => 16..18,
        UDP if payload.get(6..8) != Some(&[0, 0]) => 6..8,
        _ => return,
    };
    if payload.len() >= location.end {
        payload[location.clone()].fill(0);
        let sum = match of_payload(addresses, protocol, payload) {
            0 if protocol == UDP => 0xffff,
            sum => sum,
        };
        payload[location].copy_from_slice(&sum.to_be_bytes());
    }
}

/// The longest trailer that a network TAP is expected to append, the FCS included.
const MAX_TRAILER: usize = 36;

/// The byte-wise CRC-32 table. The search needs the CRC after every byte, for which `crc32fast` is
/// slow.
static CRC_STEPS: [u32; 256] = {
    let (mut steps, mut at) = ([0; 256], 0);
    while at < 256 * 8 {
        let crc = if at % 8 == 0 { at as u32 / 8 } else { steps[at / 8] };
        steps[at / 8] = if crc & 1 == 1 { crc >> 1 ^ 0xedb8_8320 } else { crc >> 1 };
        at += 1;
    }
    steps
};

pub(crate) fn fcs(frame: &[u8]) -> [u8; 4] {
    crc32fast::hash(frame).to_le_bytes()
}

/// The offset of a valid FCS: at the end of the frame, or before a TAP's trailer.
pub(crate) fn find_fcs(frame: &[u8]) -> Option<usize> {
    let first = frame.len().saturating_sub(MAX_TRAILER).max(14);
    let mut crc = crc32fast::hash(frame.get(..first)?);
    let found = frame[first..].windows(4).position(|candidate| {
        let is_fcs = crc.to_le_bytes() == candidate;
        crc = !(CRC_STEPS[usize::from(!crc as u8 ^ candidate[0])] ^ !crc >> 8);
        is_fcs
    });
    found.map(|position| first + position)
}
