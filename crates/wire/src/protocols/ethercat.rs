//! EtherCAT frames and the headers of their datagrams.

use crate::protocols::prelude::*;

fields! { Often in &[TrafficClass::all_of(ether_type::ETHERCAT)];
    FRAME = protocol("ecatf", "EtherCAT frame");
    HEADER = word(2, &[
        hex_bits(LENGTH_BITS, "ecatf.length", "Length of what follows"),
        hex_bits(0x0800, "ecatf.reserved", "Reserved"),
        hex_bits(0xf000, "ecatf.type", "What follows; 1 is datagrams"),
    ]);
    DATAGRAMS = protocol("ecat", "EtherCAT datagrams");
    COMMAND = hex(1, "ecat.cmd", "Command").names(COMMANDS).always();
    INDEX = hex(1, "ecat.idx", "Index, by which the master knows the datagram again");
    STATION = hex(2, "ecat.adp", "Position or address of the slave");
    OFFSET = hex(2, "ecat.ado", "Address in its memory");
    LOGICAL = hex(4, "ecat.lad", "Address in the process image");
    LENGTH = word(2, &[
        bits(LENGTH_BITS, "ecat.subframe.length", "Length of the data"),
        bits(0x3800, "ecat.subframe.reserved", "Reserved"),
        flag(0x4000, "ecat.subframe.circulating", "It has gone round once"),
        flag(MORE, "ecat.subframe.more", "Another datagram follows"),
    ]);
    INTERRUPT = hex(2, "ecat.int", "Event requests of the slaves");
    DATA = bytes("ecat.data", "Data");
    WORKING_COUNTER = dec(2, "ecat.cnt", "Working counter: how many slaves have acted").always();
}

const LENGTH_BITS: u64 = 0x07ff;
const MORE: u64 = 0x8000;
const COMMANDS: Names = &[
    (0, "NOP"),
    (1, "APRD"),
    (2, "APWR"),
    (3, "APRW"),
    (4, "FPRD"),
    (5, "FPWR"),
    (6, "FPRW"),
    (7, "BRD"),
    (8, "BWR"),
    (9, "BRW"),
    (10, "LRD"),
    (11, "LWR"),
    (12, "LRW"),
    (13, "ARMW"),
    (14, "FRMW"),
];

pub(crate) fn decode(c: &mut Cursor) -> DecodeResult {
    c.enter("EtherCAT", GROUP, GROUP);
    c.set_summary(summary);
    c.emit_rest(FRAME);
    c.little_endian = true;
    let result = datagrams(c);
    c.little_endian = false;
    result
}

fn datagrams(c: &mut Cursor) -> DecodeResult {
    if c.read(HEADER)? >> 12 != 1 {
        return Ok(());
    }
    c.emit_rest(DATAGRAMS);
    loop {
        let is_logical = matches!(c.read(COMMAND)?, 10..=12);
        c.read(INDEX)?;
        c.read_all(if is_logical { &[LOGICAL] } else { &[STATION, OFFSET] })?;
        let length = c.read(LENGTH)?;
        c.read(INTERRUPT)?;
        c.read_fixed(DATA, (length & LENGTH_BITS) as usize)?;
        c.read(WORKING_COUNTER)?;
        if length & MORE == 0 {
            return Ok(());
        }
    }
}

fn summary(packet: &Packet) -> Option<String> {
    let datagrams = packet.numbers(COMMAND).zip(packet.numbers(WORKING_COUNTER));
    let name = |command| name_of(COMMANDS, command).unwrap_or("?");
    let list =
        datagrams.map(|(command, count)| format!("{} (WKC {count})", name(command))).join(", ");
    Some(format!("EtherCAT {}", if list.is_empty() { "frame" } else { &list }))
}
