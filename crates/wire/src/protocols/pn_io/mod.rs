//! PROFINET IO.

pub(crate) mod status;

use crate::carriers::Carrier;
use crate::reader::{Reader, Step};

fields! { Often in &[Carrier::ipv4(17)];
    PN_IO = protocol("pn_io", "PROFINET IO");
    OPNUM = dec(2, "pn_io.opnum", "Operation");
    SERVICE = dec(1, "pn_io.service", "The service of the call").derived().names(&[
        (0, "Connect"), (1, "Release"), (2, "Read"), (3, "Write"), (4, "Control"), (5, "ReadImplicit"),
        (16, "PrmEnd"), (17, "ApplicationReady"), (18, "PrmBegin"),
    ]);
    BLOCK_TYPE = hex(2, "pn_io.block_type", "Block type");
    BLOCK_LENGTH = dec(2, "pn_io.block_length", "Block length");
    AR_UUID = uuid("pn_io.ar_uuid", "The connection");
    SESSION_KEY = dec(2, "pn_io.session_key", "Session key");
    CONTROL_COMMAND = hex(2, "pn_io.control_command", "Command").views(&[
        bits(1, "pn_io.control_command.prmend", "PrmEnd"),
        bits(2, "pn_io.control_command.applready", "ApplicationReady"),
        bits(4, "pn_io.control_command.release", "Release"),
        bits(8, "pn_io.control_command.done", "Done"),
    ]);
    SEND_CLOCK_FACTOR = dec(2, "pn_io.send_clock_factor", "Send clock, in steps of 31.25 µs");
}

pub(crate) fn decode(r: &mut Reader, is_response: bool, opnum: u64, interface: u8) -> Step {
    r.enter("PNIO", GROUP, status::GROUP);
    r.show_rest(PN_IO);
    r.show(OPNUM, opnum);
    r.show(SERVICE, if opnum == 4 { 16 + u64::from(interface == 2) } else { opnum });
    if is_response { status::decode(r).map(drop) } else { r.skip(4) }?;
    r.skip(16)?;
    r.little_endian = false;
    while r.left() > 0 && opnum != 2 && opnum != 3 && opnum != 5 {
        let (kind, length) = (r.read(BLOCK_TYPE)?, r.read(BLOCK_LENGTH)?);
        r.within(length as usize, |r| match kind & 0x7fff {
            0x0110..=0x0118 => {
                r.skip(4)?;
                r.read_all(&[AR_UUID, SESSION_KEY])?;
                r.skip(2)?;
                r.read(CONTROL_COMMAND).map(drop)
            }
            0x0102 if !is_response => r.skip(16).and_then(|()| r.read(SEND_CLOCK_FACTOR).map(drop)),
            _ => Ok(()),
        })?;
    }
    Ok(())
}
