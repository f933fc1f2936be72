//! Tests of the capture reader and writer.

use std::io::{Cursor, Read, Write};

use super::*;

const TIME: i64 = 1_700_000_000_123_456_789;

/// The number, time and bytes of each frame, and the warnings.
type Content = (Vec<(u64, i64, Vec<u8>)>, Vec<String>);

fn read_stream(stream: impl Read + Send + 'static) -> Result<Content, Error> {
    let (mut reader, mut frames) = (Reader::from_stream("file", stream)?, Vec::new());
    while let Some(record) = reader.next_record()? {
        frames.push((record.number, record.time, record.bytes.to_vec()));
    }
    Ok((frames, reader.warnings().to_vec()))
}

fn read(file: &[u8]) -> Result<Content, Error> {
    read_stream(Cursor::new(file.to_vec()))
}

fn written(name: &str, fill: impl FnOnce(&mut Writer)) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    let mut writer = Writer::create(&path).unwrap();
    fill(&mut writer);
    assert!(!path.exists(), "only a finished file may replace another");
    writer.finish().unwrap();
    std::fs::read(path).unwrap()
}

fn two_frames(name: &str) -> Vec<u8> {
    written(name, |writer| {
        writer.write_with_comments(&Record::ethernet(TIME, &[1; 61]), &["é".into()]).unwrap();
        writer.write(&Record::ethernet(TIME + 1, &[2; 14])).unwrap();
    })
}

fn gzipped(file: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    encoder.write_all(file).unwrap();
    encoder.finish().unwrap()
}

fn big_endian(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

fn big_endian_block(kind: u32, body: &[u32]) -> Vec<u8> {
    let len = 12 + 4 * body.len() as u32;
    big_endian(&[&[kind, len], body, &[len]].concat())
}

/// Gives one byte for each read, as a slow pipe may.
struct OneByteReader(Cursor<Vec<u8>>);

impl Read for OneByteReader {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(&mut buffer[..1])
    }
}

#[test]
fn written_frames_are_read_back_plain_gzipped_and_byte_by_byte() {
    let expected = (vec![(1, TIME, vec![1; 61]), (2, TIME + 1, vec![2; 14])], Vec::new());
    for name in ["a.pcap", "a.pcapng"] {
        for file in [two_frames(name), gzipped(&two_frames(name))] {
            assert_eq!(read(&file).unwrap(), expected);
            assert_eq!(read_stream(OneByteReader(Cursor::new(file))).unwrap(), expected);
        }
        assert_eq!(read(&written(name, |_| {})).unwrap(), Default::default());
    }
}

#[test]
fn big_endian_pcap_with_time_that_runs_backwards() {
    let header = [0xa1b2_c3d4, 0x0002_0004, 0, 0, u32::MAX, 1];
    let file = big_endian(&[&header[..], &[9, 5, 4, 4, 7], &[8, 0, 0, 0]].concat());
    let (frames, warnings) = read(&file).unwrap();
    assert_eq!(frames, [(1, 9_000_005_000, vec![0, 0, 0, 7]), (2, 8_000_000_000, vec![])]);
    assert!(warnings[0].contains("backwards, first at frame 2"));
}

#[test]
fn sections_have_their_own_byte_order_and_interfaces_their_own_clock() {
    let (ethernet, resolution, offset) = (1 << 16, 9 << 16 | 1, 14 << 16 | 8);
    let blocks = [
        two_frames("a.pcapng"),
        big_endian_block(pcapng::SECTION, &[pcapng::BYTE_ORDER_MAGIC, 1 << 16, !0, !0]),
        big_endian_block(1, &[ethernet, !0, resolution, (0x80 | 32) << 24]),
        big_endian_block(1, &[ethernet, 0, offset, 0, 100]),
        big_endian_block(6, &[0, 1_700_000_001, 1 << 31, 0, 0]),
        big_endian_block(0xbad, &[32473]),
        big_endian_block(6, &[1, 0, 7, 0, 0]),
        big_endian_block(3, &[2, 0x0102_0000]),
    ];
    let late = 100_000_007_000;
    let expected =
        [(3, 1_700_000_001_500_000_000, vec![]), (5, late, vec![]), (6, late, vec![1, 2])];
    assert_eq!(read(&blocks.concat()).unwrap().0[2..], expected);
}

#[test]
fn a_truncated_last_frame_is_a_warning() {
    let (pcap, pcapng) = (two_frames("a.pcap"), two_frames("a.pcapng"));
    for (file, cuts) in [(gzipped(&pcap), 9..38), (pcap, 1..30), (pcapng, 1..48)] {
        for cut in cuts {
            let (frames, warnings) = read(&file[..file.len() - cut]).unwrap();
            assert_eq!(frames.len(), 1);
            assert!(warnings[0].starts_with("file: the capture is cut off after frame 1"));
        }
    }
}

#[test]
fn invalid_files_are_refused_with_the_cause() {
    let huge_record = [two_frames("a.pcap"), vec![0; 8], vec![0xff; 8]].concat();
    let huge_block = [two_frames("a.pcapng"), vec![6, 0, 0, 0], vec![0xff; 8]].concat();
    for (file, words) in [
        (&b""[..], "empty"),
        (b"#import profinet\r\n", "swapped"),
        (b"\xff\xfe#\0i\0", "swapped"),
        (b"PK\x03\x04\0\0", "zip"),
        (&[0; 99], "not a pcap"),
        (&huge_record[..20], "inside its header"),
        (&huge_record, "after frame 2, at byte 131: a record claims 4294967295 bytes"),
        (&huge_block, "a block claims 4294967295 bytes"),
    ] {
        let error = read(file).unwrap_err().to_string();
        assert!(error.starts_with("file: ") && error.contains(words), "{error}");
    }
}

#[test]
fn marks_keep_their_position_and_are_ignored_if_frames_were_removed() {
    let ending = EndReason::Inconclusive("a \"reason\"\n".into());
    let mark = Mark { time: TIME, event: MarkEvent::End { test: "Förderband".into(), ending } };
    let record = Record { number: 1, ..Record::ethernet(TIME, &[1; 60]) };
    let file = written("a.pcapng", |writer| {
        writer.write(&record).unwrap();
        writer.mark(&mark);
    });
    let mut reader = Reader::from_stream("file", Cursor::new(file.clone())).unwrap();
    assert_eq!(reader.next_item().unwrap(), Some(CaptureItem::Frame(record)));
    assert_eq!(reader.next_item().unwrap(), Some(CaptureItem::Mark(mark)));

    let start = written("a.pcapng", |_| {}).len();
    let edited = [&file[..start], &file[start + 92..]].concat();
    let mut reader = Reader::from_stream("file", Cursor::new(edited)).unwrap();
    assert_eq!(reader.next_item().unwrap(), None);
    assert!(reader.warnings()[0].contains("edited"));
}

#[test]
fn mutated_files_never_panic_or_yield_more_than_they_hold() {
    let mut random = fastrand::Rng::with_seed(1);
    let marked = written("a.pcapng", |writer| {
        writer.mark(&Mark { time: TIME, event: MarkEvent::Plan { tests: vec!["a".into()] } });
    });
    let seeds = [two_frames("a.pcap"), [two_frames("a.pcapng"), marked].concat()];
    let mut refused = 0;
    for round in 0..20_000 {
        let mut file = seeds[round % 2].clone();
        for _ in 0..random.usize(1..5) {
            let (at, byte) = (random.usize(..file.len()), random.u8(..));
            let run = file[at..].iter_mut().take(random.usize(1..5));
            run.for_each(|target| *target = [0, 0xff, byte % 16, byte][round / 2 % 4]);
        }
        match read(&file) {
            Ok((frames, _)) => {
                assert!(frames.iter().map(|f| f.2.len()).sum::<usize>() < file.len())
            }
            Err(_) => refused += 1,
        }
    }
    assert!((1000..19_000).contains(&refused), "{refused}");
}
