//! Internet checksums.

use etherparse::checksum::Sum16BitWords;
use etherparse::{LaxNetSlice, LaxSlicedPacket};

pub(crate) const TCP: u8 = 6;
pub(crate) const UDP: u8 = 17;

/// The checksum of these bytes: 0 if they hold a right one.
pub(crate) fn of(bytes: &[u8]) -> u16 {
    Sum16BitWords::new().add_slice(bytes).ones_complement().to_be()
}

/// The same for a UDP or TCP segment between `addresses`: the source, then the destination.
pub(crate) fn of_segment(addresses: &[u8], protocol: u8, segment: &[u8]) -> u16 {
    let length = (segment.len() as u32).to_be_bytes();
    let pseudo = Sum16BitWords::new().add_slice(addresses).add_4bytes(length);
    pseudo.add_2bytes([0, protocol]).add_slice(segment).ones_complement().to_be()
}

/// Writes the right checksum into a UDP or TCP segment.
pub(crate) fn fill(addresses: &[u8], protocol: u8, segment: &mut [u8]) {
    let at = if protocol == UDP { 6 } else { 16 };
    if matches!(protocol, TCP | UDP) && segment.len() >= at + 2 {
        segment[at..at + 2].fill(0);
        let sum = match of_segment(addresses, protocol, segment) {
            0 if protocol == UDP => 0xffff,
            sum => sum,
        };
        segment[at..at + 2].copy_from_slice(&sum.to_be_bytes());
    }
}

/// Recomputes the UDP or TCP checksum that offload left open in an Ethernet frame.
pub fn finish_checksum(frame: &mut [u8]) {
    let Ok(LaxSlicedPacket { net: Some(net), .. }) = LaxSlicedPacket::from_ethernet(frame) else {
        return;
    };
    let (addresses, payload) = match &net {
        LaxNetSlice::Ipv4(ip) => (ip.header().slice()[12..20].to_vec(), ip.payload()),
        LaxNetSlice::Ipv6(ip) => (ip.header().slice()[8..40].to_vec(), ip.payload()),
        _ => return,
    };
    if !payload.fragmented && !payload.incomplete {
        let start = payload.payload.as_ptr().addr() - frame.as_ptr().addr();
        let (protocol, end) = (payload.ip_number.0, start + payload.payload.len());
        fill(&addresses, protocol, &mut frame[start..end]);
    }
}
