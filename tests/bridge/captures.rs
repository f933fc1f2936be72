//! The capture reader against tshark.

use std::process::Command;

use petriwire_ports::capture::Reader;

use crate::support::{corpus, run};

#[test]
#[ignore = "needs the corpus and tshark"]
fn numbers_lengths_and_times_are_those_of_tshark() {
    let files: Vec<_> =
        corpus("containers").read_dir().unwrap().map(|file| file.unwrap().path()).collect();
    assert!(files.len() > 20);
    for file in files {
        let fields =
            "-Tfields -eframe.number -eframe.cap_len -eframe.len -eframe.time_epoch".split(' ');
        let theirs = run(Command::new("tshark").arg("-r").arg(&file).args(fields)).stdout;
        let mut reader = Reader::open(&file).unwrap();
        for line in theirs.lines() {
            let record = reader.next_record().unwrap().unwrap();
            let (number, len, original) = (record.number, record.bytes.len(), record.original_len);
            let (seconds, nanos) = (record.time / 1_000_000_000, record.time % 1_000_000_000);
            let ours = format!("{number}\t{len}\t{original}\t{seconds}.{nanos:09}");
            // A simple packet block has no time.
            assert!(
                ours == line || line.ends_with('\t') && ours.starts_with(line),
                "{file:?}\n{ours}\n{line}"
            );
        }
        assert_eq!(reader.next_record().unwrap(), None, "{file:?}");
    }
}
