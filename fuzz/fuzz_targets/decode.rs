//! Fuzzes the decoder with a sequence of frames, and formats every field.
#![no_main]

use std::sync::{Arc, LazyLock};

use libfuzzer_sys::{fuzz_mutator, fuzz_target};
use petriwire_fuzz::{Capture, for_each_packet, mutate_capture};
use petriwire_wire::{Decoder, FieldTable, MessageDelivery};

static TABLE: LazyLock<Arc<FieldTable>> = LazyLock::new(|| Arc::new(FieldTable::builtin()));

fuzz_target!(|file: &[u8]| {
    let capture = Capture::parse(file);
    // The settings of the `decode` command, then those that show the most partial messages.
    for (delivery, preview) in
        [(MessageDelivery::Together, false), (MessageDelivery::ApartWithRepeats, true)]
    {
        let mut decoder = Decoder::new(TABLE.clone(), TABLE.iter().map(|(id, _)| id));
        decoder.set_message_delivery(delivery);
        decoder.preview_fragments(preview);
        for frame in capture.frames() {
            for_each_packet(&mut decoder, frame, |packet| {
                packet.summary();
                for (id, value) in packet.fields() {
                    TABLE.get(id).format(&value);
                    assert!(packet.first(id).is_some(), "{}", TABLE.get(id).name());
                }
            });
        }
    }
});

fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    mutate_capture(data, size, max_size, seed)
});
