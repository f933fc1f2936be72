//! IEEE 802.11, with or without radiotap, as far as it leads to a payload.

use super::ethernet;
use crate::checksum;
use crate::protocols::prelude::*;
use crate::spec::mac;

const ADDRESS: FieldSpec = mac("wlan.addr", "Any of its addresses").repeated();

fields! { Once in &[];
    RADIOTAP = protocol("radiotap", "What the receiver says about a radio frame");
    RADIOTAP_LENGTH = dec(2, "radiotap.length", "Length of the radiotap header").derived();
    MAC_TIME = dec(8, "radiotap.mactime", "The receiver's clock, in microseconds").derived();
    RADIOTAP_FLAGS = hex(1, "radiotap.flags", "Flags").derived().views(&[
        flag(HAS_FCS, "radiotap.flags.fcs", "The frame ends in its check sequence"),
        flag(BAD_FCS, "radiotap.flags.badfcs", "The receiver found it damaged"),
    ]);
    FREQUENCY = dec(2, "radiotap.channel.freq", "Frequency, in MHz").derived();
    WLAN = protocol("wlan", "IEEE 802.11");
    CONTROL = hex(2, "wlan.fc", "Frame control").views(&[
        bits(0x0c00, "wlan.fc.type", "Type").names(&[(0, "Management"), (1, "Control"), (2, "Data")]),
        bits(0xf000, "wlan.fc.subtype", "Subtype"),
        hex_bits(0x0003, "wlan.fc.ds", "To (1) and from (2) the distribution system").size(1),
        flag(0x0008, "wlan.fc.retry", "It has been sent before"),
        flag(PROTECTED, "wlan.fc.protected", "Its payload is encrypted"),
    ]);
    RECEIVER = mac("wlan.ra", "The radio that receives it").views(&[ADDRESS]);
    TRANSMITTER = mac("wlan.ta", "The radio that sends it").views(&[ADDRESS]);
    OTHER_ADDRESS = word(6, &[ADDRESS]);
    DESTINATION = mac("wlan.da", "Destination address");
    SOURCE = mac("wlan.sa", "Source address");
    SEQUENCE = word(2, &[
        bits(0x000f, "wlan.frag", "Fragment number"),
        bits(0xfff0, "wlan.seq", "Sequence number"),
    ]);
    QOS = hex(2, "wlan.qos", "Quality of service").views(&[bits(0x0007, "wlan.qos.priority", "Priority")]);
    TYPE = hex(2, "llc.type", "EtherType");
}

const HAS_FCS: u64 = 0x10;
const PADS_HEADER: u64 = 0x20;
const BAD_FCS: u64 = 0x40;

const VERSION_AND_TYPE: u64 = 0x0f00;
const MANAGEMENT: u64 = 0x0000;
const DATA: u64 = 0x0800;
const HAS_QOS: u64 = 0x8000;
const HAS_NO_BODY: u64 = 0x4000;
const HAS_HT_CONTROL: u64 = 0x0080;
const PROTECTED: u64 = 0x0040;
const MORE_FRAGMENTS: u64 = 0x0004;
const AGGREGATED: u64 = 0x80;
const SNAP: [u8; 6] = [0xaa, 0xaa, 3, 0, 0, 0];

pub(crate) fn radiotap(c: &mut Cursor, state: &mut DecoderState) -> DecodeResult {
    c.enter("radiotap", GROUP, ethernet::PAYLOADS);
    c.emit_rest(RADIOTAP);
    c.skip(2)?;
    c.little_endian = true;
    let length = c.read(RADIOTAP_LENGTH)? as usize;
    let flags = c.within(length.saturating_sub(c.at), radiotap_fields)?;
    c.little_endian = false;
    let fcs_len = if flags & HAS_FCS == 0 { 0 } else { 4 };
    let padding = if flags & PADS_HEADER == 0 { 0 } else { header_len(c.peek()?) % 4 };
    if flags & BAD_FCS != 0 || fcs_len > 0 && c.has_all_bytes() && !has_valid_fcs(c.rest(), padding)
    {
        c.set_summary(|_| Some("Radio frame".into()));
        c.out.info.problem = Some(Problem::BadFcs);
        return Ok(());
    }
    c.out.info.has_header_padding = padding > 0 && fcs_len > 0;
    c.within(c.remaining().saturating_sub(fcs_len), |c| decode(c, state, padding))
}

/// The first entries of the radiotap header. Returns its flags.
fn radiotap_fields(c: &mut Cursor) -> DecodeResult<u64> {
    let present = number(c.take(4)?, true);
    let mut word = present;
    while word >> 31 == 1 {
        word = number(c.take(4)?, true);
    }
    let entry = |c: &mut Cursor, bit: u8, alignment: usize, field| match present >> bit & 1 {
        0 => Ok(0),
        _ => c.skip(c.at.next_multiple_of(alignment) - c.at).and_then(|()| c.read(field)),
    };
    entry(c, 0, 8, MAC_TIME)?;
    let flags = entry(c, 1, 1, RADIOTAP_FLAGS)?;
    let rate_len = (present >> 2 & 1) as usize;
    c.skip(rate_len)?;
    entry(c, 3, 2, FREQUENCY)?;
    Ok(flags)
}

/// The header length of a data or management frame.
fn header_len(control: [u8; 2]) -> usize {
    let control = number(&control, false);
    let has_qos = control & (VERSION_AND_TYPE | HAS_QOS) == DATA | HAS_QOS;
    let parts =
        [(control & 3 == 3, 6), (has_qos, 2), (has_qos && control & HAS_HT_CONTROL != 0, 4)];
    24 + parts.iter().filter(|part| part.0).map(|part| part.1).sum::<usize>()
}

/// The FCS does not cover the padding that some drivers put after the header.
fn has_valid_fcs(frame: &[u8], padding: usize) -> bool {
    let Some((covered, fcs)) = frame.split_last_chunk::<4>() else { return false };
    let header = covered.first_chunk().map_or(0, |control| header_len(*control));
    match covered.get(header + padding..).filter(|_| padding > 0) {
        Some(body) => checksum::fcs(&[&covered[..header], body].concat()) == *fcs,
        None => checksum::fcs(covered) == *fcs,
    }
}

/// `padding` bytes lie between the header and the body.
pub(crate) fn decode(c: &mut Cursor, state: &mut DecoderState, padding: usize) -> DecodeResult {
    c.enter("IEEE 802.11", GROUP, ethernet::PAYLOADS);
    c.set_summary(|_| Some("IEEE 802.11 frame".into()));
    c.emit_rest(WLAN);
    c.out.info.ethernet = Some(c.at as u16);
    let body = c.at + header_len(c.peek()?) + padding;
    let control = c.read(CONTROL)?;
    c.skip(2)?;
    if !matches!(control & VERSION_AND_TYPE, MANAGEMENT | DATA) {
        return c.read_all(&[RECEIVER]);
    }
    let sequence = addresses(c, control & 3)?;
    if control & (VERSION_AND_TYPE | HAS_NO_BODY) != DATA {
        return Ok(());
    }
    let qos = if control & HAS_QOS == 0 { Ok(0) } else { c.read_le(QOS) };
    if control & PROTECTED != 0 {
        return Err(c.unsupported("encrypted IEEE 802.11 frames"));
    }
    if qos? & AGGREGATED != 0 || control & MORE_FRAGMENTS != 0 || sequence & 0xf != 0 {
        return Err(c.unsupported("aggregated or fragmented IEEE 802.11 frames"));
    }
    c.skip(body - c.at)?;
    // Since IEEE 802.11-2016 the EtherType may come without a SNAP header. No EtherType is 0xaaaa.
    if c.peek()? == [SNAP[0], SNAP[1]] && c.take(SNAP.len())? != SNAP {
        return Ok(());
    }
    let ether_type = c.read(TYPE)? as u16;
    ethernet::payload(c, state, ether_type)
}

/// Reads the addresses. Returns the sequence control field, which is between them.
fn addresses(c: &mut Cursor, direction: u64) -> DecodeResult<u64> {
    let start = c.at;
    c.read_all(&[RECEIVER, TRANSMITTER, OTHER_ADDRESS])?;
    let sequence = c.read_le(SEQUENCE)?;
    if direction == 3 {
        c.read(OTHER_ADDRESS)?;
    }
    let (end, (to, from)) = (c.at, [(0, 6), (12, 6), (0, 12), (12, 20)][direction as usize]);
    c.at = start + to;
    c.out.info.destination = Some(c.read_array(DESTINATION)?);
    c.at = start + from;
    c.out.info.source = Some(c.read_array(SOURCE)?);
    c.at = end;
    Ok(sequence)
}
