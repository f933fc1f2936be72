//! `decode -e` gives tshark's values.

use super::tshark::{Comparison, Exception, captures_in};
use crate::support::corpus;

pub const PROFINET_EXCEPTIONS: &[Exception] = &[
    Exception {
        fields: &["pn_io.ar_uuid", "pn_io.cminitiator_mac_add", "pn_io.cmresponder_macadd"],
        applies: |difference| difference.has("pn_io.opnum") && difference.adds(1),
        reason: "after the blocks of a call, tshark repeats what it knows of the connection",
    },
    Exception {
        fields: &["pn_io.frame_id", "pn_io.localalarmref"],
        applies: |difference| difference.has("pn_io.opnum") && difference.adds(2),
        reason: "that repetition has one of these for each direction",
    },
    Exception {
        fields: &["dcerpc.request_in"],
        applies: |difference| difference.theirs == difference.ours.repeat(2),
        reason: "tshark shows it again in the PROFINET layer",
    },
    Exception {
        fields: &["dcerpc.request_in", "dcerpc.time"],
        applies: |difference| difference.theirs.is_empty(),
        reason: "tshark pairs no Reject with its request, and no response from another UDP port",
    },
    Exception {
        fields: &["pn_io.ioxs*"],
        applies: |difference| difference.theirs.is_empty(),
        reason: "tshark forgets the layout at a Release, although cyclic frames still follow",
    },
    Exception {
        fields: &["_ws.malformed"],
        applies: |difference| {
            difference.is("dcerpc.dg_if_id", "0100a0de-976c-d111-8271-00a02442df7d")
        },
        reason: "tshark does not see that this is the PROFINET interface in the wrong byte order",
    },
    Exception {
        fields: &["eth.trailer"],
        applies: |difference| difference.has("lldp") && difference.ours.is_empty(),
        reason: "tshark miscounts some LLDP parts, and takes the last of their bytes for a trailer",
    },
];

#[test]
#[ignore = "needs tshark and the corpus"]
fn profinet_fields_equal_tsharks() {
    let captures = ["profinet", "recorded", "other"].map(|folder| captures_in(&corpus(folder)));
    let comparison = Comparison::of(&captures.concat(), PROFINET_EXCEPTIONS);
    comparison.assert_equal();
    comparison.assert_needs(PROFINET_EXCEPTIONS);
    assert!(comparison.fields_seen.len() > 400, "{}", comparison.fields_seen.len());
}
