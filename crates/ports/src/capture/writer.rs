//! Capture writer.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::{ETHERNET, Error, MAX_FRAME_LEN, Mark, NANOS_PER_SECOND, Record, pcap, pcapng};

const FLUSH_THRESHOLD: usize = 64 << 10;
const INTERFACE_NAME: u16 = 2;
const APPLICATION: u16 = 4;

/// Writes pcapng or pcap with nanosecond timestamps. Output is buffered, so call
/// [`finish`](Self::finish) at the end. Each flush writes complete records only.
pub struct Writer {
    name: String,
    file: File,
    /// The temporary file, and the path that `finish` renames it to.
    temporary: Option<(TempPath, PathBuf)>,
    is_pcap: bool,
    pending: Vec<u8>,
    /// The interface and link type of each interface that the file has declared.
    declared: Vec<(u32, u32)>,
    frames: u64,
}

impl Writer {
    /// Writes pcap if the name ends in `.pcap`, else pcapng. The file appears, or is replaced,
    /// only at [`finish`](Self::finish).
    pub fn create(path: &Path) -> Result<Self, Error> {
        let is_pcap = path.extension().is_some_and(|suffix| suffix.eq_ignore_ascii_case("pcap"));
        let (file, temporary) =
            create_temporary(path).map_err(|error| cannot_write(path.display(), error))?;
        Ok(Self { temporary, ..Self::new(path, file, is_pcap) })
    }

    /// Writes pcapng in place, so that what was flushed survives a crash. `interfaces` gives the
    /// name and link type of interface 0, 1 and so on.
    pub fn recording(path: &Path, interfaces: &[(&str, u32)]) -> Result<Self, Error> {
        let file = File::create(path).map_err(|error| cannot_write(path.display(), error))?;
        let mut writer = Self::new(path, file, false);
        for (interface, (name, link_type)) in (0..).zip(interfaces) {
            writer.declare(interface, *link_type, Some(name));
        }
        writer.flush()?;
        Ok(writer)
    }

    fn new(path: &Path, file: File, is_pcap: bool) -> Self {
        let name = path.display().to_string();
        let (pending, declared) = (Vec::new(), Vec::new());
        let mut writer =
            Self { name, file, temporary: None, is_pcap, pending, declared, frames: 0 };
        if !is_pcap {
            let application = concat!("petriwire ", env!("CARGO_PKG_VERSION"));
            let header = [pcapng::BYTE_ORDER_MAGIC, 1, u32::MAX, u32::MAX];
            let options = [(APPLICATION, application.as_bytes())];
            writer.push_block(pcapng::SECTION, &header, &[], options);
        }
        writer
    }

    /// Appends a frame. Bytes beyond 262,144 are left out, and a negative time is written as 0.
    /// Fails if a pcap file gets a second link type.
    pub fn write(&mut self, record: &Record) -> Result<(), Error> {
        self.write_with_comments(record, &[])
    }

    /// Like [`write`](Self::write), with packet comments. A pcap file cannot hold them, so they
    /// are left out there.
    pub fn write_with_comments(
        &mut self,
        record: &Record,
        comments: &[String],
    ) -> Result<(), Error> {
        let bytes = &record.bytes[..record.bytes.len().min(MAX_FRAME_LEN)];
        let (len, original_len) = (bytes.len() as u32, record.original_len);
        let interface = self.interface_id(record.interface, record.link_type)?;
        if self.is_pcap {
            let time = record.time.max(0);
            let (seconds, nanos) = (time / NANOS_PER_SECOND, time % NANOS_PER_SECOND);
            self.push_words(&[seconds as u32, nanos as u32, len, original_len.max(len)]);
            self.pending.extend_from_slice(bytes);
        } else {
            let [high, low] = timestamp_words(record.time);
            let header = [interface, high, low, len, original_len.max(len)];
            let comments = comments.iter().map(|text| (pcapng::COMMENT, text.as_bytes()));
            self.push_block(pcapng::ENHANCED_PACKET, &header, bytes, comments);
        }
        self.frames += 1;
        if self.pending.len() >= FLUSH_THRESHOLD { self.flush() } else { Ok(()) }
    }

    /// Appends a mark after the frames written so far. Does nothing for a pcap file.
    pub fn mark(&mut self, mark: &Mark) {
        if self.is_pcap {
            return;
        }
        if self.declared.is_empty() {
            self.declare(0, ETHERNET, None);
        }
        let (text, [high, low]) = (mark.event.to_comment(self.frames), timestamp_words(mark.time));
        let options = [(pcapng::COMMENT, text.as_bytes())];
        self.push_block(pcapng::STATISTICS, &[0, high, low], &[], options);
    }

    /// Writes the buffered records to the file. It does not sync them to the disk.
    pub fn flush(&mut self) -> Result<(), Error> {
        let written = self.file.write_all(&self.pending);
        self.pending.clear();
        written.map_err(|error| cannot_write(&self.name, error))
    }

    /// Flushes and closes the file. After [`create`](Self::create), it also renames the temporary
    /// file to the target.
    pub fn finish(mut self) -> Result<(), Error> {
        if self.declared.is_empty() {
            self.declare(0, ETHERNET, None);
        }
        self.flush()?;
        let Some((temporary, target)) = self.temporary else { return Ok(()) };
        temporary.persist(target).map_err(|failure| cannot_write(&self.name, failure.error))
    }

    fn interface_id(&mut self, interface: u32, link_type: u32) -> Result<u32, Error> {
        let key = (if self.is_pcap { 0 } else { interface }, link_type);
        if let Some(known) = self.declared.iter().position(|declared| *declared == key) {
            return Ok(known as u32);
        }
        if self.is_pcap && !self.declared.is_empty() {
            let cause = "a pcap file holds one link type only; name the file .pcapng";
            return Err(Error::new(&self.name, cause));
        }
        self.declare(key.0, link_type, None);
        Ok(self.declared.len() as u32 - 1)
    }

    fn declare(&mut self, interface: u32, link_type: u32, name: Option<&str>) {
        self.declared.push((interface, link_type));
        if self.is_pcap {
            let version = 2 | 4 << 16;
            self.push_words(&[pcap::NANOSECONDS, version, 0, 0, MAX_FRAME_LEN as u32, link_type]);
        } else {
            let name = name.map(|name| (INTERFACE_NAME, name.as_bytes()));
            let options = name.into_iter().chain([(pcapng::TIME_RESOLUTION, &[9][..])]);
            self.push_block(pcapng::INTERFACE, &[link_type, MAX_FRAME_LEN as u32], &[], options);
        }
    }

    fn push_block<'a>(
        &mut self,
        kind: u32,
        header: &[u32],
        data: &[u8],
        options: impl IntoIterator<Item = (u16, &'a [u8])>,
    ) {
        let start = self.pending.len();
        self.push_words(&[kind, 0]);
        self.push_words(header);
        self.push_padded(data);
        let without_options = self.pending.len();
        for (code, value) in options {
            let value = &value[..value.len().min(u16::MAX.into())];
            self.push_words(&[u32::from(code) | (value.len() as u32) << 16]);
            self.push_padded(value);
        }
        if self.pending.len() > without_options {
            self.push_words(&[0]);
        }
        let len = (self.pending.len() + 4 - start) as u32;
        self.pending[start + 4..start + 8].copy_from_slice(&len.to_le_bytes());
        self.push_words(&[len]);
    }

    fn push_words(&mut self, words: &[u32]) {
        self.pending.extend(words.iter().flat_map(|word| word.to_le_bytes()));
    }

    fn push_padded(&mut self, bytes: &[u8]) {
        self.pending.extend_from_slice(bytes);
        self.pending.extend_from_slice(&[0; 3][..bytes.len().wrapping_neg() % 4]);
    }
}

/// Creates a temporary file in the target's folder. A pipe or a device is opened directly.
fn create_temporary(path: &Path) -> std::io::Result<(File, Option<(TempPath, PathBuf)>)> {
    if path.exists() && !path.is_file() {
        return Ok((File::create(path)?, None));
    }
    let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = target.parent().unwrap_or(&target);
    let temporary = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
    let (file, temporary) = temporary.into_parts();
    Ok((file, Some((temporary, target))))
}

/// The high and the low word of a pcapng timestamp.
fn timestamp_words(time: i64) -> [u32; 2] {
    let time = time.max(0);
    [(time >> 32) as u32, time as u32]
}

fn cannot_write(name: impl ToString, error: std::io::Error) -> Error {
    Error::new(&name.to_string(), format!("cannot write: {error}"))
}
