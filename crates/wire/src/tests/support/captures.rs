//! Reading and writing capture files.

use std::path::{Path, PathBuf};

use petriwire_ports::capture::Reader;

use super::Bytes;

/// A file or folder inside `captures/`.
pub fn own_capture(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../captures").join(path)
}

/// The capture files in one folder of the outside corpus.
pub fn corpus_captures(folder: &str) -> Vec<PathBuf> {
    let root =
        std::env::var_os("PETRIWIRE_CORPUS").expect("set PETRIWIRE_CORPUS to the corpus folder");
    captures_in(&Path::new(&root).join(folder))
}

/// The link type of a capture, and its frames.
pub fn load(path: &Path) -> (u32, Vec<Bytes>) {
    let (mut reader, mut link_type, mut frames) = (Reader::open(path).unwrap(), 1, Vec::new());
    while let Some(record) = reader.next_record().unwrap() {
        link_type = record.link_type;
        frames.push(record.bytes.to_vec());
    }
    (link_type, frames)
}

/// Frames of one of our recordings, by their numbers.
pub fn recorded_frames(name: &str, numbers: impl IntoIterator<Item = usize>) -> Vec<Bytes> {
    let (_, frames) = load(&own_capture(&format!("{name}.pcap")));
    numbers.into_iter().map(|number| frames[number - 1].clone()).collect()
}

pub fn all_recordings() -> Vec<Vec<Bytes>> {
    captures_in(&own_capture("")).iter().map(|path| load(path).1).collect()
}

/// A pcap file with a frame every millisecond.
pub fn pcap(link_type: u32, frames: &[Bytes]) -> Bytes {
    timed_pcap(link_type, (0..).zip(frames))
}

/// The times are in milliseconds.
pub fn timed_pcap<'a>(link_type: u32, frames: impl IntoIterator<Item = (u32, &'a Bytes)>) -> Bytes {
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Bytes>();
    let mut file = words(&[0xa1b2_c3d4, 0x0004_0002, 0, 0, 0x4_0000, link_type]);
    for (tick, frame) in frames {
        let len = frame.len() as u32;
        file.extend(words(&[tick / 1000, tick % 1000 * 1000, len, len]));
        file.extend(frame);
    }
    file
}

pub fn captures_in(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut captures: Vec<_> = paths
        .filter(|path| path.extension().is_some_and(|e| e == "pcap" || e == "pcapng"))
        .collect();
    captures.sort();
    assert!(!captures.is_empty(), "no captures in {}", folder.display());
    captures
}
