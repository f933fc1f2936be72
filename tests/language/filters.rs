//! A filter selects the frames that it selects in Wireshark.

use std::process::Command;

use super::replaying::{decode, recording};
use crate::support::run;

const FILTERS: &[&str] = &[
    "pn_io.slot_nr == 1",
    "pn_io.slot_nr != 0",
    "pn_io.slot_nr === 1",
    "pn_io.slot_nr !== 1",
    "!(pn_io.slot_nr == 1) && udp",
    "pn_io.block_type in {0x0101, 0x0110..0x0114}",
    "dcerpc.opnum > 0 and not dcerpc.pkt_type == 2",
    "arp or lldp && frame.len > 1000",
    "eth.src[0:3] == 02:00:00 && eth.src[-1] == 02 && !pn_rt",
    "eth.dst[1] == 0e || eth.dst[2-3] == c2:00",
    "eth.dst[0] & 1",
    "pn_rt.cycle_counter & 0x0c00 == 0x0400",
    "frame.len - 18 > udp.length + 15",
    "pn_rt.cycle_counter / 1024 == 17",
    "pn_dcp.suboption_device_nameofstation contains \"ev\"",
    "pn_dcp.suboption_device_nameofstation matches \"^DEV.$\"",
    "frame contains de:a0:00:01",
    "ip.addr == 192.0.2.0/31 && ip.src != 192.0.2.2",
    "dcerpc.dg_if_id == dea00002-6c97-11d1-8271-00a02442df7d",
    "frame.time_relative >= 3.8 && frame.time_relative < 3.9",
    "count(pn_io.block_type) > 2",
];

#[test]
#[ignore = "needs tshark"]
fn filters_select_what_tshark_selects() {
    let capture = recording("p-net_startup_and_release");
    for filter in FILTERS {
        let flags = ["-n", "-Y", filter, "-T", "fields", "-e", "frame.number", "-r"];
        let tshark = run(Command::new("tshark").args(flags).arg(&capture));
        assert!(tshark.status == 0 && !tshark.stdout.is_empty(), "{filter}: {tshark:?}");
        let theirs: Vec<&str> = tshark.stdout.lines().collect();
        assert_eq!(decode(&capture, filter, "frame.number"), theirs, "{filter}");
    }
}
