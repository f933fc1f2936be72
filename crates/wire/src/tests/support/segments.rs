//! TCP segments and Modbus messages for the tests.

use std::ops::Range;

use super::frames::{Bytes, ethernet, internet_checksum, ipv4};

/// Close enough to 2^32 that the sequence numbers of every test wrap.
const CLIENT_START: u32 = u32::MAX - 8;
const SERVER_START: u32 = 1000;

#[derive(Clone, Copy)]
pub struct TcpLink {
    pub port: u16,
    pub is_v6: bool,
}

pub const MODBUS: TcpLink = TcpLink { port: 502, is_v6: false };

impl TcpLink {
    pub fn syn(self) -> Bytes {
        self.frame(true, [CLIENT_START - 1, 0], 0x02, &[])
    }

    /// As some systems send it: with one byte, which lies before the stream.
    pub fn keep_alive(self, filler: &[u8]) -> Bytes {
        self.frame(true, [CLIENT_START - 1, SERVER_START], 0x10, filler)
    }

    /// These bytes of all that the client sends.
    pub fn client(self, stream: &[u8], part: Range<usize>) -> Bytes {
        self.frame(
            true,
            [CLIENT_START.wrapping_add(part.start as u32), SERVER_START],
            0x18,
            &stream[part],
        )
    }

    /// The first bytes that the server sends, when it has got so many.
    pub fn server(self, bytes: &[u8], got: u32) -> Bytes {
        self.frame(false, [SERVER_START, CLIENT_START.wrapping_add(got)], 0x18, bytes)
    }

    fn frame(self, is_client: bool, numbers: [u32; 2], flags: u8, payload: &[u8]) -> Bytes {
        let (ports, hosts) =
            if is_client { ([40_000, self.port], [1, 2]) } else { ([self.port, 40_000], [2, 1]) };
        let (ports, numbers) = (ports.map(u16::to_be_bytes), numbers.map(u32::to_be_bytes));
        let mut segment = [
            ports.as_flattened(),
            numbers.as_flattened(),
            &[0x50, flags, 16, 0, 0, 0, 0, 0],
            payload,
        ]
        .concat();
        let prefix: &[u8] = if self.is_v6 { &[0xfd; 15] } else { &[192, 0, 2] };
        let addresses = [prefix, &hosts[..1], prefix, &hosts[1..]].concat();
        let [high, low] = (segment.len() as u16).to_be_bytes();
        let sum = internet_checksum(&[&addresses[..], &[0, 6, high, low], &segment].concat());
        segment[16..18].copy_from_slice(&sum);
        let mut frame = ipv4(6, &segment);
        frame[26..34].copy_from_slice(&addresses[..8]);
        if self.is_v6 {
            frame = ethernet(
                0x86dd,
                &[&[0x60, 0, 0, 0, high, low, 6, 64], &addresses[..], &segment].concat(),
            );
        }
        frame[..12].rotate_left(if is_client { 0 } else { 6 });
        frame
    }
}

/// Requests to write these values to register 4, 12 bytes each, whose transactions count from 1.
pub fn writes(values: &[u16]) -> Bytes {
    let request = |(value, id): (&u16, u16)| [id, 0, 6, 0x0106, 4, *value].map(u16::to_be_bytes);
    values.iter().zip(1..).flat_map(request).flatten().collect()
}

/// On IPv4 and on IPv6: messages that share segments and span them, and a retransmission.
pub fn conversation() -> Vec<Bytes> {
    let (stream, mut frames) = (writes(&[7, 8, 9, 10]), Vec::new());
    for link in [MODBUS, TcpLink { is_v6: true, ..MODBUS }] {
        frames.push(link.syn());
        frames.extend([0..30, 30..33, 33..48].map(|part| link.client(&stream, part)));
        frames.extend(vec![link.server(&stream[..24], 48); 2]);
    }
    frames
}
