//! Length fields and padding that an edit must repair when a field changes its length.

use std::ops::Range;

use crate::cursor::{Cursor, DecodeResult};
use crate::decoded::Location;
use crate::spec::FieldRef;

/// A range of fields whose total length something else depends on.
#[derive(Clone, Debug)]
pub(crate) struct LengthScope {
    /// The scope around it, counted from 1; 0 for none. It always comes earlier.
    pub parent: u32,
    pub rule: LengthRule,
}

#[derive(Clone, Debug)]
pub(crate) enum LengthRule {
    /// A length field that counts the bytes of the scope.
    Length(LengthField),
    /// A maximum that must not fall below the scope's length, which was `len`.
    Maximum {
        maximum: LengthField,
        len: usize,
    },
    /// Padding after the scope, up to a multiple of `alignment`.
    Padding {
        padding: Range<usize>,
        alignment: usize,
    },
    None,
}

/// The value and the location of a length field.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LengthField {
    pub value: usize,
    pub location: Location,
    /// Its bits at that location. They include the lowest bit.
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

impl<'b> Cursor<'b, '_> {
    pub fn read_length(&mut self, field: FieldRef) -> DecodeResult<LengthField> {
        let location = self.location(self.at, usize::from(field.size));
        let mask = u64::MAX >> (64 - 8 * field.size);
        Ok(LengthField { value: self.read(field)? as usize, location, mask })
    }

    /// Puts the fields that `read` emits into a new scope.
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

    /// Limits `read` to the next `length` bytes, in a scope that updates the length field.
    pub fn counted<T>(
        &mut self,
        length: LengthField,
        read: impl FnOnce(&mut Self) -> DecodeResult<T>,
    ) -> DecodeResult<T> {
        let at = length.location.start as usize;
        self.with_rule(LengthRule::Length(length), |c| c.within_from(at, length.value, read))
    }

    /// Reads a length, and then as much text or as many bytes.
    pub fn read_counted(&mut self, length: FieldRef, field: FieldRef) -> DecodeResult<&'b [u8]> {
        let length = self.read_length(length)?;
        self.with_rule(LengthRule::Length(length), |c| c.read_variable(field, length.value))
    }

    /// Calls `read`, then skips the padding up to a multiple of `alignment` from `origin`.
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
