//! A cursor over a frame that notes the wanted fields as it passes them.

use crate::field::FieldId;
use crate::findings::{Ahead, Buffer, Findings, Occurrence, Place};
use crate::packet::Packet;
use crate::problem::Problem;
use crate::spec::{Def, Groups};
use crate::value::swap_uuid;

/// Decoding cannot go on. The reason is in the findings.
#[derive(Debug)]
pub(crate) struct Stop;

pub(crate) type Step<T = ()> = Result<T, Stop>;

pub(crate) struct Reader<'b, 'f> {
    /// The buffer, as far as we have it and no further than `end`.
    pub bytes: &'b [u8],
    pub buffer: Buffer,
    /// The frame in hand, all of it.
    pub frame: &'b [u8],
    pub at: usize,
    /// Where the enclosing structure ends on the wire.
    pub end: usize,
    pub little_endian: bool,
    pub protocol: &'static str,
    pub block: Option<&'static str>,
    pub ahead: Ahead,
    pub scope: u32,
    /// Inside the datagram that an ICMP error quotes: nothing here has really been sent now.
    pub is_quote: bool,
    pub out: &'f mut Findings,
}

impl<'b, 'f> Reader<'b, 'f> {
    #[inline]
    pub fn new(bytes: &'b [u8], end: usize, out: &'f mut Findings) -> Self {
        Self {
            bytes,
            buffer: Buffer::Frame,
            frame: bytes,
            at: 0,
            end,
            little_endian: false,
            protocol: "frame",
            block: None,
            ahead: Ahead::default(),
            scope: 0,
            is_quote: false,
            out,
        }
    }

    /// Goes on at the same offset in a reassembled buffer, whose message ends at `end`.
    pub fn switch_to(
        &mut self,
        buffer: Buffer,
        end: usize,
        fill: impl FnOnce(&mut Vec<u8>),
        read: impl FnOnce(&mut Reader) -> Step,
    ) -> Step {
        let mut bytes = std::mem::take(self.out.buffer_mut(buffer));
        bytes.clear();
        bytes.extend_from_slice(&self.bytes[..self.at.min(self.bytes.len())]);
        fill(&mut bytes);
        self.out.outline.whole = buffer;
        let known = &bytes[..end.min(bytes.len())];
        let result =
            read(&mut Reader { bytes: known, buffer, end, scope: 0, out: self.out, ..*self });
        *self.out.buffer_mut(buffer) = bytes;
        result
    }

    /// Begins a layer, which `deeper` ones may follow.
    #[inline(always)]
    pub fn enter(&mut self, protocol: &'static str, current: Groups, deeper: Groups) {
        self.protocol = protocol;
        self.ahead = Ahead { current, deeper };
    }

    #[inline(always)]
    pub fn summarise(&mut self, summary: fn(&Packet) -> Option<String>) {
        self.out.outline.summary = Some(summary);
    }

    #[inline(always)]
    pub fn wants(&self, field: Def) -> bool {
        self.out.wants(field.id)
    }

    #[inline(always)]
    pub fn wants_any(&self, groups: Groups) -> bool {
        self.out.wanted.groups.meets(groups)
    }

    /// How many bytes of the enclosing structure are left on the wire.
    #[inline(always)]
    pub fn left(&self) -> usize {
        self.end.saturating_sub(self.at)
    }

    /// Those of them that we have.
    #[inline(always)]
    pub fn rest(&self) -> &'b [u8] {
        self.bytes.get(self.at..).unwrap_or_default()
    }

    #[inline(always)]
    pub fn peek<const N: usize>(&mut self) -> Step<[u8; N]> {
        match self.rest().first_chunk() {
            Some(bytes) => Ok(*bytes),
            None => Err(self.lacks(N)),
        }
    }

    #[inline(always)]
    pub fn take(&mut self, len: usize) -> Step<&'b [u8]> {
        let Some(bytes) = self.rest().get(..len) else { return Err(self.lacks(len)) };
        self.at += len;
        Ok(bytes)
    }

    /// Passes bytes that mean nothing, whether or not we have them.
    #[inline]
    pub fn skip(&mut self, len: usize) -> Step {
        if len > self.left() {
            return Err(self.lacks(len));
        }
        self.at += len;
        Ok(())
    }

    /// Reads a field of fixed size. A number's value is returned.
    #[inline(always)]
    pub fn read(&mut self, field: Def) -> Step<u64> {
        let start = self.at;
        let raw = number(self.take(usize::from(field.size))?, self.little_endian);
        self.show_at(field, start, usize::from(field.size), raw);
        Ok(raw)
    }

    pub fn read_all(&mut self, fields: &[Def]) -> Step {
        fields.iter().try_for_each(|&field| self.read(field).map(drop))
    }

    #[inline(always)]
    pub fn array<const N: usize>(&mut self, field: Def) -> Step<[u8; N]> {
        let bytes = self.peek()?;
        self.read(field)?;
        Ok(bytes)
    }

    /// Reads a UUID into reading order.
    pub fn uuid(&mut self, field: Def) -> Step<[u8; 16]> {
        let uuid = self.array(field)?;
        Ok(if self.little_endian { swap_uuid(uuid) } else { uuid })
    }

    /// Reads text or bytes that an edit may make longer or shorter.
    #[inline]
    pub fn span(&mut self, field: Def, len: usize) -> Step<&'b [u8]> {
        if len <= self.left() {
            self.show_span(field, len);
        }
        self.take(len)
    }

    /// Reads text or bytes whose length the format fixes.
    pub fn fixed(&mut self, field: Def, len: usize) -> Step<&'b [u8]> {
        let bytes = self.take(len)?;
        self.show_at(field, self.at - len, len, 0);
        Ok(bytes)
    }

    /// Do we have all that is left of the enclosing structure?
    #[inline(always)]
    pub fn has_rest(&self) -> bool {
        self.bytes.len() >= self.end
    }

    /// Notes the next `len` bytes, as far as we have them, without passing them.
    #[inline(always)]
    pub fn show_span(&mut self, field: Def, len: usize) {
        if self.wants(field) {
            let had = len.min(self.rest().len());
            let start = self.at.min(self.bytes.len());
            let place = Place { is_fixed: false, is_partial: had < len, ..self.place(start, had) };
            self.out.note(field.id, place, 0);
        }
    }

    /// Notes all that is left, if anything is.
    #[inline(always)]
    pub fn show_rest(&mut self, field: Def) {
        if self.left() > 0 {
            self.show_span(field, self.left());
        }
    }

    #[inline(always)]
    pub fn show_at(&mut self, field: Def, start: usize, len: usize, raw: u64) {
        if self.wants(field) {
            self.out.note(field.id, self.place(start, len), raw);
        }
    }

    /// Notes a number that was worked out.
    #[inline(always)]
    pub fn show(&mut self, field: Def, raw: u64) {
        if self.wants(field) {
            self.out.note(field.id, Place { buffer: Buffer::Derived, ..Place::default() }, raw);
        }
    }

    /// Notes text or bytes that were worked out.
    pub fn show_with<T: AsRef<[u8]>>(&mut self, field: Def, make: impl FnOnce() -> T) {
        self.show_both(field, 0, make);
    }

    /// Likewise, with the number that they stand for.
    pub fn show_both<T: AsRef<[u8]>>(&mut self, field: Def, raw: u64, make: impl FnOnce() -> T) {
        if self.wants(field) {
            let start = self.out.derived.len();
            self.out.derived.extend_from_slice(make().as_ref());
            let place = self.place(start, self.out.derived.len() - start);
            self.out.note(field.id, Place { buffer: Buffer::Derived, ..place }, raw);
        }
    }

    /// Notes a field that is the bits `mask` of a number; all of them if that is 0.
    pub fn show_bits(&mut self, field: FieldId, place: Place, raw: u64, mask: u64) {
        if self.out.wants(field) {
            self.out.outline.has_partial |= place.is_partial;
            self.out.occurrences.push(Occurrence { field, place, raw, mask });
        }
    }

    #[inline(always)]
    pub fn place(&self, start: usize, len: usize) -> Place {
        Place {
            buffer: self.buffer,
            little_endian: self.little_endian,
            is_fixed: true,
            is_partial: false,
            scope: self.scope,
            start: start as u32,
            len: len as u32,
        }
    }

    /// Lets `read` see the next `len` bytes only, and goes on after them. If fewer are left, that
    /// is reported, and it sees those.
    #[inline]
    pub fn within<T>(&mut self, len: usize, read: impl FnOnce(&mut Self) -> Step<T>) -> Step<T> {
        self.within_from(self.at, len, read)
    }

    /// The same, where the byte to blame for too great a length is at `blamed`.
    #[inline]
    pub fn within_from<T>(
        &mut self,
        blamed: usize,
        len: usize,
        read: impl FnOnce(&mut Self) -> Step<T>,
    ) -> Step<T> {
        if len > self.left() {
            self.malformed_at(blamed, "a length runs past the end of what holds it");
        }
        let outer = (self.bytes, self.end, self.little_endian, self.block);
        self.end = self.at + len.min(self.left());
        self.bytes = &self.bytes[..self.end.min(self.bytes.len())];
        let result = read(self);
        self.at = self.end;
        (self.bytes, self.end, self.little_endian, self.block) = outer;
        result
    }

    #[cold]
    fn lacks(&mut self, len: usize) -> Stop {
        if len > self.left() { self.malformed("it ends too soon") } else { self.cut() }
    }

    /// What is ahead lies in bytes that we do not have.
    #[cold]
    pub fn cut(&mut self) -> Stop {
        let open = &mut self.out.outline.open;
        open.current = open.current.and(self.ahead.current);
        open.deeper = open.deeper.and(self.ahead.deeper);
        Stop
    }

    #[cold]
    pub fn malformed(&mut self, cause: &'static str) -> Stop {
        self.malformed_at(self.at, cause)
    }

    #[cold]
    pub fn malformed_at(&mut self, offset: usize, cause: &'static str) -> Stop {
        let (protocol, block) = (self.protocol, self.block);
        if !self.is_quote {
            self.out.report(Problem::Malformed { protocol, block, offset, cause });
        }
        Stop
    }

    #[cold]
    pub fn unsupported(&mut self, what: &'static str) -> Stop {
        self.out.report(Problem::Unsupported { what });
        Stop
    }
}

/// The number in these bytes; of more than eight, the low 64 bits.
#[inline(always)]
pub(crate) fn number(bytes: &[u8], little_endian: bool) -> u64 {
    let push = |sum: u64, byte: &u8| sum << 8 | u64::from(*byte);
    if little_endian { bytes.iter().rev().fold(0, push) } else { bytes.iter().fold(0, push) }
}
