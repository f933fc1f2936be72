//! Capture reader: format detection, frame numbers and warnings.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::path::Path;

use flate2::read::MultiGzDecoder;

use super::buffer::{ReadBuffer, ReadError, ReadResult};
use super::pcap::Pcap;
use super::pcapng::{Pcapng, PcapngBlock, SECTION};
use super::{Error, Mark, MarkEvent, Record};

const GZIP: &[u8] = b"\x1f\x8b";
const OTHER_ARCHIVES: [(&[u8], &str); 6] = [
    (b"PK\x03\x04", "zip"),
    (b"7z\xbc\xaf", "7-Zip"),
    (b"\xfd7zX", "xz"),
    (b"BZh", "bzip2"),
    (b"\x28\xb5\x2f\xfd", "zstd"),
    (b"\x04\x22\x4d\x18", "lz4"),
];

/// One entry of a capture, from [`Reader::next_item`].
#[derive(Debug, PartialEq)]
pub enum CaptureItem<'a> {
    /// Valid until the next call to the reader.
    Frame(Record<'a>),
    /// Only in files that petriwire wrote.
    Mark(Mark),
}

/// A parsed frame. `bytes` is its position in the [`ReadBuffer`].
pub(super) struct BufferedFrame {
    pub time: i64,
    pub link_type: u32,
    pub original_len: u32,
    pub interface: u32,
    pub bytes: Range<usize>,
}

impl BufferedFrame {
    #[inline(always)]
    pub fn offset_by(self, offset: usize) -> Self {
        Self { bytes: self.bytes.start + offset..self.bytes.end + offset, ..self }
    }
}

enum Parsed {
    Frame(BufferedFrame),
    Mark(Box<Mark>),
    End,
}

enum FileFormat {
    Pcap(Pcap),
    Pcapng(Pcapng),
    Ended,
}

/// Reads pcap and pcapng, plain or gzipped, in constant memory.
pub struct Reader {
    name: String,
    buffer: ReadBuffer,
    format: FileFormat,
    /// A second handle on a regular file, for `progress`.
    file: Option<File>,
    number: u64,
    last_time: i64,
    ran_backwards: bool,
    warnings: Vec<String>,
}

impl Reader {
    /// Opens a file, or standard input for `-`. The format is detected from the content.
    pub fn open(path: &Path) -> Result<Self, Error> {
        if path == Path::new("-") {
            return Self::from_stream("standard input", io::stdin());
        }
        let name = path.display().to_string();
        if path.is_dir() {
            let cause = "this is a folder, not a capture; the capture comes first";
            return Err(Error::new(&name, cause));
        }
        let file = File::open(path).map_err(|error| Error::new(&name, error))?;
        let handle = file.try_clone().ok().filter(|_| path.is_file());
        Ok(Self { file: handle, ..Self::from_stream(&name, file)? })
    }

    /// Reads from any stream. `name` is used in errors and warnings. Blocks until the file header
    /// has arrived.
    pub fn from_stream(name: &str, stream: impl Read + Send + 'static) -> Result<Self, Error> {
        let (buffer, format) =
            detect_format(ReadBuffer::new(Box::new(stream))).map_err(|error| match error {
                ReadError::Truncated => Error::new(name, "the capture ends inside its header"),
                ReadError::Damaged(cause) => Error::new(name, cause),
                ReadError::Io(error) => Error::new(name, error),
            })?;
        Ok(Self {
            name: name.to_owned(),
            buffer,
            format,
            file: None,
            number: 0,
            last_time: 0,
            ran_backwards: false,
            warnings: Vec::new(),
        })
    }

    /// The next frame; marks are skipped. `None` at the end, and after an error. A truncated file
    /// ends with a [warning](Self::warnings), not with an error.
    #[inline(always)]
    pub fn next_record(&mut self) -> Result<Option<Record<'_>>, Error> {
        let frame = match self.next_buffered() {
            Some(frame) => frame,
            None => loop {
                match self.advance()? {
                    Parsed::Frame(frame) => break frame,
                    Parsed::Mark(_) => {}
                    Parsed::End => return Ok(None),
                }
            },
        };
        Ok(Some(self.record(frame)))
    }

    /// Like [`next_record`](Self::next_record), but it also gives the marks, in file order.
    #[inline(always)]
    pub fn next_item(&mut self) -> Result<Option<CaptureItem<'_>>, Error> {
        let frame = match self.next_buffered() {
            Some(frame) => frame,
            None => match self.advance()? {
                Parsed::Frame(frame) => frame,
                Parsed::Mark(mark) => return Ok(Some(CaptureItem::Mark(*mark))),
                Parsed::End => return Ok(None),
            },
        };
        Ok(Some(CaptureItem::Frame(self.record(frame))))
    }

    /// The warnings so far, without repeats. Each starts with the file's name.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The bytes read and the file size. `None` if the input is not a regular file.
    pub fn progress(&self) -> Option<(u64, u64)> {
        let mut file = self.file.as_ref()?;
        Some((file.stream_position().ok()?, file.metadata().ok()?.len()))
    }

    /// Fast path: takes the next frame if it is completely in the buffer.
    #[inline(always)]
    fn next_buffered(&mut self) -> Option<BufferedFrame> {
        let (frame, len) = match &self.format {
            FileFormat::Pcap(pcap) => pcap.parse_buffered(self.buffer.buffered())?,
            FileFormat::Pcapng(pcapng) => pcapng.parse_buffered(self.buffer.buffered())?,
            FileFormat::Ended => return None,
        };
        Some(frame.offset_by(self.buffer.consume(len)))
    }

    fn advance(&mut self) -> Result<Parsed, Error> {
        self.parse().or_else(|error| self.stop_reading(error))
    }

    fn parse(&mut self) -> ReadResult<Parsed> {
        loop {
            let block = match &mut self.format {
                FileFormat::Ended => return Ok(Parsed::End),
                _ if self.buffer.is_at_end()? => return Ok(Parsed::End),
                FileFormat::Pcap(pcap) => return pcap.next(&mut self.buffer).map(Parsed::Frame),
                FileFormat::Pcapng(pcapng) => pcapng.next(&mut self.buffer, self.last_time)?,
            };
            match block {
                PcapngBlock::Frame(frame) => return Ok(Parsed::Frame(frame)),
                PcapngBlock::Comment(time, text) => match MarkEvent::parse(&text, self.number) {
                    Some(Ok(event)) => return Ok(Parsed::Mark(Box::new(Mark { time, event }))),
                    Some(Err(cause)) => {
                        self.warn(format!("the recorded test times are ignored: {cause}"))
                    }
                    None => {}
                },
                PcapngBlock::Numbered => self.number += 1,
                PcapngBlock::Other => {}
            }
        }
    }

    #[inline(always)]
    fn record(&mut self, frame: BufferedFrame) -> Record<'_> {
        let BufferedFrame { time, link_type, original_len, interface, bytes } = frame;
        self.number += 1;
        if time < self.last_time && !self.ran_backwards {
            self.warn_time_backwards();
        }
        self.last_time = time;
        let bytes = self.buffer.consumed(bytes);
        let original_len = original_len.max(bytes.len() as u32);
        Record { number: self.number, time, link_type, original_len, interface, bytes }
    }

    #[cold]
    fn stop_reading(&mut self, error: ReadError) -> Result<Parsed, Error> {
        self.format = FileFormat::Ended;
        let position = format!("after frame {}, at byte {}", self.number, self.buffer.offset());
        let cause = match error {
            ReadError::Truncated => {
                self.warn(format!("the capture is cut off {position}; the frames before are used"));
                return Ok(Parsed::End);
            }
            ReadError::Damaged(cause) => format!("damaged {position}: {cause}"),
            ReadError::Io(error) => format!("unreadable {position}: {error}"),
        };
        Err(Error::new(&self.name, cause))
    }

    #[cold]
    fn warn_time_backwards(&mut self) {
        self.ran_backwards = true;
        self.warn(format!(
            "time runs backwards, first at frame {}; frames are taken in the file's order",
            self.number
        ));
    }

    #[cold]
    fn warn(&mut self, text: String) {
        let warning = format!("{}: {text}", self.name);
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}

fn detect_format(mut buffer: ReadBuffer) -> ReadResult<(ReadBuffer, FileFormat)> {
    if buffer.peek(GZIP.len()).is_ok_and(|start| start == GZIP) {
        buffer = ReadBuffer::new(Box::new(MultiGzDecoder::new(buffer.into_stream())));
    }
    if buffer.is_at_end()? {
        return Err(ReadError::Damaged("this is empty, not a capture".into()));
    }
    if buffer.peek(4)? == SECTION.to_le_bytes() {
        let mut pcapng = Pcapng::default();
        pcapng.next(&mut buffer, 0)?;
        return Ok((buffer, FileFormat::Pcapng(pcapng)));
    }
    match Pcap::open(&mut buffer)? {
        Some(pcap) => Ok((buffer, FileFormat::Pcap(pcap))),
        None => Err(ReadError::Damaged(describe_other_format(buffer.buffered()))),
    }
}

fn describe_other_format(start: &[u8]) -> String {
    let has_bom = start.starts_with(b"\xff\xfe") || start.starts_with(b"\xfe\xff");
    let is_text = start.iter().take(512).all(|byte| *byte >= b' ' || byte.is_ascii_whitespace());
    if let Some((_, format)) = OTHER_ARCHIVES.iter().find(|(magic, _)| start.starts_with(magic)) {
        format!("this is packed with {format}; unpack it first (only gzip is read directly)")
    } else if has_bom || is_text {
        "this is text, not a pcap or pcapng capture; are the arguments swapped? \
         The capture comes first"
            .into()
    } else {
        "this is not a pcap or pcapng capture; if Wireshark opens it, save it as pcapng".into()
    }
}
