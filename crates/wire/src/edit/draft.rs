//! A whole message while it is edited.

use std::ops::Range;

use super::encode::{self, Write};
use super::{EditError, TOO_LONG};
use crate::scope::{Length, Rule, Scope};

pub(super) struct Draft {
    bytes: Vec<u8>,
    /// The bits that the edits have set, which no repair may change.
    pinned: Vec<u8>,
    /// The writes that change a length. They are made last, so that nothing moves until then.
    resizes: Vec<Write>,
}

/// Bytes that take the place of others.
struct Splice {
    old: Range<usize>,
    new: Vec<u8>,
}

/// A message with its edits made, and the lengths and padding inside it put right.
pub(super) struct Edited {
    /// Still in their old places.
    bytes: Vec<u8>,
    pinned: Vec<u8>,
    /// In order.
    splices: Vec<Splice>,
}

impl Draft {
    pub fn new(bytes: &[u8]) -> Self {
        Self { bytes: bytes.to_vec(), pinned: vec![0; bytes.len()], resizes: Vec::new() }
    }

    pub fn write(&mut self, write: Write) {
        if write.bytes.len() == write.place.len as usize {
            self.overwrite(&write);
        } else {
            self.resizes.retain(|earlier| earlier.place.range() != write.place.range());
            self.resizes.push(write);
        }
    }

    fn overwrite(&mut self, write: &Write) {
        for (index, at) in write.place.range().enumerate() {
            let mask = write.mask.as_ref().map_or(0xff, |mask| mask[index]);
            self.bytes[at] = self.bytes[at] & !mask | write.bytes[index] & mask;
            self.pinned[at] |= mask;
        }
    }

    pub fn finish(mut self, scopes: &[Scope]) -> Result<Edited, EditError> {
        let mut splices = Vec::new();
        if !self.resizes.is_empty() {
            splices = self.resize(scopes)?;
        }
        Ok(Edited { bytes: self.bytes, pinned: self.pinned, splices })
    }

    fn resize(&mut self, scopes: &[Scope]) -> Result<Vec<Splice>, EditError> {
        let mut growth = vec![0; scopes.len() + 1];
        let mut splices = Vec::new();
        for Write { place, bytes, .. } in std::mem::take(&mut self.resizes) {
            growth[place.scope as usize] += bytes.len() as isize - place.len as isize;
            splices.push(Splice { old: place.range(), new: bytes });
        }
        let overwrites = |splice: &Splice| self.pinned[splice.old.clone()].iter().any(|&p| p != 0);
        let mut overlaps = splices.iter().any(overwrites);
        for (index, scope) in scopes.iter().enumerate().rev() {
            let grown = growth[index + 1];
            if grown != 0 {
                growth[scope.parent as usize] += self.apply(&scope.rule, grown, &mut splices)?;
            }
        }
        splices.sort_by_key(|splice| splice.old.start);
        overlaps |= splices.windows(2).any(|pair| pair[0].old.end > pair[1].old.start);
        if overlaps {
            return Err(EditError::Impossible { reason: "one edit lies inside another" });
        }
        Ok(splices)
    }

    /// Returns how much the scope has grown, with its padding.
    fn apply(
        &mut self,
        rule: &Rule,
        grown: isize,
        splices: &mut Vec<Splice>,
    ) -> Result<isize, EditError> {
        match rule {
            Rule::Counts(length) => self.set(length, length.value.checked_add_signed(grown))?,
            Rule::Bounds { maximum, len } => {
                self.set(maximum, len.checked_add_signed(grown).map(|len| len.max(maximum.value)))?;
            }
            Rule::Pads { padding, alignment } => {
                let len = (padding.len() as isize - grown).rem_euclid(*alignment as isize);
                if len as usize != padding.len() {
                    splices.push(Splice { old: padding.clone(), new: vec![0; len as usize] });
                }
                return Ok(grown + len - padding.len() as isize);
            }
            Rule::Nothing => {}
        }
        Ok(grown)
    }

    fn set(&mut self, length: &Length, value: Option<usize>) -> Result<(), EditError> {
        let write = encode::number(length.place, length.mask, value.unwrap_or(0) as u64);
        let mut bits = write.mask.iter().flatten().zip(&self.pinned[length.place.range()]);
        if bits.all(|(mask, pinned)| mask & pinned == 0) {
            value.filter(|&value| value as u64 <= length.mask).ok_or(TOO_LONG)?;
            self.overwrite(&write);
        }
        Ok(())
    }
}

impl Edited {
    pub fn is_resized(&self) -> bool {
        !self.splices.is_empty()
    }

    pub fn old_len(&self) -> usize {
        self.bytes.len()
    }

    /// What has become of the bytes that were in `old`. New bytes go where the first of those that
    /// they replace was; an insertion goes with the byte before it.
    pub fn part(&self, old: Range<usize>) -> Vec<u8> {
        let (mut part, mut at) = (Vec::with_capacity(old.len()), old.start);
        for splice in &self.splices {
            let anchor =
                splice.old.start - usize::from(splice.old.is_empty() && splice.old.start > 0);
            if old.contains(&anchor) {
                part.extend_from_slice(&self.bytes[at.min(splice.old.start)..splice.old.start]);
                part.extend_from_slice(&splice.new);
            }
            if anchor < old.end {
                at = at.max(splice.old.end);
            }
        }
        part.extend_from_slice(&self.bytes[at.min(old.end)..old.end]);
        part
    }

    /// Sets in `header` the bits that the edits set in the bytes from `start` on.
    pub fn impose(&self, header: &mut [u8], start: usize) {
        let start = start.min(self.bytes.len());
        let edited = self.bytes[start..].iter().zip(&self.pinned[start..]);
        for (byte, (new, pinned)) in header.iter_mut().zip(edited) {
            *byte = *byte & !pinned | new & pinned;
        }
    }
}
