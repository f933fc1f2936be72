//! What an edit must put right when a field changes its length.

use std::ops::Range;

use crate::findings::Place;
use crate::reader::{Reader, Step};
use crate::spec::Def;

/// Something that depends on the length of the fields inside it.
#[derive(Clone, Debug)]
pub(crate) struct Scope {
    /// The scope around it, counted from 1; 0 for none. It always comes earlier.
    pub parent: u32,
    pub rule: Rule,
}

#[derive(Clone, Debug)]
pub(crate) enum Rule {
    /// A length that counts them.
    Counts(Length),
    /// A maximum that must not fall below their length, which was `len`.
    Bounds {
        maximum: Length,
        len: usize,
    },
    /// Padding after them, up to a multiple of `alignment`.
    Pads {
        padding: Range<usize>,
        alignment: usize,
    },
    Nothing,
}

/// A length that was read, and where.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Length {
    pub value: usize,
    pub place: Place,
    /// Its bits in that place, from the lowest up.
    pub mask: u64,
}

impl Length {
    /// A length that is only the low bits of its word.
    pub fn masked(self, mask: u64) -> Self {
        Self { value: self.value & mask as usize, mask, ..self }
    }
}

/// Whether the last of a list of padded items is padded too.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Last {
    Padded,
    Bare,
}

impl<'b> Reader<'b, '_> {
    pub fn length(&mut self, field: Def) -> Step<Length> {
        let place = self.place(self.at, usize::from(field.size));
        let mask = u64::MAX >> (64 - 8 * field.size);
        Ok(Length { value: self.read(field)? as usize, place, mask })
    }

    /// Puts the fields that `read` finds under a rule.
    pub fn under<T>(&mut self, rule: Rule, read: impl FnOnce(&mut Self) -> Step<T>) -> Step<T> {
        let parent = self.scope;
        self.out.scopes.push(Scope { parent, rule });
        self.scope = self.out.scopes.len() as u32;
        let result = read(self);
        self.scope = parent;
        result
    }

    /// Lets `read` see the bytes that `length` counts, which come next.
    pub fn counted<T>(
        &mut self,
        length: Length,
        read: impl FnOnce(&mut Self) -> Step<T>,
    ) -> Step<T> {
        let at = length.place.start as usize;
        self.under(Rule::Counts(length), |r| r.within_from(at, length.value, read))
    }

    /// Reads a length, and then as much text or as many bytes.
    pub fn counted_span(&mut self, length: Def, field: Def) -> Step<&'b [u8]> {
        let length = self.length(length)?;
        self.under(Rule::Counts(length), |r| r.span(field, length.value))
    }

    /// After `read`, passes the padding up to a multiple of `alignment` from `origin`.
    pub fn padded<T>(
        &mut self,
        (origin, alignment): (usize, usize),
        last: Last,
        read: impl FnOnce(&mut Self) -> Step<T>,
    ) -> Step<T> {
        let index = self.out.scopes.len();
        let result = self.under(Rule::Nothing, read)?;
        let used = self.at - origin;
        let len = used.next_multiple_of(alignment) - used;
        let is_bare = self.left() == 0 && last == Last::Bare;
        if len <= self.left() && len <= self.rest().len() && !is_bare {
            self.out.scopes[index].rule = Rule::Pads { padding: self.at..self.at + len, alignment };
        }
        self.at += len.min(self.left());
        Ok(result)
    }
}
