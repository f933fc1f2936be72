//! Truncated and damaged frames.

use std::collections::BTreeSet;

use crate::{Edit, Frame, MessageDelivery, Packet};

use super::support::*;

/// A link type, and frames that belong together.
type Sample = (u32, Vec<Bytes>);

/// One frame for each distinct set of fields, with the two frames before it.
fn samples(captures: impl IntoIterator<Item = Sample>) -> Vec<Sample> {
    let (mut shapes, mut samples) = (BTreeSet::new(), Vec::new());
    for (link_type, frames) in captures {
        let mut decoder = decoder();
        for (index, bytes) in frames.iter().enumerate() {
            let packet = decoder.decode(Frame { link_type, ..Frame::ethernet(1, 0, bytes) });
            if shapes.insert(packet.fields().map(|(id, _)| id).collect::<BTreeSet<_>>()) {
                samples.push((link_type, frames[index.saturating_sub(2)..=index].to_vec()));
            }
        }
    }
    samples
}

fn own_samples() -> Vec<Sample> {
    let event = DenmEvent::default();
    let its = [
        unsecured(&cam()),
        signed(&DenmEvent { is_extended: true, ..event }.denm()),
        unsecured(&event.denm()),
    ];
    let datagrams =
        [&[0x1a, 0x10, 7, 1, 0, 0, 0x30, 1, 1, 0x80][..], &[0; 5], &[12], &[0; 5], &[1], &[0; 6]];
    let declared = transports().map(|(_, frame)| frame(DRIVE_MESSAGE));
    let others = [
        load(&own_capture("modbus/pymodbus.pcap")),
        (1, conversation()),
        (1, vec![ethernet(0x88a4, &datagrams.concat())]),
        (1, declared.to_vec()),
        (105, its.iter().map(|frame| as_wlan(frame)).collect()),
        (127, its.iter().map(|frame| with_radiotap(frame)).collect()),
        (1, its.to_vec()),
    ];
    samples(all_recordings().into_iter().map(|frames| (1, frames)).chain(others))
}

fn corpus_samples() -> Vec<Sample> {
    let captures = ["profinet", "other", "car2x"].map(corpus_captures);
    samples(captures.concat().iter().map(|path| load(path)))
}

#[test]
fn complete_fields_of_a_truncated_frame_equal_those_of_the_whole_frame() {
    for (link_type, frames) in own_samples() {
        let bytes = frames.last().unwrap();
        let frame = Frame { link_type, ..Frame::ethernet(1, 0, bytes) };
        let (mut of_whole, mut of_cut) = (decoder(), decoder());
        let whole = of_whole.decode(frame);
        let ids: BTreeSet<_> = whole.fields().map(|(id, _)| id).collect();
        for len in (0..bytes.len().min(300)).filter(|len| len < &64 || len % 3 == 0) {
            // A segment that came again would be a retransmission.
            if whole.segment().is_some() {
                of_cut = decoder();
            }
            let cut = of_cut.decode(Frame { bytes: &bytes[..len], ..frame });
            assert!(
                cut.problem().is_none() || cut.problem() == whole.problem(),
                "{len}: {:?}",
                cut.problem()
            );
            for &id in &ids {
                let name = TABLE.get(id).name();
                let is_known = cut.is_field_complete(id)
                    && name != "frame.cap_len"
                    && !name.starts_with("problem");
                assert!(
                    !is_known || cut.values(id).eq(whole.values(id)),
                    "{name} of `{}` cut to {len}",
                    whole.summary()
                );
                assert!(cut.is_field_complete(id) || !cut.is_complete());
            }
        }
    }
}

fn damage(bytes: &mut Bytes, random: &mut Random) {
    for _ in 0..=random.below(4) {
        let Some(at) = (!bytes.is_empty()).then(|| random.below(bytes.len())) else { return };
        match random.below(12) {
            0 => bytes.truncate(at),
            1 => drop(bytes.remove(at)),
            2 => drop(bytes.splice(at..at, vec![random.next() as u8; random.below(40)])),
            3 => bytes[at..].iter_mut().take(4).for_each(|byte| *byte = 0xff),
            4 | 5 => bytes[at] = [0, 1, 2, 0x7f, 0x80, 0xff][random.below(6)],
            6 | 7 => bytes[at] = bytes[at].wrapping_add([1, 0xff, 4, 0xfc][random.below(4)]),
            8 | 9 => bytes[at] ^= 1 << random.below(8),
            _ => bytes[at] = random.next() as u8,
        }
    }
}

/// Formats and edits the packet, and checks the field table's promises about it.
fn exercise(packet: &Packet, random: &mut Random) {
    let (ether_type, selector) = packet.traffic_class();
    let fields: Vec<_> = packet.fields().collect();
    assert!(!packet.summary().contains(char::is_control));
    for _ in 0..fields.len().min(6) {
        let (id, value) = &fields[random.below(fields.len())];
        let field = TABLE.get(*id);
        assert!(!field.format(value).contains(char::is_control));
        // A frame that ends before its selector has no class yet.
        let is_carried = TABLE.traffic_classes(*id).contains(ether_type, selector) || selector == 0;
        assert!(is_carried, "{} in {ether_type:#x}/{selector:#x}", field.name());
    }
    let mut seen = BTreeSet::new();
    for (id, _) in fields.iter().filter(|_| (ether_type, selector) != (0x0800, 1)) {
        assert!(seen.insert(id) || !TABLE.get(*id).occurs_once(), "{}", TABLE.get(*id).name());
    }
    let writable: Vec<_> = fields.iter().filter(|(id, _)| TABLE.get(*id).is_writable()).collect();
    let spans: Vec<_> = writable
        .iter()
        .copied()
        .filter(|(_, value)| super::every_field::length_of(value) > 0)
        .collect();
    let edits = [writable, spans.clone(), spans].into_iter().filter_map(|choice| {
        let field = choice.get(random.below(choice.len() * 3 / 2 + 1))?.0;
        let len = [random.below(8), random.below(80), random.below(3000)][random.below(3)];
        Some(Edit {
            field,
            occurrence: [None, Some(0)][random.below(2)],
            value: random.value(field, len),
        })
    });
    let _ = packet.edit(&edits.collect::<Vec<_>>());
}

/// `PETRIWIRE_FUZZ_ROUNDS` makes it run for longer.
fn fuzz(samples: &[Sample], seed: u64) {
    let rounds =
        std::env::var("PETRIWIRE_FUZZ_ROUNDS").map_or(4000, |rounds| rounds.parse().unwrap());
    let (mut random, mut decoder) = (Random(seed), decoder());
    for round in 0..rounds {
        let (link_type, frames) = &samples[random.below(samples.len())];
        decoder.preview_fragments(round % 2 == 0);
        decoder.set_message_delivery(
            [MessageDelivery::Together, MessageDelivery::Apart, MessageDelivery::ApartWithRepeats]
                [random.below(3)],
        );
        // Else nearly every segment would be a retransmission.
        let client_port = (round as u16 / 8).to_be_bytes();
        for (index, bytes) in frames.iter().enumerate() {
            let mut bytes = bytes.clone();
            if bytes.get(12..14) == Some(&[8, 0]) && bytes.get(23) == Some(&6) {
                let at = if bytes[34..36] > bytes[36..38] { 34 } else { 36 };
                bytes[at..at + 2].copy_from_slice(&client_port);
            }
            if index + 1 == frames.len() || random.below(4) == 0 {
                damage(&mut bytes, &mut random);
            }
            let mut frame = Frame {
                link_type: *link_type,
                ..Frame::ethernet(round, round as i64 * 50_000_000, &bytes)
            };
            match random.below(40) {
                0 | 1 => frame.original_len += random.below(2000) as u32,
                2 => frame.original_len = random.next() as u32,
                3 => frame.time = random.next() as i64,
                4 => frame.link_type = [0, 1, 101, 105, 113, 127, 240, 241, 276][random.below(9)],
                _ => {}
            }
            let mut packet = decoder.decode(frame);
            exercise(&packet, &mut random);
            while packet.has_more() {
                packet = decoder.next_message(frame);
                exercise(&packet, &mut random);
            }
        }
    }
}

#[test]
fn no_damage_makes_a_decoder_or_an_edit_panic() {
    fuzz(&own_samples(), 1);
}

#[test]
#[ignore = "needs the corpus"]
fn no_damage_to_corpus_frames_causes_a_panic() {
    fuzz(&corpus_samples(), 2);
}
