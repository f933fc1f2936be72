//! Edits that change a length give frames that tshark accepts.

use std::collections::BTreeSet;

use petriwire_wire::{Edit, FieldType, Frame, Value};

use super::fixtures::*;
use super::parity::PROFINET_EXCEPTIONS;
use super::tshark::{Comparison, tshark};
use crate::support::{Scratch, run};

/// Every text and record of these captures, made shorter and longer.
fn resized(captures: Vec<Vec<Bytes>>) -> Vec<Bytes> {
    let (mut random, mut all, mut shapes) = (Random(3), Vec::new(), BTreeSet::new());
    for frames in captures {
        let mut decoder = decoder();
        for (number, bytes) in (1..).zip(&frames) {
            let packet = decoder.decode(Frame::ethernet(number, 0, bytes));
            let ids: Vec<_> = packet.fields().map(|(id, _)| id).collect();
            if !shapes.insert(ids.clone()) {
                continue;
            }
            let is_vendor_record = packet
                .values(field("pn_io.index"))
                .all(|index| matches!(index, Value::Int(..0x8000 | 0xe040)));
            let varies = |&id: &_| {
                TABLE.get(id).is_writable() && TABLE.get(id).kind() == FieldType::Text
                    || id == field("lldp.chassis.id")
                    || id == field("pn_io.record_data") && is_vendor_record
            };
            for id in ids.iter().copied().filter(varies).collect::<BTreeSet<_>>() {
                for len in [1, 2, 3, 4, 15, 150, 1700] {
                    // tshark would take the copies for repeats of one call or datagram.
                    let fresh = ["dcerpc.dg_act_id", "ip.id"]
                        .map(field)
                        .into_iter()
                        .filter(|id| ids.contains(id));
                    let change =
                        |id| Edit { field: id, occurrence: None, value: random.value(id, len) };
                    let edits: Vec<_> = fresh.chain([id]).map(change).collect();
                    let fits = len < 1000 || id == field("pn_io.record_data");
                    all.extend(
                        packet
                            .edit(&edits)
                            .into_iter()
                            .flatten()
                            .map(|frame| frame.bytes)
                            .filter(|_| fits),
                    );
                }
            }
        }
    }
    all
}

#[test]
#[ignore = "needs tshark and the corpus"]
fn tshark_finds_resized_frames_well_formed() {
    let others = corpus_captures("profinet").into_iter().map(|path| load(&path).1);
    let frames = resized(all_recordings().into_iter().chain(others).collect());
    assert!(frames.len() > 500, "{}", frames.len());
    let scratch = Scratch::new();
    let capture = scratch.write("resized.pcap", pcap(1, &frames));

    let faults = "_ws.malformed || ip.checksum.status == 0 || udp.checksum.status == 0 || pn_io.block_length.invalid || pn.undecoded && pn_dcp";
    let checks =
        ["-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE", "-Y", faults, "-r"];
    let ran = run(tshark().args(checks).arg(&capture));
    assert_eq!((ran.status, ran.stdout.as_str()), (0, ""), "{}", ran.stderr);
    Comparison::of(&[capture], PROFINET_EXCEPTIONS).assert_equal();
}
