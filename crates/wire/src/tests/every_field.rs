//! Every writable field of the frames in our recordings takes a new value, and nothing else changes.

use std::collections::BTreeSet;

use crate::{Decoder, Edit, EditError, FieldId, FieldType, Frame, Packet, Problem, Value};

use super::support::*;

/// These decide how the frame is read, so a random value can hide the field itself.
const STRUCTURAL: &str = "eth.type eth.len vlan.etype ip.hdr_len dcerpc.ver dcerpc.pkt_type dcerpc.drep \
    dcerpc.drep.byteorder dcerpc.drep.character dcerpc.drep.fp dcerpc.dg_if_id dcerpc.dg_frag_len \
    pn_io.block_type pn_io.block_version_high pn_io.user_structure_identifier mbtcp.prot_id mbtcp.len";

#[test]
fn every_writable_field_takes_a_new_value() {
    let edited = edit_all(all_recordings(), 1);
    assert!(edited.len() > 250, "only {} fields were edited", edited.len());
}

#[test]
#[ignore = "needs the corpus"]
fn every_writable_field_of_the_corpus_takes_a_new_value() {
    let captures = ["profinet", "other"].map(corpus_captures).concat();
    let edited = edit_all(captures.iter().map(|path| load(path).1).collect(), 2);
    assert!(edited.len() > 400, "only {} fields were edited", edited.len());
}

fn edit_all(captures: Vec<Vec<Bytes>>, seed: u64) -> BTreeSet<FieldId> {
    let (mut random, mut edited, mut shapes) = (Random(seed), BTreeSet::new(), BTreeSet::new());
    for frames in captures {
        let (mut decoder, mut history) = (decoder(), Vec::new());
        for (index, bytes) in frames.iter().enumerate() {
            let packet = decoder.decode(Frame::ethernet(index as u64, 0, bytes));
            let ids: Vec<_> = packet.fields().map(|(id, _)| id).collect();
            // Cyclic data is laid out by the Connect before it.
            let context: &[Bytes] = if ids.contains(&field("pn_io.ioxs")) { &history } else { &[] };
            let is_whole = packet.is_complete()
                && matches!(packet.problem(), None | Some(Problem::BadChecksum));
            if is_whole && shapes.insert((ids.clone(), bytes.len())) {
                let ids: BTreeSet<_> =
                    ids.iter().copied().filter(|&id| TABLE.get(id).is_writable()).collect();
                edited
                    .extend(ids.into_iter().filter(|&id| check(&packet, context, id, &mut random)));
            }
            if ids.contains(&field("dcerpc")) {
                history.push(bytes.clone());
            }
        }
    }
    edited
}

/// Edits one occurrence. False if the edit was rightly refused.
fn check(packet: &Packet, context: &[Bytes], id: FieldId, random: &mut Random) -> bool {
    let olds: Vec<_> = packet.values(id).collect();
    let index = random.below(olds.len());
    let change = |value| [Edit { field: id, occurrence: Some(index), value }];
    let (name, old) = (TABLE.get(id).name(), olds[index].clone().into_owned());
    let what = format!("{name}#{} of `{}`", index + 1, packet.summary());

    // Writing what is there changes nothing but a wrong checksum.
    let same = match packet.edit(&change(old.clone())) {
        Err(EditError::Refused { .. }) if packet.fragment().is_some() => return false,
        other => other.unwrap_or_else(|error| panic!("{what}: {error}")),
    };
    let is_clean = same.last().unwrap().bytes == packet.frame().bytes;
    assert!(is_clean || !matches!(old, Value::Int(_)) || packet.problem().is_some(), "{what}");

    let len = if name == "pn_rt.data" { 40 } else { 1 } + random.below(40);
    let (value, new) = [len, length_of(&old), 4, 5]
        .into_iter()
        .chain([4; 20])
        .map(|len| random.value(id, len))
        .find_map(|value| Some((value.clone(), packet.edit(&change(value)).ok()?)))
        .unwrap_or_else(|| panic!("{what} takes no value"));
    let [same, new] =
        [same, new].map(|frames| frames.into_iter().map(|frame| frame.bytes).collect::<Vec<_>>());
    if length_of(&value) == length_of(&old) {
        let size = size_of(id, &old);
        assert!(
            same.iter().zip(&new).all(|(old, new)| differs_in_one_place(old, new, size)),
            "{what}"
        );
    }

    let (mut reader, frames) = (Decoder::new(TABLE.clone(), [id]), [context, &new].concat());
    let reread = decode_all(&mut reader, &frames);
    let found = reread.values(id).nth(index);
    if !found.as_ref().is_some_and(|found| is_same(found, &value)) {
        let is_structural = STRUCTURAL.split(' ').any(|structural| structural == name);
        let regroups = packet.fragment().is_some()
            && ["ip.", "udp.length", "dcerpc.dg_f"].iter().any(|start| name.starts_with(start));
        assert!(
            is_structural || regroups || name.starts_with("eth.pad"),
            "{what}: wrote {value:?}, read {found:?}"
        );
    } else if length_of(&value) != length_of(&old)
        && new.len() == same.len()
        && !packet.fragment().is_some_and(|f| f.in_ip_fragments)
    {
        // Since the old value brings the old bytes back, no others were lost on the way.
        let is_container = ["udp.payload", "pn_io.record_data"].contains(&name);
        assert!(is_container || reread.problem().is_none(), "{what}: {:?}", reread.problem());
        let back = reread.edit(&change(old)).unwrap().into_iter().map(|frame| frame.bytes);
        for (back, same) in back.zip(&same) {
            assert!(
                is_restored(&back, same),
                "{what} is not restored at {:?}",
                differences(same, &back)
            );
        }
    }
    true
}

pub fn length_of(value: &Value) -> usize {
    match value {
        Value::Text(bytes) | Value::Bytes(bytes) => bytes.len(),
        _ => 0,
    }
}

/// Text of a fixed length is filled up with spaces.
fn is_same(found: &Value, written: &Value) -> bool {
    match (found, written) {
        (Value::Text(found), Value::Text(written)) => found.trim_ascii_end() == &written[..],
        _ => found == written,
    }
}

/// The most bytes that the field can touch.
fn size_of(id: FieldId, value: &Value) -> usize {
    match TABLE.get(id).kind() {
        FieldType::Bool => 1,
        FieldType::Unsigned { bits } | FieldType::Signed { bits } => usize::from(bits + 14) / 8,
        FieldType::Mac => 6,
        FieldType::Ipv6 | FieldType::Uuid => 16,
        FieldType::Text => 64.max(length_of(value)),
        FieldType::Bytes => length_of(value),
        _ => 4,
    }
}

/// The bytes that differ, other than the checksums of IP and its payload, and an FCS.
fn differences(old: &[u8], new: &[u8]) -> Vec<usize> {
    let checksums: &[usize] = match old[12..].first_chunk::<12>() {
        Some([8, 0, .., 1]) => &[24, 25, 36, 37],
        Some([8, 0, .., 6]) => &[24, 25, 50, 51],
        Some([8, 0, ..]) => &[24, 25, 40, 41],
        Some([0x86, 0xdd, ..]) => &[60, 61],
        _ => &[],
    };
    let covered = old.len() - if with_fcs(&old[..old.len() - 4]) == old { 4 } else { 0 };
    (0..covered.min(new.len()))
        .filter(|at| old[*at] != new[*at] && !checksums.contains(at))
        .collect()
}

fn differs_in_one_place(old: &[u8], new: &[u8], size: usize) -> bool {
    let places = differences(old, new);
    old.len() == new.len() && places.last().is_none_or(|last| last - places[0] < size)
}

/// A maximum of the NDR header that had to grow stays so, and new padding is zeros.
fn is_restored(back: &[u8], old: &[u8]) -> bool {
    let is_maximum = |at: &usize| old[12..14] == [8, 0] && matches!(at, 122..126 | 130..134);
    let others: Vec<_> = differences(old, back).into_iter().filter(|at| !is_maximum(at)).collect();
    let is_padding =
        others.iter().all(|&at| back[at] == 0) && (others.len() < 4 || old.len() <= 64);
    back.len() == old.len() && is_padding
}
