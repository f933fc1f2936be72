//! Car2X frames, built bit by bit from the standards.

use std::collections::BTreeSet;

use super::frames::{Bytes, CONTROLLER, decode_all, decoder, with_fcs};

pub const DENM: u8 = 1;
pub const CAM: u8 = 2;

/// Values, each with its width in bits.
pub fn pack(values: &[(u64, usize)]) -> Bytes {
    let bits =
        values.iter().flat_map(|&(value, width)| (0..width).rev().map(move |bit| value >> bit & 1));
    let bits: Vec<_> = bits.collect();
    let byte =
        |bits: &[u64]| bits.iter().zip((0..8).rev()).map(|(bit, at)| (bit << at) as u8).sum();
    bits.chunks(8).map(byte).collect()
}

const POSITION: [(u64, usize); 5] =
    [(900_000_000 + 521_000_000, 31), (1_800_000_000 - 5, 32), (0, 36), (100_000, 20), (15, 4)];

#[derive(Clone, Copy, Default)]
pub struct DenmEvent {
    pub number: u64,
    pub cause: u64,
    pub reference_time: u64,
    pub is_cancelled: bool,
    /// The management container ends in an extension that is yet to be invented.
    pub is_extended: bool,
}

/// A warning of the end of a queue.
pub const QUEUE: DenmEvent =
    DenmEvent { number: 3, cause: 27, reference_time: 0, is_cancelled: false, is_extended: false };

impl DenmEvent {
    /// A DENM of station 7, valid for 10 s.
    pub fn denm(self) -> Bytes {
        let Self { number, cause, reference_time, is_cancelled, is_extended } = self;
        let mut values = vec![(u64::from(!is_cancelled) << 2, 3), (is_extended.into(), 1)];
        values.extend([(is_cancelled.into(), 1), (0b0010, 4), (7, 32), (number, 16)]);
        values.extend([(0, 42), (reference_time, 42), (0, is_cancelled.into())]);
        values.extend(POSITION.into_iter().chain([(10, 17), (15, 8)]));
        values.extend([(0, 7), (1, 1), (2, 8), (0xbeef, 16)].into_iter().filter(|_| is_extended));
        values.extend(
            [(0, 3), (5, 3), (0, 1), (cause, 8), (1, 8)].into_iter().filter(|_| !is_cancelled),
        );
        its(DENM, &pack(&values))
    }
}

/// A CAM of a car that goes at 13.89 m/s, with its brake pedal down.
pub fn cam() -> Bytes {
    cam_at(1234)
}

/// The same, made at this millisecond.
pub fn cam_at(time: u64) -> Bytes {
    let mut values = vec![(time, 16), (0, 4), (5, 8)];
    values.extend(POSITION);
    values.extend([
        (0, 2),
        (0b100_0000, 7),
        (900, 12),
        (0, 7),
        (1389, 14),
        (0, 7),
        (0, 2),
        (41, 13),
    ]);
    values.extend([
        (17, 6),
        (160 - 25, 9),
        (0, 7),
        (1023, 11),
        (0, 6),
        (32766, 16),
        (0, 4),
        (0x40, 7),
    ]);
    its(CAM, &pack(&values))
}

/// From the common header on: a single-hop broadcast with a message of version 2 from station 7.
pub fn its(message: u8, body: &[u8]) -> Bytes {
    let [high, low] = (10 + body.len() as u16).to_be_bytes();
    let port = (2003 - u16::from(message)).to_be_bytes();
    let common = [0x20, 0x50, 2, 0x80, high, low, 1, 0, 0x14, 0];
    [&common[..], &CONTROLLER, &[0; 20], &port, &[0, 0, 2, message, 0, 0, 0, 7], body].concat()
}

fn broadcast(packet: &[&[u8]]) -> Bytes {
    [&[0xff; 6][..], &CONTROLLER, &[0x89, 0x47], &packet.concat()].concat()
}

pub fn unsecured(packet: &[u8]) -> Bytes {
    broadcast(&[&[0x11, 0, 5, 1], packet])
}

/// With a signature of zeros.
pub fn signed(packet: &[u8]) -> Bytes {
    let envelope = [0x12, 0, 5, 1, 3, 0x81, 0, 0x40, 3, 0x80, 0x81, packet.len() as u8];
    broadcast(&[
        &envelope,
        packet,
        &[0x40, 1, 37],
        &[1; 8],
        &[0x80],
        &[2; 8],
        &[0x80, 0x80],
        &[0; 64],
    ])
}

/// An Ethernet frame as QoS data in IEEE 802.11, without an FCS.
pub fn as_wlan(frame: &[u8]) -> Bytes {
    let snap = [0, 0, 0x20, 0, 0xaa, 0xaa, 3, 0, 0, 0];
    [&[0x88, 0, 0, 0][..], &frame[..12], &[0xff; 6], &snap, &frame[12..]].concat()
}

pub fn with_radiotap(frame: &[u8]) -> Bytes {
    [&[0, 0, 9, 0, 2, 0, 0, 0, 0x10][..], &with_fcs(&as_wlan(frame))].concat()
}

/// Valid messages that between them have every container. A body of zeros has no optional part,
/// and each bit that brings new fields is followed further.
pub fn every_container(message: u8) -> Vec<Bytes> {
    let (mut found, mut seen, mut decoder) = (vec![(0, vec![0; 120])], BTreeSet::new(), decoder());
    let mut next = 0;
    while let Some((from, body)) = found.get(next).cloned() {
        for bit in from..(from + 400).min(8 * body.len()) {
            for pattern in
                [1, 3, 5].into_iter().take(if message == CAM && from < 20 { 3 } else { 1 })
            {
                let mut body = body.clone();
                for at in (0..3).filter(|at| pattern >> at & 1 == 1).map(|at| bit + at) {
                    body[at / 8] |= 0x80 >> (at % 8);
                }
                let frames = [unsecured(&its(message, &body))];
                let packet = decode_all(&mut decoder, &frames);
                if packet.problem().is_none()
                    && packet.fields().filter(|one| seen.insert(one.0)).count() > 0
                {
                    found.push((bit + 1, body));
                }
            }
        }
        next += 1;
    }
    found.iter().map(|(_, body)| unsecured(&its(message, body))).collect()
}
