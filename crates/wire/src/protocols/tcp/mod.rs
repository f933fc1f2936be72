//! TCP: its header, and the messages in its streams.

pub(crate) mod connections;
pub(crate) mod messages;
mod stream;

use etherparse::err::tcp::HeaderSliceError;
use etherparse::{TcpHeader, TcpHeaderSlice};

use super::{declared, ipv4, modbus};
use crate::checksum::{ICMP, TCP as PROTOCOL};
use crate::protocols::prelude::*;
use crate::spec::dec;

pub(crate) const PAYLOADS: Groups = modbus::GROUP.union(declared::GROUP);
/// The frames that can carry a stream.
pub(crate) const TRAFFIC: &[TrafficClass] =
    &[TrafficClass::ipv4(PROTOCOL), TrafficClass::all_of(ether_type::IPV6)];
const PORT: FieldSpec = dec(2, "tcp.port", "Either port");

fields! { Once in &[TrafficClass::ipv4(PROTOCOL), TrafficClass::ipv4(ICMP), TrafficClass::all_of(ether_type::IPV6)];
    TCP = protocol("tcp", "Transmission Control Protocol");
    SOURCE_PORT = dec(2, "tcp.srcport", "Source port").views(&[PORT]).always();
    DESTINATION_PORT = dec(2, "tcp.dstport", "Destination port").views(&[PORT]).always();
    RAW_SEQUENCE = dec(4, "tcp.seq_raw", "Sequence number");
    RAW_ACK = dec(4, "tcp.ack_raw", "Acknowledgement number");
    FLAGS = word(2, &[
        bits(0xf000, "tcp.hdr_len", "Header length in bytes").unit(4),
        hex_bits(0x0fff, "tcp.flags", "Flags"),
        flag(0x80, "tcp.flags.cwr", "Congestion window reduced"),
        flag(0x40, "tcp.flags.ece", "Congestion was seen").aliases(&["tcp.flags.ecn"]),
        flag(0x20, "tcp.flags.urg", "Urgent"),
        flag(ACK, "tcp.flags.ack", "Acknowledges"),
        flag(PUSH, "tcp.flags.push", "Push"),
        flag(RESET, "tcp.flags.reset", "Resets the connection"),
        flag(SYN, "tcp.flags.syn", "Opens the connection"),
        flag(FIN, "tcp.flags.fin", "Closes this direction"),
    ]).always();
    WINDOW = dec(2, "tcp.window_size_value", "Window, before scaling");
    CHECKSUM = hex(2, "tcp.checksum", "Checksum");
    URGENT = dec(2, "tcp.urgent_pointer", "Urgent pointer");
    OPTIONS = bytes("tcp.options", "Options");
    LENGTH = dec(4, "tcp.len", "Length of the payload").derived().always();
    STREAM = dec(4, "tcp.stream", "Number of the connection, from 0").derived();
    SEQUENCE = dec(4, "tcp.seq", "Sequence number, counted from the connection's start").derived();
    ACKNOWLEDGED = dec(4, "tcp.ack", "Acknowledgement number, counted likewise").derived();
    RETRANSMISSION = marker("tcp.analysis.retransmission", "It repeats bytes that have been seen").always();
    PAYLOAD = bytes("tcp.payload", "All that follows the header; an edit must keep its length");
}

const FIN: u64 = 0x01;
const SYN: u64 = 0x02;
const RESET: u64 = 0x04;
const PUSH: u64 = 0x08;
const ACK: u64 = 0x10;

pub(crate) fn decode(c: &mut Cursor, state: &mut DecoderState, ip: IpLayer) -> DecodeResult {
    c.enter("TCP", GROUP, PAYLOADS);
    c.set_summary(summary);
    c.emit_rest(TCP);
    ipv4::check_payload(c, ip);
    let bytes = read_header!(c, SOURCE_PORT, DESTINATION_PORT, RAW_SEQUENCE, RAW_ACK)?;
    read_header!(c, FLAGS, WINDOW, CHECKSUM, URGENT)?;
    let header = TcpHeaderSlice::from_slice(bytes).map_err(|error| match error {
        HeaderSliceError::Len(error) => c.short_read(error.required_len - TcpHeader::MIN_LEN),
        HeaderSliceError::Content(_) => c.malformed_at(c.at - 8, "the header length is wrong"),
    })?;
    if !header.options().is_empty() {
        c.read_fixed(OPTIONS, header.options().len())?;
    }
    if c.is_quote {
        return Ok(());
    }
    if c.out.info.lacks_ip_fragments {
        return Err(c.truncated());
    }
    c.emit(LENGTH, c.remaining() as u64);
    c.emit_rest(PAYLOAD);
    messages::receive(c, state, ip, &header)
}

fn summary(packet: &Packet) -> Option<String> {
    let (from, to) = (packet.number(SOURCE_PORT)?, packet.number(DESTINATION_PORT)?);
    let flags = packet.number(FLAGS)?;
    let mut text = format!("TCP {from} -> {to}");
    for (bit, name) in [(SYN, "SYN"), (FIN, "FIN"), (RESET, "RST"), (ACK, "ACK")] {
        if flags & bit != 0 {
            text += &format!(", {name}");
        }
    }
    text.extend(packet.number(LENGTH).filter(|&len| len > 0).map(|len| format!(", {len} bytes")));
    text.extend(packet.number(RETRANSMISSION).map(|_| ", retransmitted"));
    Some(text)
}
