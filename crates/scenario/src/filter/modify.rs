//! Computes the values that a `modify` writes.

use petriwire_wire::{Edit, Value};

use super::operators::{bytes_of, integer_of, number_of};
use super::{EvalContext, SliceRange};
use crate::model::Modification;

impl Modification {
    /// Adds an edit for each occurrence that it targets, merged with an earlier edit of the same
    /// occurrence. Returns how many it targets. The error says why there is no value to write.
    pub fn add_edits(
        &self,
        context: &EvalContext,
        edits: &mut Vec<Edit>,
    ) -> Result<usize, &'static str> {
        let occurrences =
            context.packet.into_iter().flat_map(|packet| packet.values(self.field)).enumerate();
        let mut covered = 0;
        for (index, old) in
            occurrences.filter(|(index, _)| self.occurrence.is_none_or(|only| only == *index))
        {
            let context = EvalContext { modified_field: Some((self.field, &old)), ..*context };
            let new = self.value.first(&context).ok_or("its new value cannot be computed")?;
            let earlier = edits
                .iter()
                .position(|edit| edit.field == self.field && edit.occurrence == Some(index));
            let base = earlier.map_or_else(|| old.clone(), |at| edits.remove(at).value);
            let new = match self.slice {
                Some(range) => splice(&base, range, &new)?,
                None => new.into_owned(),
            };
            let value = convert_like(&old, new).ok_or("its new value does not fit")?;
            edits.push(Edit { field: self.field, occurrence: Some(index), value });
            covered += 1;
        }
        Ok(covered)
    }
}

fn splice(whole: &Value, range: SliceRange, part: &Value) -> Result<Value<'static>, &'static str> {
    let mut bytes = bytes_of(whole).unwrap_or_default().to_vec();
    let range = range.within(bytes.len()).ok_or("the field is too short for this slice")?;
    let number = || big_endian(integer_of(part)?, range.len());
    let part =
        bytes_of(part).map(<[u8]>::to_vec).or_else(number).filter(|part| part.len() == range.len());
    bytes[range].copy_from_slice(&part.ok_or("its new value does not fit the slice")?);
    Ok(Value::Bytes(bytes.into()))
}

pub(super) fn big_endian(number: i128, length: usize) -> Option<Vec<u8>> {
    let bytes = u128::try_from(number).ok()?.to_be_bytes();
    let (cut, kept) = bytes.split_at(bytes.len().checked_sub(length)?);
    cut.iter().all(|&byte| byte == 0).then(|| kept.to_vec())
}

fn convert_like(old: &Value, new: Value<'static>) -> Option<Value<'static>> {
    let bytes = || bytes_of(&new);
    Some(match old {
        Value::Bool(_) => {
            Value::Bool(integer_of(&new).filter(|number| matches!(number, 0 | 1))? == 1)
        }
        Value::Int(_) => Value::Int(integer_of(&new)?),
        Value::Float(_) => Value::Float(number_of(&new)?),
        Value::Time(_) => new,
        Value::Text(_) => Value::Text(bytes()?.to_vec().into()),
        Value::Bytes(_) => Value::Bytes(bytes()?.to_vec().into()),
        Value::Mac(_) => Value::Mac(bytes()?.try_into().ok()?),
        Value::Ipv4(_) => Value::Ipv4(bytes()?.try_into().ok()?),
        Value::Ipv6(_) => Value::Ipv6(bytes()?.try_into().ok()?),
        Value::Uuid(_) => Value::Uuid(bytes()?.try_into().ok()?),
    })
}
