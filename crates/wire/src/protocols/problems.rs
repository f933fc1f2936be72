//! A frame's [`Problem`] as fields, so that filters and rules can find it.

use crate::cursor::Cursor;
use crate::problem::Problem;

fields! { Once in &[];
    MALFORMED = protocol("_ws.malformed", "The frame breaks its format");
    KIND = dec(1, "problem.kind", "What is wrong with the frame").derived().names(&[
        (1, "malformed"), (2, "unsupported"), (3, "checksum"), (4, "limit"), (5, "fcs"), (6, "gap"),
    ]);
    TEXT = text("problem.text", "The problem in words").derived();
    PROTOCOL = text("problem.protocol", "The protocol that is malformed").derived();
    BLOCK = text("problem.block", "The block that is malformed").derived();
    OFFSET = dec(4, "problem.offset", "Where it is malformed, in bytes from the frame's start").derived();
}

#[cold]
pub(crate) fn emit(c: &mut Cursor, problem: Problem) {
    let kind = match problem {
        Problem::Malformed { protocol, block, offset, .. } => {
            c.emit(MALFORMED, 0);
            c.emit_bytes(PROTOCOL, || protocol);
            if let Some(block) = block {
                c.emit_bytes(BLOCK, || block);
            }
            c.emit(OFFSET, offset as u64);
            1
        }
        Problem::Unsupported { .. } => 2,
        Problem::BadChecksum => 3,
        Problem::Limit { .. } => 4,
        Problem::BadFcs => 5,
        Problem::Gap => 6,
    };
    c.emit(KIND, kind);
    c.emit_bytes(TEXT, || problem.to_string());
}
