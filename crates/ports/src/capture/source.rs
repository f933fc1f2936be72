//! A window on a stream of bytes, so that frames are handed out without a copy.

use std::io::{self, ErrorKind, Read};
use std::ops::Range;

/// Small enough to stay in the processor's cache between the read and its use.
const CHUNK: usize = 128 << 10;

/// Why parsing cannot go on.
pub enum Fault {
    /// The stream ends in the middle of something.
    CutOff,
    Damaged(String),
    Io(io::Error),
}

pub struct Source {
    stream: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    unread: Range<usize>,
    /// Where in the stream the buffer starts.
    base: u64,
}

impl Source {
    pub fn new(stream: Box<dyn Read + Send>) -> Self {
        Self { stream, buffer: vec![0; CHUNK], unread: 0..0, base: 0 }
    }

    /// What is left of the stream, the buffered part included.
    pub fn into_stream(self) -> impl Read + Send {
        io::Cursor::new(self.buffered().to_vec()).chain(self.stream)
    }

    pub fn offset(&self) -> u64 {
        self.base + self.unread.start as u64
    }

    #[inline]
    pub fn buffered(&self) -> &[u8] {
        &self.buffer[self.unread.clone()]
    }

    #[inline]
    pub fn is_at_end(&mut self) -> Result<bool, Fault> {
        Ok(self.unread.is_empty() && !self.fill(1)?)
    }

    /// The next `len` bytes, which stay unread.
    #[inline]
    pub fn peek(&mut self, len: usize) -> Result<&[u8], Fault> {
        if self.unread.end - self.unread.start < len && !self.fill(len)? {
            return Err(Fault::CutOff);
        }
        Ok(&self.buffer[self.unread.start..self.unread.start + len])
    }

    /// Passes bytes that were peeked at, and says where they lie until the next `peek`.
    #[inline]
    pub fn consume(&mut self, len: usize) -> usize {
        self.unread.start += len;
        self.unread.start - len
    }

    #[inline]
    pub fn consumed(&self, range: Range<usize>) -> &[u8] {
        &self.buffer[range]
    }

    /// Reads no more than it must, so that a live pipe is judged as it comes.
    #[cold]
    fn fill(&mut self, len: usize) -> Result<bool, Fault> {
        self.buffer.copy_within(self.unread.clone(), 0);
        self.base += self.unread.start as u64;
        self.unread = 0..self.unread.len();
        if self.buffer.len() < len {
            self.buffer.resize(len, 0);
        }
        while self.unread.end < len {
            match self.stream.read(&mut self.buffer[self.unread.end..]) {
                Ok(0) => return Ok(false),
                Ok(count) => self.unread.end += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                    return Err(Fault::CutOff);
                }
                Err(error) => return Err(Fault::Io(error)),
            }
        }
        Ok(true)
    }
}

/// The byte order of a file or section. Callers check lengths first.
#[derive(Clone, Copy, Default)]
pub struct Order {
    pub is_big: bool,
}

impl Order {
    #[inline]
    fn little<const N: usize>(self, bytes: &[u8], at: usize) -> [u8; N] {
        let mut word = [0; N];
        word.copy_from_slice(&bytes[at..at + N]);
        if self.is_big {
            word.reverse();
        }
        word
    }

    #[inline]
    pub fn u16(self, bytes: &[u8], at: usize) -> u16 {
        u16::from_le_bytes(self.little(bytes, at))
    }

    #[inline]
    pub fn u32(self, bytes: &[u8], at: usize) -> u32 {
        let word = u32::from_le_bytes(Self::default().little(bytes, at));
        if self.is_big { word.swap_bytes() } else { word }
    }

    pub fn i64(self, bytes: &[u8], at: usize) -> i64 {
        i64::from_le_bytes(self.little(bytes, at))
    }
}
