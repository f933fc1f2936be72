//! `decode -e` gives tshark's values.

use super::fixtures::*;
use super::tshark::{Comparison, Exception};

const LLDP_TRAILER: Exception = Exception {
    fields: &["eth.trailer"],
    applies: |difference| difference.has("lldp") && difference.ours.is_empty(),
    reason: "tshark miscounts some LLDP parts, and takes the last of their bytes for a trailer",
};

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
    LLDP_TRAILER,
];

#[test]
#[ignore = "needs tshark and the corpus"]
fn profinet_fields_equal_tsharks() {
    let captures = ["profinet", "recorded"].map(corpus_captures);
    let comparison = Comparison::of(&captures.concat(), PROFINET_EXCEPTIONS);
    comparison.assert_equal();
    comparison.assert_all_used(PROFINET_EXCEPTIONS);
    assert!(comparison.fields_seen.len() > 400, "{}", comparison.fields_seen.len());
}

const CAR2X_EXCEPTIONS: &[Exception] = &[
    Exception {
        fields: &["*"],
        applies: |difference| {
            difference.is("radiotap.flags.badfcs", "1") && difference.ours.is_empty()
        },
        reason: "tshark decodes frames that were damaged on the air",
    },
    Exception {
        fields: &["ieee1609dot2.psid"],
        applies: |difference| difference.ours.len() == 1 && difference.adds(usize::MAX),
        reason: "tshark goes on with the applications that the certificate permits",
    },
];

#[test]
#[ignore = "needs tshark and the corpus"]
fn car2x_fields_equal_tsharks() {
    let comparison = Comparison::of(&corpus_captures("car2x"), CAR2X_EXCEPTIONS);
    comparison.assert_equal();
    comparison.assert_all_used(CAR2X_EXCEPTIONS);
    assert!(comparison.fields_seen.len() > 200, "{}", comparison.fields_seen.len());
}

const OTHER_EXCEPTIONS: &[Exception] = &[
    LLDP_TRAILER,
    Exception {
        fields: &["ecat.data"],
        applies: |difference| difference.ours.concat().ends_with(&difference.theirs.concat()),
        reason: "tshark shows registers and mailboxes that it knows in place of their data",
    },
    Exception {
        fields: &["modbus.regnum16", "modbus.regval_uint16"],
        applies: |difference| {
            difference.theirs.is_empty()
                && ["6", "23"].iter().any(|code| difference.is("modbus.func_code", code))
        },
        reason: "tshark 4.0 shows the registers of functions 6 and 23 only as data",
    },
    Exception {
        fields: &["modbus.data"],
        applies: |difference| {
            difference.theirs.is_empty() && difference.has("modbus.regval_uint16")
        },
        reason: "and those of the other functions only as registers",
    },
    Exception {
        fields: &["modbus.request_frame", "modbus.response_time"],
        applies: |difference| {
            difference.theirs.is_empty() && difference.has("modbus.exception_code")
        },
        reason: "tshark pairs no refusal with its request",
    },
    Exception {
        fields: &["tcp.seq", "tcp.seq_raw"],
        applies: |difference| difference.has("icmp"),
        reason: "in the header that an ICMP error quotes, tshark calls the raw number tcp.seq",
    },
];

#[test]
#[ignore = "needs tshark and the corpus"]
fn modbus_ethercat_and_ip_fields_equal_tsharks() {
    let scratch = crate::support::Scratch::new();
    let mut captures = [corpus_captures("other"), captures_in(&own_capture("modbus"))].concat();
    captures.push(scratch.write("cut.pcap", pcap(1, &conversation())));
    let comparison = Comparison::of(&captures, OTHER_EXCEPTIONS);
    comparison.assert_equal();
    comparison.assert_all_used(OTHER_EXCEPTIONS);
    for name in ["modbus.regval_uint16", "modbus.bitval", "ecat.cnt", "ipv6.src"] {
        assert!(comparison.fields_seen.contains(name), "{name}");
    }
}
