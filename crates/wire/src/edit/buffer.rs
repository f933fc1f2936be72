//! The copy of a whole message in which edits are made.

use std::ops::Range;

use super::encode::{self, Patch};
use super::{EditError, EditResult, TOO_LONG};
use crate::length_scope::{LengthField, LengthRule, LengthScope};

#[derive(Default)]
pub(super) struct EditBuffer {
    bytes: Vec<u8>,
    /// The bits that the edits have set, which no repair may change.
    edited_bits: Vec<u8>,
    /// The patches that change a length. They are applied last, so that offsets stay valid.
    resizes: Vec<Patch>,
    /// Set by [`Self::resize`], sorted by offset. `bytes` keeps its old offsets.
    replacements: Vec<Replacement>,
}

/// New bytes for a range of the original message.
struct Replacement {
    old: Range<usize>,
    new: Vec<u8>,
}

impl EditBuffer {
    pub fn new(bytes: &[u8]) -> Self {
        Self { bytes: bytes.to_vec(), edited_bits: vec![0; bytes.len()], ..Self::default() }
    }

    pub fn patch(&mut self, patch: Patch) {
        if patch.bytes.len() == patch.location.len as usize {
            self.overwrite(&patch);
        } else {
            self.resizes.retain(|earlier| earlier.location.range() != patch.location.range());
            self.resizes.push(patch);
        }
    }

    fn overwrite(&mut self, patch: &Patch) {
        for (index, at) in patch.location.range().enumerate() {
            let mask = patch.mask.as_ref().map_or(0xff, |mask| mask[index]);
            self.bytes[at] = self.bytes[at] & !mask | patch.bytes[index] & mask;
            self.edited_bits[at] |= mask;
        }
    }

    /// Call this after the last patch. Applies those that change a length, and repairs the length
    /// fields and the padding around them.
    pub fn resize(&mut self, scopes: &[LengthScope]) -> EditResult<()> {
        if self.resizes.is_empty() {
            return Ok(());
        }
        let mut growth = vec![0; scopes.len() + 1];
        for Patch { location, bytes, .. } in std::mem::take(&mut self.resizes) {
            growth[location.scope as usize] += bytes.len() as isize - location.len as isize;
            self.replacements.push(Replacement { old: location.range(), new: bytes });
        }
        let overwrites = |replacement: &Replacement| {
            self.edited_bits[replacement.old.clone()].iter().any(|&bits| bits != 0)
        };
        let mut overlaps = self.replacements.iter().any(overwrites);
        for (index, scope) in scopes.iter().enumerate().rev() {
            let delta = growth[index + 1];
            if delta != 0 {
                growth[scope.parent as usize] += self.apply(&scope.rule, delta)?;
            }
        }
        self.replacements.sort_by_key(|replacement| replacement.old.start);
        overlaps |= self.replacements.windows(2).any(|pair| pair[0].old.end > pair[1].old.start);
        if overlaps {
            return Err(EditError::Impossible { reason: "one edit lies inside another" });
        }
        Ok(())
    }

    /// Returns how much the scope has grown, with its padding.
    fn apply(&mut self, rule: &LengthRule, delta: isize) -> EditResult<isize> {
        match rule {
            LengthRule::Length(length) => {
                self.set(length, length.value.checked_add_signed(delta))?
            }
            LengthRule::Maximum { maximum, len } => {
                self.set(maximum, len.checked_add_signed(delta).map(|len| len.max(maximum.value)))?;
            }
            LengthRule::Padding { padding, alignment } => {
                let len = (padding.len() as isize - delta).rem_euclid(*alignment as isize);
                if len as usize != padding.len() {
                    let new = vec![0; len as usize];
                    self.replacements.push(Replacement { old: padding.clone(), new });
                }
                return Ok(delta + len - padding.len() as isize);
            }
            LengthRule::None => {}
        }
        Ok(delta)
    }

    fn set(&mut self, length: &LengthField, value: Option<usize>) -> EditResult<()> {
        let patch = encode::number(length.location, length.mask, value.unwrap_or(0) as u64);
        let mut bits = patch.mask.iter().flatten().zip(&self.edited_bits[length.location.range()]);
        if bits.all(|(mask, edited_bits)| mask & edited_bits == 0) {
            value.filter(|&value| value as u64 <= length.mask).ok_or(TOO_LONG)?;
            self.overwrite(&patch);
        }
        Ok(())
    }

    pub fn is_resized(&self) -> bool {
        !self.replacements.is_empty()
    }

    pub fn old_len(&self) -> usize {
        self.bytes.len()
    }

    /// The edited form of the bytes that were in `old`. A replacement belongs to the range that has
    /// its first old byte; an insertion belongs to the range that has the byte before it.
    pub fn part(&self, old: Range<usize>) -> Vec<u8> {
        let (mut part, mut at) = (Vec::with_capacity(old.len()), old.start);
        for Replacement { old: replaced, new } in &self.replacements {
            let anchor = replaced.start - usize::from(replaced.is_empty() && replaced.start > 0);
            if old.contains(&anchor) {
                part.extend_from_slice(&self.bytes[at.min(replaced.start)..replaced.start]);
                part.extend_from_slice(new);
            }
            if anchor < old.end {
                at = at.max(replaced.end);
            }
        }
        part.extend_from_slice(&self.bytes[at.min(old.end)..old.end]);
        part
    }

    /// Copies the edited bits, from the offset `start` on, into `header`. This undoes any repair of
    /// a field that the user set.
    pub fn restore_edits(&self, header: &mut [u8], start: usize) {
        let start = start.min(self.bytes.len());
        let edited = self.bytes[start..].iter().zip(&self.edited_bits[start..]);
        for (byte, (new, edited_bits)) in header.iter_mut().zip(edited) {
            *byte = *byte & !edited_bits | new & edited_bits;
        }
    }
}
