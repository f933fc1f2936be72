//! Source files, and spans of text in them.

use std::fmt;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use petriwire_signals::decode_text;
use petriwire_wire::printable;

use crate::builtin;

const MAX_FILE_BYTES: u64 = 4 << 20;

/// The decoded text of a `.seq` file or of a filter.
#[derive(Debug)]
pub struct SourceFile {
    /// Its path as the user gave it, or `builtin:…`. Control characters are escaped.
    pub name: String,
    /// With all line breaks converted to `\n`.
    pub text: String,
    /// `None` for built-in files and for text from memory.
    pub path: Option<PathBuf>,
    line_starts: Vec<usize>,
}

impl SourceFile {
    pub(crate) fn new(name: &str, text: &str, path: Option<PathBuf>) -> Arc<Self> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let breaks = text.match_indices('\n').map(|(at, _)| at + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        Arc::new(Self { name: printable(name.as_bytes()), text, path, line_starts })
    }

    pub(crate) fn builtin((name, text): (&str, &str)) -> Arc<Self> {
        Self::new(&format!("{}{name}", builtin::PREFIX), text, None)
    }

    /// The error is the cause, without the file's name.
    pub(crate) fn read(path: &Path) -> Result<Arc<Self>, String> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| error.to_string())?;
        if is_capture(&bytes) {
            return Err("this is a capture, not a scenario. Are the arguments swapped?".into());
        }
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(format!("a scenario's size is limited to {} MiB", MAX_FILE_BYTES >> 20));
        }
        let text = decode_text(&bytes)?;
        Ok(Self::new(&path.to_string_lossy(), &text, Some(path.to_owned())))
    }

    pub(crate) fn is_builtin(&self) -> bool {
        self.path.is_none() && self.name.starts_with(builtin::PREFIX)
    }

    /// The text of a line, counted from 1, without its line break. Empty if there is no such line.
    pub fn line(&self, number: usize) -> &str {
        let start =
            self.line_starts.get(number.wrapping_sub(1)).copied().unwrap_or(self.text.len());
        self.text[start..].split('\n').next().unwrap_or_default()
    }
}

fn is_capture(bytes: &[u8]) -> bool {
    matches!(
        bytes,
        [0xa1, 0xb2, ..]
            | [_, _, 0xb2, 0xa1, ..]
            | [0x1f, 0x8b, ..]
            | [0x0a, 0x0d, 0x0d, 0x0a, _, _, _, _, 0x4d | 0x1a, 0x3c | 0x2b, ..]
    )
}

/// A range of text in a source file. Prints as `file:line:column`. Fields and variables of this
/// type are named `site`.
#[derive(Clone)]
pub struct Span {
    /// The file that contains it.
    pub file: Arc<SourceFile>,
    /// Byte offsets into the file's `text`.
    pub range: Range<usize>,
}

impl Span {
    /// The source text that it covers.
    pub fn text(&self) -> &str {
        &self.file.text[self.range.clone()]
    }

    /// The line on which it starts, counted from 1.
    pub fn line(&self) -> usize {
        self.file.line_starts.partition_point(|&start| start <= self.range.start)
    }

    /// The column at which it starts, in characters, counted from 1.
    pub fn column(&self) -> usize {
        let start = self.file.line_starts[self.line() - 1];
        self.file.text[start..self.range.start].chars().count() + 1
    }

    pub(crate) fn whole(file: &Arc<SourceFile>) -> Self {
        Self { file: file.clone(), range: 0..file.text.len() }
    }

    /// A sub-span, by byte offsets from its start.
    pub fn part(&self, range: Range<usize>) -> Self {
        let start = self.range.start;
        Self { file: self.file.clone(), range: start + range.start..start + range.end }
    }

    /// From its start to the end of `last`.
    pub(crate) fn to(&self, last: &Self) -> Self {
        Self { file: self.file.clone(), range: self.range.start..last.range.end }
    }

    pub(crate) fn is_in(&self, file: &Arc<SourceFile>) -> bool {
        Arc::ptr_eq(&self.file, file)
    }
}

impl PartialEq for Span {
    fn eq(&self, other: &Self) -> bool {
        self.is_in(&other.file) && self.range == other.range
    }
}

impl fmt::Display for Span {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}:{}:{}", self.file.name, self.line(), self.column())
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{self}")
    }
}
