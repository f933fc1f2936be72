//! Unusual and damaged capture files, and the reader compared with tshark.

use std::process::Command;

use petriwire_ports::capture::Reader;

use crate::support::{PETRIWIRE, Ran, Scratch, corpus, petriwire, project, run};

const CAPTURE: &str = "captures/pnio_startup_and_release.pcap";
const STEPS: &str = "#import profinet\nConnectReq(*->*)\nConnectRes(*->*)";

/// Runs a shell line in `scratch`, with the program, a capture and a scenario as $1, $2 and $3.
fn sh(scratch: &Scratch, line: &str) -> Ran {
    let mut shell = Command::new("sh");
    shell.args(["-c", line, "sh", PETRIWIRE]).arg(project(CAPTURE));
    run(shell.arg(scratch.write("test.seq", STEPS)).current_dir(scratch.path("")))
}

#[test]
fn any_name_a_pipe_and_a_cut_off_end_give_the_same_steps() {
    let scratch = Scratch::new();
    let plain = sh(&scratch, r#""$1" replay "$2" "$3" --json"#);
    let steps = |ran: &Ran| (ran.status, ran.json()["tests"][0]["steps"].clone());
    assert_eq!(steps(&plain).1[1]["message"], "ConnectRes");
    let whole = std::fs::read(project(CAPTURE)).unwrap();
    scratch.write("Anlage Süd.txt", &whole);
    scratch.write("cut", &whole[..whole.len() - 7]);
    for input in [r#""Anlage Süd.txt""#, r#"- < "$2""#, "cut"] {
        let ran = sh(&scratch, &format!(r#""$1" replay {input} "$3" --json"#));
        assert_eq!(steps(&ran), steps(&plain), "{ran:#?}");
        assert_eq!(ran.stderr.contains("cut: the capture is cut off"), input == "cut", "{ran:#?}");
    }
}

#[test]
fn swapped_arguments_and_a_wrong_record_length_are_reported() {
    let scratch = Scratch::new();
    let (capture, test) = (project(CAPTURE), scratch.write("test.seq", STEPS));
    let mut bytes = std::fs::read(&capture).unwrap();
    bytes[32..36].fill(0xff);
    let absurd = scratch.write("absurd.pcap", bytes);
    for (first, second, words) in [
        (&test, &capture, "pnio_startup_and_release.pcap"),
        (&test, &test, "test.seq: this is text"),
        (
            &absurd,
            &test,
            "absurd.pcap: damaged after frame 0, at byte 24: a record claims 4294967295",
        ),
    ] {
        let ran = petriwire(&[&"replay", first, second]);
        assert!(ran.status == 2 && ran.stderr.contains(words), "{ran:#?}");
    }
}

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
