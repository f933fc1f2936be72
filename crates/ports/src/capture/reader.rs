//! Reading a capture, whatever its format.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::path::Path;

use flate2::read::MultiGzDecoder;

use super::pcap::Pcap;
use super::pcapng::{Block, Pcapng, SECTION};
use super::source::{Fault, Source};
use super::{Error, Mark, MarkEvent, Record};

const GZIP: &[u8] = b"\x1f\x8b";
const OTHER_PACKERS: [(&[u8], &str); 6] = [
    (b"PK\x03\x04", "zip"),
    (b"7z\xbc\xaf", "7-Zip"),
    (b"\xfd7zX", "xz"),
    (b"BZh", "bzip2"),
    (b"\x28\xb5\x2f\xfd", "zstd"),
    (b"\x04\x22\x4d\x18", "lz4"),
];

/// What a capture holds, in the order of the file.
#[derive(Debug, PartialEq)]
pub enum CaptureItem<'a> {
    Frame(Record<'a>),
    Mark(Mark),
}

/// A frame whose bytes lie in the source's buffer.
pub(super) struct Located {
    pub time: i64,
    pub link_type: u32,
    pub original_len: u32,
    pub interface: u32,
    pub bytes: Range<usize>,
}

impl Located {
    #[inline(always)]
    pub fn moved_by(self, offset: usize) -> Self {
        Self { bytes: self.bytes.start + offset..self.bytes.end + offset, ..self }
    }
}

enum Found {
    Frame(Located),
    Mark(Box<Mark>),
    End,
}

enum Format {
    Pcap(Pcap),
    Pcapng(Pcapng),
    Ended,
}

/// Reads pcap and pcapng, plain or gzipped, in constant memory.
pub struct Reader {
    name: String,
    source: Source,
    format: Format,
    /// A second handle on a regular file, to tell how far it has been read.
    file: Option<File>,
    number: u64,
    last_time: i64,
    ran_backwards: bool,
    warnings: Vec<String>,
}

impl Reader {
    /// Opens a file, or standard input for `-`. The content tells the format, not the name.
    pub fn open(path: &Path) -> Result<Self, Error> {
        if path == Path::new("-") {
            return Self::from_stream("standard input", io::stdin());
        }
        let name = path.display().to_string();
        if path.is_dir() {
            return Err(Error::new(
                &name,
                "this is a folder, not a capture; the capture comes first",
            ));
        }
        let file = File::open(path).map_err(|error| Error::new(&name, error))?;
        let handle = file.try_clone().ok().filter(|_| path.is_file());
        Ok(Self { file: handle, ..Self::from_stream(&name, file)? })
    }

    /// Reads from any stream; messages call it `name`.
    pub fn from_stream(name: &str, stream: impl Read + Send + 'static) -> Result<Self, Error> {
        let (source, format) =
            recognise(Source::new(Box::new(stream))).map_err(|fault| match fault {
                Fault::CutOff => Error::new(name, "the capture ends inside its header"),
                Fault::Damaged(cause) => Error::new(name, cause),
                Fault::Io(error) => Error::new(name, error),
            })?;
        Ok(Self {
            name: name.to_owned(),
            source,
            format,
            file: None,
            number: 0,
            last_time: 0,
            ran_backwards: false,
            warnings: Vec::new(),
        })
    }

    /// The next frame, passing over marks.
    #[inline(always)]
    pub fn next_record(&mut self) -> Result<Option<Record<'_>>, Error> {
        let frame = match self.take_at_hand() {
            Some(frame) => frame,
            None => loop {
                match self.advance()? {
                    Found::Frame(frame) => break frame,
                    Found::Mark(_) => {}
                    Found::End => return Ok(None),
                }
            },
        };
        Ok(Some(self.record(frame)))
    }

    /// The next frame or mark.
    #[inline(always)]
    pub fn next_item(&mut self) -> Result<Option<CaptureItem<'_>>, Error> {
        let frame = match self.take_at_hand() {
            Some(frame) => frame,
            None => match self.advance()? {
                Found::Frame(frame) => frame,
                Found::Mark(mark) => return Ok(Some(CaptureItem::Mark(*mark))),
                Found::End => return Ok(None),
            },
        };
        Ok(Some(CaptureItem::Frame(self.record(frame))))
    }

    /// What was odd about the file so far, each with the file's name.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Bytes read and bytes in all, if this is a regular file.
    pub fn progress(&self) -> Option<(u64, u64)> {
        let mut file = self.file.as_ref()?;
        Some((file.stream_position().ok()?, file.metadata().ok()?.len()))
    }

    /// The quick way: an ordinary frame that has been read already.
    #[inline(always)]
    fn take_at_hand(&mut self) -> Option<Located> {
        let (frame, len) = match &self.format {
            Format::Pcap(pcap) => pcap.at_hand(self.source.buffered())?,
            Format::Pcapng(pcapng) => pcapng.at_hand(self.source.buffered())?,
            Format::Ended => return None,
        };
        Some(frame.moved_by(self.source.consume(len)))
    }

    fn advance(&mut self) -> Result<Found, Error> {
        self.parse().or_else(|fault| self.give_up(fault))
    }

    fn parse(&mut self) -> Result<Found, Fault> {
        loop {
            let block = match &mut self.format {
                Format::Ended => return Ok(Found::End),
                _ if self.source.is_at_end()? => return Ok(Found::End),
                Format::Pcap(pcap) => return pcap.next(&mut self.source).map(Found::Frame),
                Format::Pcapng(pcapng) => pcapng.next(&mut self.source, self.last_time)?,
            };
            match block {
                Block::Frame(frame) => return Ok(Found::Frame(frame)),
                Block::Comment { time, text } => {
                    match MarkEvent::from_comment(&text, self.number) {
                        Some(Ok(event)) => return Ok(Found::Mark(Box::new(Mark { time, event }))),
                        Some(Err(why)) => {
                            self.warn(format!("the recorded test times are ignored: {why}"))
                        }
                        None => {}
                    }
                }
                Block::Numbered => self.number += 1,
                Block::Other => {}
            }
        }
    }

    #[inline(always)]
    fn record(&mut self, frame: Located) -> Record<'_> {
        let Located { time, link_type, original_len, interface, bytes } = frame;
        self.number += 1;
        if time < self.last_time && !self.ran_backwards {
            self.warn_of_time();
        }
        self.last_time = time;
        let bytes = self.source.consumed(bytes);
        let original_len = original_len.max(bytes.len() as u32);
        Record { number: self.number, time, link_type, original_len, interface, bytes }
    }

    #[cold]
    fn give_up(&mut self, fault: Fault) -> Result<Found, Error> {
        self.format = Format::Ended;
        let place = format!("after frame {}, at byte {}", self.number, self.source.offset());
        match fault {
            Fault::CutOff => {
                self.warn(format!("the capture is cut off {place}; the frames before are used"));
                Ok(Found::End)
            }
            Fault::Damaged(cause) => {
                Err(Error::new(&self.name, format!("damaged {place}: {cause}")))
            }
            Fault::Io(error) => Err(Error::new(&self.name, format!("unreadable {place}: {error}"))),
        }
    }

    #[cold]
    fn warn_of_time(&mut self) {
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

fn recognise(mut source: Source) -> Result<(Source, Format), Fault> {
    if source.peek(GZIP.len()).is_ok_and(|start| start == GZIP) {
        source = Source::new(Box::new(MultiGzDecoder::new(source.into_stream())));
    }
    if source.is_at_end()? {
        return Err(Fault::Damaged("this is empty, not a capture".into()));
    }
    if source.peek(4)? == SECTION.to_le_bytes() {
        let mut pcapng = Pcapng::default();
        pcapng.next(&mut source, 0)?;
        return Ok((source, Format::Pcapng(pcapng)));
    }
    match Pcap::open(&mut source)? {
        Some(pcap) => Ok((source, Format::Pcap(pcap))),
        None => Err(Fault::Damaged(what_else(source.buffered()))),
    }
}

fn what_else(start: &[u8]) -> String {
    let has_bom = start.starts_with(b"\xff\xfe") || start.starts_with(b"\xfe\xff");
    let is_text = start.iter().take(512).all(|byte| *byte >= b' ' || byte.is_ascii_whitespace());
    if let Some((_, packer)) = OTHER_PACKERS.iter().find(|(magic, _)| start.starts_with(magic)) {
        format!("this is packed with {packer}; unpack it first (only gzip is read directly)")
    } else if has_bom || is_text {
        "this is text, not a pcap or pcapng capture; are the arguments swapped? \
         The capture comes first"
            .into()
    } else {
        "this is not a pcap or pcapng capture; if Wireshark opens it, save it as pcapng".into()
    }
}
