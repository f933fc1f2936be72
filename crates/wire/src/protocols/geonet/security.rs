//! The IEEE 1609.2 envelope of a secured packet. Signatures are not checked.

use crate::problem::VersionNames;
use crate::protocols::prelude::*;

fields! { Often in super::TRAFFIC;
    VERSION = dec(1, "ieee1609dot2.protocolVersion", "Version, of the envelope and of what it signs");
    CONTENT = word(1, &[bits(0x3f, "ieee1609dot2.content", "What the envelope holds, and what it signs").names(&[
        (0, "unsecuredData"), (1, "signedData"), (2, "encryptedData"), (3, "signedCertificateRequest"),
    ])]);
    HASH = dec(1, "ieee1609dot2.hashId", "Hash algorithm").names(&[(0, "sha256"), (1, "sha384")]);
    APPLICATION = dec(8, "ieee1609dot2.psid", "The application that signed; 36 is CAM, 37 DENM").derived();
    GENERATED = dec(8, "ieee1609dot2.generationTime", "When it was signed, in µs since 2004");
}

const UNSECURED: u64 = 0x80;
const SIGNED: u64 = 0x81;
const ENCRYPTED: u64 = 0x82;
/// The first optional member of an extensible sequence is present.
const HAS_FIRST: u8 = 0x40;

/// Decodes the envelope, and calls `inner` for the packet in it.
pub(super) fn decode(c: &mut Cursor, inner: fn(&mut Cursor) -> DecodeResult) -> DecodeResult {
    c.protocol = "IEEE 1609.2";
    c.out.info.is_signed = true;
    c.out.signed_from = c.at;
    match content(c)? {
        UNSECURED => return unsecured(c, inner),
        SIGNED => c.read(HASH)?,
        ENCRYPTED => return Err(c.unsupported("encrypted IEEE 1609.2 data")),
        _ => return Err(c.malformed_at(c.at - 1, "it holds no data")),
    };
    let members = c.take(1)?[0];
    if members & HAS_FIRST == 0 || content(c)? != UNSECURED {
        return Err(c.unsupported("IEEE 1609.2 signed data that is not plain"));
    }
    let result = unsecured(c, inner);
    c.protocol = "IEEE 1609.2";
    if members == HAS_FIRST {
        header_info(c)?;
    }
    result
}

fn content(c: &mut Cursor) -> DecodeResult<u64> {
    static VERSIONS: VersionNames = VersionNames::of("GeoNetworking security header");
    match c.peek()? {
        [3] => c.read(VERSION).and_then(|_| c.read(CONTENT)),
        [version] => Err(c.unsupported(VERSIONS.name(version))),
    }
}

fn unsecured(c: &mut Cursor, inner: fn(&mut Cursor) -> DecodeResult) -> DecodeResult {
    let len = length(c)?;
    c.within(len, inner)
}

fn header_info(c: &mut Cursor) -> DecodeResult {
    c.enter("IEEE 1609.2", GROUP, GROUP);
    let members = c.take(1)?[0];
    let len = length(c)?;
    let application = number(c.take(len)?, false);
    c.emit(APPLICATION, application);
    if members & HAS_FIRST != 0 {
        c.read(GENERATED)?;
    }
    Ok(())
}

/// A length in the octet encoding rules.
fn length(c: &mut Cursor) -> DecodeResult<usize> {
    match c.take(1)?[0] {
        short @ 0..=0x7f => Ok(short.into()),
        long @ 0x81..=0x83 => Ok(number(c.take(usize::from(long & 3))?, false) as usize),
        _ => Err(c.malformed_at(c.at - 1, "a length is impossible")),
    }
}
