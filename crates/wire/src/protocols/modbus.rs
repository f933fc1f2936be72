//! Modbus/TCP.

use std::collections::VecDeque;

use super::frame::FrameClock;
use super::tcp;
use crate::protocols::prelude::*;

pub(crate) const PORT: u16 = 502;
const MAX_REQUESTS: usize = 64;
const IS_EXCEPTION: u64 = 0x80;

fields! { Often in tcp::TRAFFIC;
    MBTCP = protocol("mbtcp", "Modbus/TCP");
    TRANSACTION = dec(2, "mbtcp.trans_id", "Transaction; a response repeats its request's");
    PROTOCOL = dec(2, "mbtcp.prot_id", "Protocol; always 0");
    LENGTH = dec(2, "mbtcp.len", "Length of what follows");
    UNIT = dec(1, "mbtcp.unit_id", "The device behind a gateway");
    MODBUS = protocol("modbus", "Modbus");
    IS_RESPONSE = marker("modbus.is_response", "True if the server sent it, false if the client did").always();
    FUNCTION = word(1, &[
        bits(0x7f, "modbus.func_code", "Function").names(FUNCTIONS),
        flag(IS_EXCEPTION, "modbus.is_exception", "The response is a refusal"),
    ]).always();
    REQUEST_FRAME = dec(8, "modbus.request_frame", "The frame of the request that this answers").derived();
    RESPONSE_TIME = typed(FieldType::Time, 0, "modbus.response_time", "Time since that request").derived();
    EXCEPTION = dec(1, "modbus.exception_code", "Why the request is refused").names(EXCEPTIONS).always();
    ADDRESS = dec(2, "modbus.reference_num", "First address, from 0").always();
    READ_ADDRESS = dec(2, "modbus.read_reference_num", "First address to read, in function 23");
    WRITE_ADDRESS = dec(2, "modbus.write_reference_num", "First address to write, in function 23");
    WORDS = dec(2, "modbus.word_cnt", "Number of registers");
    READ_WORDS = dec(2, "modbus.read_word_cnt", "Number of registers to read, in function 23");
    WRITE_WORDS = dec(2, "modbus.write_word_cnt", "Number of registers to write, in function 23");
    BITS = dec(2, "modbus.bit_cnt", "Number of coils or inputs");
    BYTES = dec(1, "modbus.byte_cnt", "Length of the data");
    AND_MASK = hex(2, "modbus.and_mask", "The bits of a register to keep");
    OR_MASK = hex(2, "modbus.or_mask", "What to set the others to");
    DIAGNOSTIC = dec(2, "modbus.diagnostic_code", "Sub-function of function 8");
    INTERFACE = dec(1, "modbus.mei", "Sub-function of function 43; 14 reads the device's identification");
    DATA = bytes("modbus.data", "The data, as bytes");
    PADDING = hex(1, "modbus.padding", "The byte after a coil's new state");
    REGISTER = dec(2, "modbus.regnum16", "Address of each register; from 0 if the request was not seen").derived();
    VALUE = dec(2, "modbus.regval_uint16", "Value of each register");
    BIT_NUMBER = dec(2, "modbus.bitnum", "Address of each coil or input that was read").derived();
    BIT = typed(FieldType::Bool, 1, "modbus.bitval", "State of each coil or input that was read");
}

#[rustfmt::skip]
const FUNCTIONS: Names = &[
    (1, "Read Coils"), (2, "Read Discrete Inputs"), (3, "Read Holding Registers"), (4, "Read Input Registers"),
    (5, "Write Single Coil"), (6, "Write Single Register"), (7, "Read Exception Status"), (8, "Diagnostics"),
    (11, "Get Comm. Event Counters"), (12, "Get Comm. Event Log"), (15, "Write Multiple Coils"),
    (16, "Write Multiple Registers"), (17, "Report Slave ID"), (20, "Read File Record"), (21, "Write File Record"),
    (22, "Mask Write Register"), (23, "Read Write Register"), (24, "Read FIFO Queue"),
    (43, "Encapsulated Interface Transport"),
];

#[rustfmt::skip]
const EXCEPTIONS: Names = &[
    (1, "Illegal function"), (2, "Illegal data address"), (3, "Illegal data value"), (4, "Slave device failure"),
    (5, "Acknowledge"), (6, "Slave device busy"), (8, "Memory parity error"), (10, "Gateway path unavailable"),
    (11, "Gateway target device failed to respond"),
];

#[derive(Clone, Copy)]
pub(crate) struct Request {
    /// Transaction, unit and function.
    key: [u64; 3],
    frame: u64,
    time: i64,
    address: u64,
    count: u64,
}

/// The latest requests on one connection, the newest first.
pub(crate) type Requests = VecDeque<Request>;

pub(crate) fn decode(
    c: &mut Cursor,
    requests: &mut Requests,
    clock: &FrameClock,
    is_response: bool,
) -> DecodeResult {
    c.enter("Modbus", GROUP, GROUP);
    c.set_summary(summary);
    c.emit_rest(MBTCP);
    let transaction = c.read(TRANSACTION)?;
    c.read_all(&[PROTOCOL, LENGTH])?;
    let unit = c.read(UNIT)?;
    c.emit_rest(MODBUS);
    c.emit(IS_RESPONSE, is_response.into());
    let code = c.read(FUNCTION)?;
    let key = [transaction, unit, code & !IS_EXCEPTION];
    if !is_response {
        let word = |at: usize| number(c.rest().get(at..at + 2).unwrap_or_default(), false);
        requests.truncate(MAX_REQUESTS);
        let (frame, time) = (clock.number, clock.now);
        requests.push_front(Request { key, frame, time, address: word(0), count: word(2) });
        return request(c, code);
    }
    let request = requests.iter().find(|request| request.key == key).copied();
    if let Some(request) = request {
        c.emit(REQUEST_FRAME, request.frame);
        c.emit(RESPONSE_TIME, clock.now.saturating_sub(request.time) as u64);
    }
    response(c, code, request)
}

fn request(c: &mut Cursor, code: u64) -> DecodeResult {
    match code {
        1 | 2 => c.read_all(&[ADDRESS, BITS]),
        3 | 4 => c.read_all(&[ADDRESS, WORDS]),
        15 => {
            c.read_all(&[ADDRESS, BITS])?;
            let len = c.read(BYTES)?;
            c.read_fixed(DATA, len as usize).map(drop)
        }
        16 => write_registers(c, ADDRESS, WORDS),
        23 => {
            c.read_all(&[READ_ADDRESS, READ_WORDS])?;
            write_registers(c, WRITE_ADDRESS, WRITE_WORDS)
        }
        _ => symmetric_function(c, code),
    }
}

fn response(c: &mut Cursor, code: u64, request: Option<Request>) -> DecodeResult {
    let address = request.map_or(0, |request| request.address);
    match code {
        IS_EXCEPTION.. => c.read_all(&[EXCEPTION]),
        1 | 2 => {
            let len = c.read(BYTES)? as usize;
            let (start, bytes) = (c.at, c.take(len)?);
            let count = request.map_or(8 * len, |request| (request.count as usize).min(8 * len));
            for bit in 0..count {
                c.emit(BIT_NUMBER, address + bit as u64);
                let location = c.location(start + bit / 8, 1);
                c.emit_bits(BIT.id, location, bytes[bit / 8].into(), 1 << (bit % 8));
            }
            Ok(())
        }
        3 | 4 | 23 => registers(c, address),
        15 => c.read_all(&[ADDRESS, BITS]),
        16 => c.read_all(&[ADDRESS, WORDS]),
        _ => symmetric_function(c, code),
    }
}

fn symmetric_function(c: &mut Cursor, code: u64) -> DecodeResult {
    match code {
        5 => {
            c.read(ADDRESS)?;
            c.read_fixed(DATA, 2)?;
            c.at -= 1;
            return c.read_all(&[PADDING]);
        }
        6 => {
            let address = c.read(ADDRESS)?;
            c.emit(REGISTER, address);
            c.read(VALUE)?;
            c.at -= 2;
        }
        8 => c.read_all(&[DIAGNOSTIC])?,
        22 => c.read_all(&[ADDRESS, AND_MASK, OR_MASK])?,
        43 => c.read_all(&[INTERFACE])?,
        _ => {}
    }
    c.emit_rest(DATA);
    Ok(())
}

fn write_registers(c: &mut Cursor, address: FieldRef, count: FieldRef) -> DecodeResult {
    let address = c.read(address)?;
    c.read(count)?;
    registers(c, address)
}

fn registers(c: &mut Cursor, first: u64) -> DecodeResult {
    let len = c.read(BYTES)?;
    c.emit_span(DATA, c.remaining().min(len as usize));
    for index in 0..len / 2 {
        c.read(VALUE)?;
        c.emit(REGISTER, first + index);
    }
    Ok(())
}

fn summary(packet: &Packet) -> Option<String> {
    let (code, is_response) =
        (packet.number(FUNCTION)? & !IS_EXCEPTION, packet.number(IS_RESPONSE)?);
    let name = name_of(FUNCTIONS, code).map_or_else(|| format!("function {code}"), String::from);
    let mut text = format!("Modbus {name} {}", ["request", "response"][is_response as usize]);
    match packet.numbers(FUNCTION).count() {
        1 => {
            text.extend(packet.number(ADDRESS).map(|address| format!(", address {address}")));
            text.extend(packet.value_name(EXCEPTION).map(|reason| format!(", refused: {reason}")));
        }
        count => text += &format!(", and {} more", count - 1),
    }
    Some(text)
}
