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
pub(super) fn decode(r: &mut Reader, inner: fn(&mut Reader) -> DecodeResult) -> DecodeResult {
    r.protocol = "IEEE 1609.2";
    r.out.info.is_signed = true;
    r.out.signed_from = r.at;
    match content(r)? {
        UNSECURED => return unsecured(r, inner),
        SIGNED => r.read(HASH)?,
        ENCRYPTED => return Err(r.unsupported("encrypted IEEE 1609.2 data")),
        _ => return Err(r.malformed_at(r.at - 1, "it holds no data")),
    };
    let members = r.take(1)?[0];
    if members & HAS_FIRST == 0 || content(r)? != UNSECURED {
        return Err(r.unsupported("IEEE 1609.2 signed data that is not plain"));
    }
    let result = unsecured(r, inner);
    r.protocol = "IEEE 1609.2";
    if members == HAS_FIRST {
        header_info(r)?;
    }
    result
}

fn content(r: &mut Reader) -> DecodeResult<u64> {
    static VERSIONS: VersionNames = VersionNames::of("GeoNetworking security header");
    match r.peek()? {
        [3] => r.read(VERSION).and_then(|_| r.read(CONTENT)),
        [version] => Err(r.unsupported(VERSIONS.name(version))),
    }
}

fn unsecured(r: &mut Reader, inner: fn(&mut Reader) -> DecodeResult) -> DecodeResult {
    let len = length(r)?;
    r.within(len, inner)
}

fn header_info(r: &mut Reader) -> DecodeResult {
    r.enter("IEEE 1609.2", GROUP, GROUP);
    let members = r.take(1)?[0];
    let len = length(r)?;
    let application = number(r.take(len)?, false);
    r.emit(APPLICATION, application);
    if members & HAS_FIRST != 0 {
        r.read(GENERATED)?;
    }
    Ok(())
}

/// A length in the octet encoding rules.
fn length(r: &mut Reader) -> DecodeResult<usize> {
    match r.take(1)?[0] {
        short @ 0..=0x7f => Ok(short.into()),
        long @ 0x81..=0x83 => Ok(number(r.take(usize::from(long & 3))?, false) as usize),
        _ => Err(r.malformed_at(r.at - 1, "a length is impossible")),
    }
}
