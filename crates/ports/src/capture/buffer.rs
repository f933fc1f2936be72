//! Read buffer for a stream. Frames are borrowed from it, without a copy.

use std::io::{self, ErrorKind, Read};
use std::ops::Range;

/// Small enough that the data stays in the CPU cache until it is parsed.
const READ_LEN: usize = 128 << 10;

/// Why parsing cannot continue.
pub enum ReadError {
    /// The stream ends inside a header, record or block.
    Truncated,
    Damaged(String),
    Io(io::Error),
}

pub type ReadResult<T> = Result<T, ReadError>;

pub struct ReadBuffer {
    stream: Box<dyn Read + Send>,
    data: Vec<u8>,
    unread: Range<usize>,
    /// The stream offset of `data[0]`.
    base: u64,
}

impl ReadBuffer {
    pub fn new(stream: Box<dyn Read + Send>) -> Self {
        Self { stream, data: vec![0; READ_LEN], unread: 0..0, base: 0 }
    }

    /// The rest of the stream, including the buffered bytes.
    pub fn into_stream(self) -> impl Read + Send {
        io::Cursor::new(self.buffered().to_vec()).chain(self.stream)
    }

    pub fn offset(&self) -> u64 {
        self.base + self.unread.start as u64
    }

    #[inline]
    pub fn buffered(&self) -> &[u8] {
        &self.data[self.unread.clone()]
    }

    #[inline]
    pub fn is_at_end(&mut self) -> ReadResult<bool> {
        Ok(self.unread.is_empty() && !self.fill(1)?)
    }

    /// The next `len` bytes, which stay unread.
    #[inline]
    pub fn peek(&mut self, len: usize) -> ReadResult<&[u8]> {
        if self.unread.end - self.unread.start < len && !self.fill(len)? {
            return Err(ReadError::Truncated);
        }
        Ok(&self.data[self.unread.start..self.unread.start + len])
    }

    /// Marks `len` peeked bytes as read. Returns their position for `consumed`, which is valid
    /// until the next `peek`.
    #[inline]
    pub fn consume(&mut self, len: usize) -> usize {
        self.unread.start += len;
        self.unread.start - len
    }

    #[inline]
    pub fn consumed(&self, range: Range<usize>) -> &[u8] {
        &self.data[range]
    }

    /// Returns as soon as `len` bytes are buffered, so that frames from a pipe are not delayed.
    #[cold]
    fn fill(&mut self, len: usize) -> ReadResult<bool> {
        self.data.copy_within(self.unread.clone(), 0);
        self.base += self.unread.start as u64;
        self.unread = 0..self.unread.len();
        if self.data.len() < len {
            self.data.resize(len, 0);
        }
        while self.unread.end < len {
            match self.stream.read(&mut self.data[self.unread.end..]) {
                Ok(0) => return Ok(false),
                Ok(count) => self.unread.end += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                    return Err(ReadError::Truncated);
                }
                Err(error) => return Err(ReadError::Io(error)),
            }
        }
        Ok(true)
    }
}

/// The byte order of a file or section. Callers check lengths first.
#[derive(Clone, Copy, Default)]
pub struct ByteOrder {
    pub is_big_endian: bool,
}

impl ByteOrder {
    pub const BOTH: [Self; 2] = [Self { is_big_endian: false }, Self { is_big_endian: true }];

    #[inline]
    fn little_endian<const N: usize>(self, bytes: &[u8], at: usize) -> [u8; N] {
        let mut word = [0; N];
        word.copy_from_slice(&bytes[at..at + N]);
        if self.is_big_endian {
            word.reverse();
        }
        word
    }

    #[inline]
    pub fn u16(self, bytes: &[u8], at: usize) -> u16 {
        u16::from_le_bytes(self.little_endian(bytes, at))
    }

    #[inline]
    pub fn u32(self, bytes: &[u8], at: usize) -> u32 {
        let word = u32::from_le_bytes(Self::default().little_endian(bytes, at));
        if self.is_big_endian { word.swap_bytes() } else { word }
    }

    pub fn i64(self, bytes: &[u8], at: usize) -> i64 {
        i64::from_le_bytes(self.little_endian(bytes, at))
    }
}
