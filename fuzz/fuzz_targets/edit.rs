//! Fuzzes the frame editor, and decodes the edited frames again.
//!
//! A frame's timestamp selects the fields and their new values, so the fuzzer can vary them.
#![no_main]

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, LazyLock};

use libfuzzer_sys::{fuzz_mutator, fuzz_target};
use petriwire_fuzz::{Capture, for_each_packet, mutate_capture};
use petriwire_wire::{Decoder, Edit, FieldTable, Frame, MessageDelivery, Packet, Value};

static TABLE: LazyLock<Arc<FieldTable>> = LazyLock::new(|| Arc::new(FieldTable::builtin()));

const INTEGERS: [i128; 8] = [0, 1, -1, 0xff, 0x8000, 0xffff, 0xffff_ffff, i128::MAX];
const LENGTHS: [usize; 8] = [0, 1, 3, 40, 255, 256, 1500, 70_000];

fn new_value(old: &Value, choice: usize) -> Value<'static> {
    let bytes = || vec![b'a'; LENGTHS[choice % LENGTHS.len()]].into();
    match old {
        Value::Bool(old) => Value::Bool(!old),
        Value::Int(old) if choice.is_multiple_of(3) => Value::Int(old ^ 1),
        Value::Int(_) => Value::Int(INTEGERS[choice % INTEGERS.len()]),
        Value::Text(_) => Value::Text(bytes()),
        Value::Bytes(_) => Value::Bytes(bytes()),
        _ => old.clone().into_owned(),
    }
}

/// One or two edits of writable fields that the packet has.
fn edits_for(packet: &Packet) -> Vec<Edit> {
    let fields: Vec<_> = packet.fields().filter(|(id, _)| TABLE.get(*id).is_writable()).collect();
    let mut hasher = DefaultHasher::new();
    let mut choose = |count: usize| {
        packet.frame().time.hash(&mut hasher);
        hasher.finish() as usize % count
    };
    let count = fields.len().min(1 + choose(2));
    let edit = |_| {
        let (field, old) = &fields[choose(fields.len())];
        let occurrence = [None, Some(0), Some(1)][choose(3)];
        Edit { field: *field, occurrence, value: new_value(old, choose(1000)) }
    };
    (0..count).map(edit).collect()
}

fuzz_target!(|file: &[u8]| {
    let new_decoder = || Decoder::new(TABLE.clone(), TABLE.iter().map(|(id, _)| id));
    let (mut decoder, mut receiver) = (new_decoder(), new_decoder());
    decoder.set_message_delivery(MessageDelivery::Apart);
    decoder.preview_fragments(true);
    for frame in Capture::parse(file).frames() {
        for_each_packet(&mut decoder, frame, |packet| {
            let edits = edits_for(packet);
            if packet.segment().is_some() {
                let _ = packet.edit_segment(&edits);
            }
            for edited in packet.edit(&edits).unwrap_or_default() {
                assert!(edited.number <= frame.number);
                let (bytes, original_len) = (&edited.bytes[..], edited.bytes.len() as u32);
                receiver.decode(Frame { bytes, original_len, ..frame }).summary();
            }
        });
    }
});

fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    mutate_capture(data, size, max_size, seed)
});
