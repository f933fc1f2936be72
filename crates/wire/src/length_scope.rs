//! What an edit must put right when a field changes its length.

use std::ops::Range;

use crate::decoded::Location;
use crate::reader::{DecodeResult, Reader};
use crate::spec::FieldRef;

/// Something that depends on the length of the fields inside it.
#[derive(Clone, Debug)]
pub(crate) struct LengthScope {
    /// The scope around it, counted from 1; 0 for none. It always comes earlier.
    pub parent: u32,
    pub rule: LengthRule,
}

#[derive(Clone, Debug)]
pub(crate) enum LengthRule {
    /// A length that counts them.
    Length(LengthField),
    /// A maximum that must not fall below their length, which was `len`.
    Maximum {
        maximum: LengthField,
        len: usize,
    },
    /// Padding after them, up to a multiple of `alignment`.
    Padding {
        padding: Range<usize>,
        alignment: usize,
    },
    None,
}

/// A length that was read, and where.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LengthField {
    pub value: usize,
    pub location: Location,
    /// Its bits in that place, from the lowest up.
    pub mask: u64,
}

impl LengthField {
    /// A length that is only the low bits of its word.
    pub fn masked(self, mask: u64) -> Self {
        Self { value: self.value & mask as usize, mask, ..self }
    }
}

/// Whether the last of a list of padded items is padded too.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LastItem {
    Padded,
    Unpadded,
}

impl<'b> Reader<'b, '_> {
    pub fn read_length(&mut self, field: FieldRef) -> DecodeResult<LengthField> {
        let location = self.location(self.at, usize::from(field.size));
        let mask = u64::MAX >> (64 - 8 * field.size);
        Ok(LengthField { value: self.read(field)? as usize, location, mask })
    }

    /// Puts the fields that `read` finds under a rule.
    pub fn with_rule<T>(
        &mut self,
        rule: LengthRule,
        read: impl FnOnce(&mut Self) -> DecodeResult<T>,
    ) -> DecodeResult<T> {
        let parent = self.scope;
        self.out.scopes.push(LengthScope { parent, rule });
        self.scope = self.out.scopes.len() as u32;
        let result = read(self);
        self.scope = parent;
        result
    }

    /// Lets `read` see the bytes that `length` counts, which come next.
    pub fn counted<T>(
        &mut self,
        length: LengthField,
        read: impl FnOnce(&mut Self) -> DecodeResult<T>,
    ) -> DecodeResult<T> {
        let at = length.location.start as usize;
        self.with_rule(LengthRule::Length(length), |r| r.within_from(at, length.value, read))
    }

    /// Reads a length, and then as much text or as many bytes.
    pub fn read_counted(&mut self, length: FieldRef, field: FieldRef) -> DecodeResult<&'b [u8]> {
        let length = self.read_length(length)?;
        self.with_rule(LengthRule::Length(length), |r| r.read_variable(field, length.value))
    }

    /// After `read`, passes the padding up to a multiple of `alignment` from `origin`.
    pub fn padded<T>(
        &mut self,
        (origin, alignment): (usize, usize),
        last: LastItem,
        read: impl FnOnce(&mut Self) -> DecodeResult<T>,
    ) -> DecodeResult<T> {
        let index = self.out.scopes.len();
        let result = self.with_rule(LengthRule::None, read)?;
        let used = self.at - origin;
        let len = used.next_multiple_of(alignment) - used;
        let is_unpadded = self.remaining() == 0 && last == LastItem::Unpadded;
        if len <= self.remaining() && len <= self.rest().len() && !is_unpadded {
            self.out.scopes[index].rule =
                LengthRule::Padding { padding: self.at..self.at + len, alignment };
        }
        self.at += len.min(self.remaining());
        Ok(result)
    }
}
