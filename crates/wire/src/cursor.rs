//! A bounds-checked cursor that emits the selected fields as it reads them.
//!
//! `read…` methods advance the cursor. `emit…` methods only record a field.

use crate::decoded::{Buffer, DecodedFields, Location, Occurrence, PendingGroups};
use crate::field::FieldId;
use crate::packet::Packet;
use crate::problem::Problem;
use crate::spec::{FieldRef, Groups};
use crate::value::swap_uuid;

/// Decoding cannot continue. The reason is recorded in [`DecodedFields::info`].
#[derive(Debug)]
pub(crate) struct Stopped;

pub(crate) type DecodeResult<T = ()> = Result<T, Stopped>;

/// Reads the fixed fields of a header one by one, so that a truncated header still shows its first
/// fields. Gives the bytes from the start of the header on, for etherparse to slice. As a loop
/// over the fields, this takes about 40 more instructions for each field.
macro_rules! read_header {
    ($c:ident, $($field:ident),+) => {
        Ok($c.rest())$(.and_then(|bytes| $c.read($field).map(|_| bytes)))+
    };
}

pub(crate) struct Cursor<'b, 'f> {
    /// The captured bytes of the current buffer, up to `end` at most.
    pub bytes: &'b [u8],
    pub buffer: Buffer,
    /// The whole current frame.
    pub frame: &'b [u8],
    pub at: usize,
    /// Where the enclosing structure ends on the wire.
    pub end: usize,
    pub little_endian: bool,
    pub protocol: &'static str,
    pub block: Option<&'static str>,
    pub pending: PendingGroups,
    /// The innermost length scope, counted from 1; 0 for none.
    pub scope: u32,
    /// True inside the datagram that an ICMP error quotes. Its content must not change any state.
    pub is_quote: bool,
    pub out: &'f mut DecodedFields,
}

impl<'b, 'f> Cursor<'b, 'f> {
    #[inline]
    pub fn new(bytes: &'b [u8], end: usize, out: &'f mut DecodedFields) -> Self {
        Self {
            bytes,
            buffer: Buffer::Frame,
            frame: bytes,
            at: 0,
            end,
            little_endian: false,
            protocol: "frame",
            block: None,
            pending: PendingGroups::default(),
            scope: 0,
            is_quote: false,
            out,
        }
    }

    /// Continues at the same offset in a reassembled buffer. `fill` appends the message, which ends
    /// at `end`, and `read` decodes it.
    pub fn switch_to(
        &mut self,
        buffer: Buffer,
        end: usize,
        fill: impl FnOnce(&mut Vec<u8>),
        read: impl FnOnce(&mut Cursor) -> DecodeResult,
    ) -> DecodeResult {
        let mut bytes = std::mem::take(self.out.buffer_mut(buffer));
        bytes.clear();
        bytes.extend_from_slice(&self.bytes[..self.at.min(self.bytes.len())]);
        fill(&mut bytes);
        self.out.info.message_buffer = buffer;
        let known = &bytes[..end.min(bytes.len())];
        let result =
            read(&mut Cursor { bytes: known, buffer, end, scope: 0, out: self.out, ..*self });
        *self.out.buffer_mut(buffer) = bytes;
        result
    }

    /// Begins a layer with the field groups `current`. Layers with the groups `deeper` may follow.
    #[inline(always)]
    pub fn enter(&mut self, protocol: &'static str, current: Groups, deeper: Groups) {
        self.protocol = protocol;
        self.pending = PendingGroups { current, deeper };
    }

    #[inline(always)]
    pub fn set_summary(&mut self, summary: fn(&Packet) -> Option<String>) {
        self.out.info.summary = Some(summary);
    }

    #[inline(always)]
    pub fn wants(&self, field: FieldRef) -> bool {
        self.out.wants(field.id)
    }

    #[inline(always)]
    pub fn wants_any(&self, groups: Groups) -> bool {
        self.out.wanted.groups.intersects(groups)
    }

    /// How many bytes of the enclosing structure are left on the wire.
    #[inline(always)]
    pub fn remaining(&self) -> usize {
        self.end.saturating_sub(self.at)
    }

    /// The remaining bytes that were captured.
    #[inline(always)]
    pub fn rest(&self) -> &'b [u8] {
        self.bytes.get(self.at..).unwrap_or_default()
    }

    #[inline(always)]
    pub fn peek<const N: usize>(&mut self) -> DecodeResult<[u8; N]> {
        match self.rest().first_chunk() {
            Some(bytes) => Ok(*bytes),
            None => Err(self.short_read(N)),
        }
    }

    #[inline(always)]
    pub fn take(&mut self, len: usize) -> DecodeResult<&'b [u8]> {
        let Some(bytes) = self.rest().get(..len) else { return Err(self.short_read(len)) };
        self.at += len;
        Ok(bytes)
    }

    /// Skips bytes without meaning. They need not have been captured.
    #[inline]
    pub fn skip(&mut self, len: usize) -> DecodeResult {
        if len > self.remaining() {
            return Err(self.short_read(len));
        }
        self.at += len;
        Ok(())
    }

    /// Reads a field of fixed size. Returns its value if it is a number.
    #[inline(always)]
    pub fn read(&mut self, field: FieldRef) -> DecodeResult<u64> {
        let start = self.at;
        let raw = number(self.take(usize::from(field.size))?, self.little_endian);
        self.emit_at(field, start, usize::from(field.size), raw);
        Ok(raw)
    }

    /// Reads one little-endian number in a big-endian protocol.
    pub fn read_le(&mut self, field: FieldRef) -> DecodeResult<u64> {
        self.little_endian = true;
        let result = self.read(field);
        self.little_endian = false;
        result
    }

    /// Reads fields of fixed size, in order.
    pub fn read_all(&mut self, fields: &[FieldRef]) -> DecodeResult {
        fields.iter().try_for_each(|&field| self.read(field).map(drop))
    }

    #[inline(always)]
    pub fn read_array<const N: usize>(&mut self, field: FieldRef) -> DecodeResult<[u8; N]> {
        let bytes = self.peek()?;
        self.read(field)?;
        Ok(bytes)
    }

    /// Reads a UUID, and returns it in big-endian order.
    pub fn read_uuid(&mut self, field: FieldRef) -> DecodeResult<[u8; 16]> {
        let uuid = self.read_array(field)?;
        Ok(if self.little_endian { swap_uuid(uuid) } else { uuid })
    }

    /// Reads text or bytes that an edit may make longer or shorter.
    #[inline]
    pub fn read_variable(&mut self, field: FieldRef, len: usize) -> DecodeResult<&'b [u8]> {
        if len <= self.remaining() {
            self.emit_span(field, len);
        }
        self.take(len)
    }

    /// Reads text or bytes whose length the format fixes.
    pub fn read_fixed(&mut self, field: FieldRef, len: usize) -> DecodeResult<&'b [u8]> {
        let bytes = self.take(len)?;
        self.emit_at(field, self.at - len, len, 0);
        Ok(bytes)
    }

    /// True if all remaining bytes of the enclosing structure were captured.
    #[inline(always)]
    pub fn has_all_bytes(&self) -> bool {
        self.bytes.len() >= self.end
    }

    /// Emits the next `len` bytes, as far as they were captured.
    #[inline(always)]
    pub fn emit_span(&mut self, field: FieldRef, len: usize) {
        if self.wants(field) {
            let captured = len.min(self.rest().len());
            let start = self.at.min(self.bytes.len());
            let location = Location {
                is_fixed: false,
                is_partial: captured < len,
                ..self.location(start, captured)
            };
            self.out.push(field.id, location, 0);
        }
    }

    /// Emits all remaining bytes, if there are any.
    #[inline(always)]
    pub fn emit_rest(&mut self, field: FieldRef) {
        if self.remaining() > 0 {
            self.emit_span(field, self.remaining());
        }
    }

    #[inline(always)]
    pub fn emit_at(&mut self, field: FieldRef, start: usize, len: usize, raw: u64) {
        if self.wants(field) {
            self.out.push(field.id, self.location(start, len), raw);
        }
    }

    /// Emits a computed number.
    #[inline(always)]
    pub fn emit(&mut self, field: FieldRef, raw: u64) {
        if self.wants(field) {
            let location = Location { buffer: Buffer::Derived, ..Location::default() };
            self.out.push(field.id, location, raw);
        }
    }

    /// Emits computed text or bytes. `make` runs only if the field is selected.
    pub fn emit_bytes<T: AsRef<[u8]>>(&mut self, field: FieldRef, make: impl FnOnce() -> T) {
        self.emit_derived(field, 0, make);
    }

    /// Emits computed text or bytes together with their numeric value.
    pub fn emit_derived<T: AsRef<[u8]>>(
        &mut self,
        field: FieldRef,
        raw: u64,
        make: impl FnOnce() -> T,
    ) {
        if self.wants(field) {
            let start = self.out.derived.len();
            self.out.derived.extend_from_slice(make().as_ref());
            let location = self.location(start, self.out.derived.len() - start);
            self.out.push(field.id, Location { buffer: Buffer::Derived, ..location }, raw);
        }
    }

    /// Emits a field that is the bits `mask` of a number; all bits if `mask` is 0.
    pub fn emit_bits(&mut self, field: FieldId, location: Location, raw: u64, mask: u64) {
        if self.out.wants(field) {
            self.out.info.has_partial |= location.is_partial;
            self.out.occurrences.push(Occurrence { field, location, raw, mask });
        }
    }

    #[inline(always)]
    pub fn location(&self, start: usize, len: usize) -> Location {
        Location {
            buffer: self.buffer,
            little_endian: self.little_endian,
            is_fixed: true,
            is_partial: false,
            scope: self.scope,
            start: start as u32,
            len: len as u32,
        }
    }

    /// Limits `read` to the next `len` bytes, and continues after them. If fewer remain, the frame
    /// is reported as malformed, and `read` gets those.
    #[inline]
    pub fn within<T>(
        &mut self,
        len: usize,
        read: impl FnOnce(&mut Self) -> DecodeResult<T>,
    ) -> DecodeResult<T> {
        self.within_from(self.at, len, read)
    }

    /// Like [`Self::within`], but a length that is too large is reported at the offset `length_at`.
    #[inline]
    pub fn within_from<T>(
        &mut self,
        length_at: usize,
        len: usize,
        read: impl FnOnce(&mut Self) -> DecodeResult<T>,
    ) -> DecodeResult<T> {
        if len > self.remaining() {
            self.malformed_at(length_at, "a length runs past the end of what holds it");
        }
        let outer = (self.bytes, self.end, self.little_endian, self.block);
        self.end = self.at + len.min(self.remaining());
        self.bytes = &self.bytes[..self.end.min(self.bytes.len())];
        let result = read(self);
        self.at = self.end;
        (self.bytes, self.end, self.little_endian, self.block) = outer;
        result
    }

    /// Call this when `len` bytes are needed but not there. The frame is malformed if they were not
    /// on the wire either, and otherwise truncated.
    #[cold]
    pub fn short_read(&mut self, len: usize) -> Stopped {
        if len > self.remaining() { self.malformed("it ends too soon") } else { self.truncated() }
    }

    /// Records that the pending groups are in bytes that are missing.
    #[cold]
    pub fn truncated(&mut self) -> Stopped {
        let missing = &mut self.out.info.missing;
        missing.current = missing.current.union(self.pending.current);
        missing.deeper = missing.deeper.union(self.pending.deeper);
        Stopped
    }

    #[cold]
    pub fn malformed(&mut self, cause: &'static str) -> Stopped {
        self.malformed_at(self.at, cause)
    }

    #[cold]
    pub fn malformed_at(&mut self, offset: usize, cause: &'static str) -> Stopped {
        let (protocol, block) = (self.protocol, self.block);
        if !self.is_quote {
            self.out.report(Problem::Malformed { protocol, block, offset, cause });
        }
        Stopped
    }

    #[cold]
    pub fn unsupported(&mut self, what: &'static str) -> Stopped {
        self.out.report(Problem::Unsupported { what });
        Stopped
    }
}

/// The number in these bytes; of more than eight, the low 64 bits.
#[inline(always)]
pub(crate) fn number(bytes: &[u8], little_endian: bool) -> u64 {
    let push = |sum: u64, byte: &u8| sum << 8 | u64::from(*byte);
    if little_endian { bytes.iter().rev().fold(0, push) } else { bytes.iter().fold(0, push) }
}
