//! The `learn` command.

mod exchanges;
mod manual;
mod signals;
mod structure;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use petriwire_ports::capture::{Record, Writer};

use crate::support::{Scratch, frames_of, petriwire};

/// A frame's time and bytes.
pub type Frame = (i64, Vec<u8>);

const MS: i64 = 1_000_000;

fn save(scratch: &Scratch, frames: &[Frame]) -> PathBuf {
    let path = scratch.path("edited.pcap");
    let mut writer = Writer::create(&path).unwrap();
    for (time, bytes) in frames {
        writer.write(&Record::ethernet(*time, bytes)).unwrap();
    }
    writer.finish().unwrap();
    path
}

fn learn(capture: &Path, flags: &[&str]) -> String {
    let mut args: Vec<&dyn AsRef<OsStr>> = vec![&"learn", &capture];
    args.extend(flags.iter().map(|flag| flag as &dyn AsRef<OsStr>));
    let ran = petriwire(&args);
    assert_eq!(ran.status, 0, "{}: {ran:#?}", capture.display());
    ran.stdout
}

fn replace(frames: &mut [Frame], old: &[u8], new: &[u8]) {
    for (_, bytes) in frames {
        for at in 0..bytes.len() {
            if bytes[at..].starts_with(old) {
                bytes[at..at + new.len()].copy_from_slice(new);
            }
        }
    }
}
