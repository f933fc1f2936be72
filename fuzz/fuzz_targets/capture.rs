//! Fuzzes the pcap and pcapng reader, including gzip and marks.
#![no_main]

use std::io::Cursor;

use libfuzzer_sys::fuzz_target;
use petriwire_ports::capture::{CaptureItem, Reader};

fuzz_target!(|file: &[u8]| {
    let Ok(mut reader) = Reader::from_stream("input", Cursor::new(file.to_vec())) else { return };
    let mut last_number = 0;
    loop {
        match reader.next_item() {
            Ok(Some(CaptureItem::Frame(record))) => {
                assert!(record.number > last_number);
                assert!(record.bytes.len() <= record.original_len as usize);
                last_number = record.number;
            }
            Ok(Some(CaptureItem::Mark(_))) => {}
            Ok(None) => return,
            Err(error) => {
                assert!(error.to_string().starts_with("input: "));
                assert!(matches!(reader.next_item(), Ok(None)));
                return;
            }
        }
    }
});
