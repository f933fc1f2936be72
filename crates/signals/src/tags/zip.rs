//! As much of the ZIP format as a workbook needs.

use std::io::Read;

use flate2::read::DeflateDecoder;

const DIRECTORY_END: &[u8] = b"PK\x05\x06";
const DIRECTORY_ENTRY: &[u8] = b"PK\x01\x02";
const STORED: usize = 0;
const MAX_UNPACKED_BYTES: u64 = 128 << 20;

pub struct Member<'a> {
    pub name: String,
    is_stored: bool,
    checksum: usize,
    packed: &'a [u8],
}

/// `None` if the archive is damaged.
pub fn members(archive: &[u8]) -> Option<Vec<Member<'_>>> {
    let end = &archive[archive.windows(4).rposition(|bytes| bytes == DIRECTORY_END)?..];
    let mut entry = archive.get(number(end, 16, 4)?..)?;
    let mut members = Vec::new();
    while entry.starts_with(DIRECTORY_ENTRY) {
        let name_len = number(entry, 28, 2)?;
        let local = archive.get(number(entry, 42, 4)?..)?;
        let data = local.get(30 + number(local, 26, 2)? + number(local, 28, 2)?..)?;
        members.push(Member {
            name: String::from_utf8_lossy(entry.get(46..46 + name_len)?).replace('\\', "/"),
            is_stored: number(entry, 10, 2)? == STORED,
            checksum: number(entry, 16, 4)?,
            packed: &data[..number(entry, 20, 4)?.min(data.len())],
        });
        entry = entry.get(46 + name_len + number(entry, 30, 2)? + number(entry, 32, 2)?..)?;
    }
    Some(members)
}

fn number(bytes: &[u8], at: usize, len: usize) -> Option<usize> {
    Some(bytes.get(at..at + len)?.iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte)))
}

impl Member<'_> {
    pub fn unpack(&self) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        if self.is_stored {
            bytes.extend(self.packed);
        } else {
            DeflateDecoder::new(self.packed)
                .take(MAX_UNPACKED_BYTES)
                .read_to_end(&mut bytes)
                .ok()?;
        }
        let mut checksum = flate2::Crc::new();
        checksum.update(&bytes);
        (checksum.sum() as usize == self.checksum).then_some(bytes)
    }
}
