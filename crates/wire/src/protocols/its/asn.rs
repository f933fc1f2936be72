//! ASN.1 types for `rasn`, and a visitor that pairs each value in a message with its field.

use rasn::error::{DecodeError, DecodeErrorKind};
use rasn::types::constraints::{Bounded, Constraint, Extensible, Size, Value as Range};
use rasn::types::{
    BitStr, BitString, Constraints, Ia5String, Identifier, NumericString, OctetString, Tag,
};
use rasn::uper::de as per;
use rasn::{AsnType, Decode, Decoder, Encode, Encoder};

use crate::cursor::number;
use crate::edit::whole_number;
use crate::spec::FieldRef;
use crate::value::Value;

pub(super) type Visit<'a> = &'a mut dyn FnMut(FieldRef, &mut dyn Leaf);

pub(super) trait Node {
    /// Visits itself as `field`, then its members.
    fn walk(&mut self, field: FieldRef, visit: Visit);
}

/// A type that can be an item of a `SEQUENCE OF`.
pub(super) trait ListItem: Node {
    const FIELD: FieldRef;
}

/// The value of one field.
pub(super) trait Leaf {
    fn number(&self) -> u64 {
        0
    }

    fn bytes(&self) -> Vec<u8> {
        Vec::new()
    }

    fn is_valid(&self) -> bool {
        true
    }

    /// The error is a message that says which values are accepted.
    fn set(&mut self, value: &Value) -> Result<(), String>;
}

/// A value that describes structure: the presence of a sequence, the alternative of a choice, or
/// the length of a list.
pub(super) struct StructureValue(pub u64);

impl Leaf for StructureValue {
    fn number(&self) -> u64 {
        self.0
    }

    fn set(&mut self, _: &Value) -> Result<(), String> {
        Err("it follows from the message's structure".into())
    }
}

/// Decodes unaligned PER. Like a real receiver, it ignores bytes after the last value.
pub(super) fn decode<T: Decode>(bytes: &[u8]) -> Result<T, DecodeError> {
    let options = per::DecoderOptions::unaligned();
    T::decode(&mut per::Decoder::<0, 0>::new(BitStr::from_slice(bytes), options))
}

/// True if decoding stopped at an alternative that a later release may have added.
pub(super) fn is_extension(error: &DecodeError) -> bool {
    match &*error.kind {
        DecodeErrorKind::FieldError { nested, .. } => is_extension(nested),
        DecodeErrorKind::EnumerationIndexNotFound { extended_list, .. } => *extended_list,
        kind => matches!(kind, DecodeErrorKind::ChoiceIndexNotFound { .. }),
    }
}

/// `INTEGER (LOW..HIGH)`, with `...` if `OPEN`. PER codes an enumeration without `...` alike.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Int<const LOW: i64, const HIGH: i64, const OPEN: bool = false>(i64);

/// A string or list with `SIZE (LOW..HIGH)`, with `...` if `OPEN`.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Limited<T, const LOW: usize, const HIGH: usize, const OPEN: bool = false>(T);

pub(super) type List<T, const LOW: usize, const HIGH: usize, const OPEN: bool = false> =
    Limited<Vec<T>, LOW, HIGH, OPEN>;
pub(super) type Bits<const LEN: usize> = Limited<BitString, LEN, LEN>;

/// Implements the `rasn` traits for a wrapper: it is coded like its content, with a constraint.
macro_rules! constrained {
    ([$($generics:tt)*] $wrapper:ty, $content:ty, $constraint:expr) => {
        impl<$($generics)*> AsnType for $wrapper {
            const TAG: Tag = <$content>::TAG;
            const CONSTRAINTS: Constraints = Constraints::new(&[$constraint]);
        }

        impl<$($generics)*> Decode for $wrapper {
            fn decode_with_tag_and_constraints<D: Decoder>(
                decoder: &mut D,
                tag: Tag,
                _: &Constraints,
            ) -> Result<Self, D::Error> {
                <$content>::decode_with_tag_and_constraints(decoder, tag, &Self::CONSTRAINTS).map(Self)
            }
        }

        impl<$($generics)*> Encode for $wrapper {
            fn encode_with_tag_and_constraints<'b, E: Encoder<'b>>(
                &self,
                encoder: &mut E,
                tag: Tag,
                _: &Constraints,
                identifier: Identifier,
            ) -> Result<(), E::Error> {
                self.0.encode_with_tag_and_constraints(encoder, tag, &Self::CONSTRAINTS, identifier)
            }
        }
    };
}

constrained!(
    [const LOW: i64, const HIGH: i64, const OPEN: bool] Int<LOW, HIGH, OPEN>,
    i64,
    Constraint::Value(
        Extensible::new(Range::new(Bounded::const_new(LOW as i128, HIGH as i128))).set_extensible(OPEN)
    )
);
constrained!(
    [T: Decode + Encode, const LOW: usize, const HIGH: usize, const OPEN: bool] Limited<T, LOW, HIGH, OPEN>,
    T,
    Constraint::Size(
        Extensible::new(if LOW == HIGH { Size::fixed(LOW) } else { Size::new(Bounded::const_new(LOW, HIGH)) })
            .set_extensible(OPEN)
    )
);

impl<T: Leaf> Node for T {
    fn walk(&mut self, field: FieldRef, visit: Visit) {
        visit(field, self);
    }
}

impl<T: Node> Node for Option<T> {
    fn walk(&mut self, field: FieldRef, visit: Visit) {
        self.iter_mut().for_each(|member| member.walk(field, visit));
    }
}

impl<T: ListItem, const LOW: usize, const HIGH: usize, const OPEN: bool> Node
    for List<T, LOW, HIGH, OPEN>
{
    fn walk(&mut self, field: FieldRef, visit: Visit) {
        visit(field, &mut StructureValue(self.0.len() as u64));
        self.0.iter_mut().for_each(|item| item.walk(T::FIELD, visit));
    }
}

impl<const LOW: i64, const HIGH: i64, const OPEN: bool> Leaf for Int<LOW, HIGH, OPEN> {
    fn number(&self) -> u64 {
        self.0 as u64
    }

    fn is_valid(&self) -> bool {
        OPEN || self.0 <= HIGH
    }

    fn set(&mut self, value: &Value) -> Result<(), String> {
        self.0 = whole_number(value, LOW.into()..=HIGH.into())? as i64;
        Ok(())
    }
}

impl Leaf for bool {
    fn number(&self) -> u64 {
        u64::from(*self)
    }

    fn set(&mut self, value: &Value) -> Result<(), String> {
        *self = whole_number(value, 0..=1)? == 1;
        Ok(())
    }
}

fn bytes_of<'a>(value: &'a Value, low: usize, high: usize) -> Result<&'a [u8], String> {
    match value {
        Value::Bytes(bytes) | Value::Text(bytes) if (low..=high).contains(&bytes.len()) => {
            Ok(bytes)
        }
        _ if low == high => Err(format!("it takes {low} byte(s)")),
        _ => Err(format!("it takes {low} to {high} bytes")),
    }
}

/// As in Wireshark, its first bit is the highest of the first byte.
impl<const LOW: usize, const HIGH: usize> Leaf for Limited<BitString, LOW, HIGH> {
    fn number(&self) -> u64 {
        number(&self.bytes(), false)
    }

    fn bytes(&self) -> Vec<u8> {
        let mut bytes = vec![0; self.0.len().div_ceil(8)];
        self.0.iter_ones().for_each(|bit| bytes[bit / 8] |= 0x80 >> (bit % 8));
        bytes
    }

    fn set(&mut self, value: &Value) -> Result<(), String> {
        let (len, size) = (self.0.len(), self.0.len().div_ceil(8));
        let mut bits = BitString::from_slice(bytes_of(value, size, size)?);
        if bits[len..].any() {
            return Err(format!("only its first {len} bits can be set"));
        }
        bits.truncate(len);
        self.0 = bits;
        Ok(())
    }
}

impl Leaf for String {
    fn bytes(&self) -> Vec<u8> {
        self.as_bytes().to_vec()
    }

    fn set(&mut self, value: &Value) -> Result<(), String> {
        *self = str::from_utf8(bytes_of(value, 1, 96)?).or(Err("it takes UTF-8"))?.into();
        Ok(())
    }
}

macro_rules! strings {
    ($($string:ty = $make:expr;)*) => {$(
        impl<const LOW: usize, const HIGH: usize> Leaf for Limited<$string, LOW, HIGH> {
            fn bytes(&self) -> Vec<u8> {
                self.0.to_vec()
            }

            fn set(&mut self, value: &Value) -> Result<(), String> {
                let make: fn(&[u8]) -> Option<$string> = $make;
                self.0 = make(bytes_of(value, LOW, HIGH)?).ok_or("it cannot hold these characters")?;
                Ok(())
            }
        }
    )*};
}

strings! {
    OctetString = |bytes| Some(bytes.to_vec().into());
    Ia5String = |bytes| bytes.try_into().ok();
    NumericString = |bytes| bytes.try_into().ok();
}

/// Declares `SEQUENCE`s: each member with its type and its field. `#[non_exhaustive]` is `...`.
macro_rules! sequences {
    ($($(#[$open:ident])? $name:ident {
        $($member:ident: $kind:ident $(<$($argument:tt),+>)? = $field:ident,)*
    })*) => {$(
        #[derive(rasn::AsnType, rasn::Decode, rasn::Encode, Clone, Debug, PartialEq)]
        #[rasn(automatic_tags)]
        $(#[$open])?
        pub(super) struct $name { $($member: $kind $(<$($argument),+>)?),* }

        impl super::asn::Node for $name {
            fn walk(&mut self, field: crate::spec::FieldRef, visit: super::asn::Visit) {
                visit(field, &mut super::asn::StructureValue(1));
                $(self.$member.walk($field, visit);)*
            }
        }
    )*};
}

/// Declares `CHOICE`s with `...`: each alternative with its number, its type and its field.
macro_rules! choices {
    ($($name:ident { $($index:literal $kind:ident = $field:ident,)* })*) => {$(
        #[derive(rasn::AsnType, rasn::Decode, rasn::Encode, Clone, Debug, PartialEq)]
        #[rasn(choice, automatic_tags)]
        #[non_exhaustive]
        #[allow(clippy::large_enum_variant)]
        enum $name { $($kind($kind)),* }

        impl super::asn::Node for $name {
            fn walk(&mut self, field: crate::spec::FieldRef, visit: super::asn::Visit) {
                match self {$(
                    Self::$kind(member) => {
                        visit(field, &mut super::asn::StructureValue($index));
                        member.walk($field, visit);
                    }
                )*}
            }
        }
    )*};
}

/// Declares `ENUMERATED`s with `...`, which the `;` stands for.
macro_rules! enumerations {
    ($($name:ident { $($root:ident = $value:tt),*; $($added:ident = $later:tt),* })*) => {$(
        #[derive(rasn::AsnType, rasn::Decode, rasn::Encode, Clone, Copy, Debug, PartialEq)]
        #[rasn(enumerated)]
        #[non_exhaustive]
        pub(super) enum $name { $($root = $value,)* $(#[rasn(extension_addition)] $added = $later,)* }

        impl super::asn::Leaf for $name {
            fn number(&self) -> u64 {
                *self as u64
            }

            fn set(&mut self, value: &crate::value::Value) -> Result<(), String> {
                let all = [$(Self::$root,)* $(Self::$added,)*];
                *self = all[crate::edit::whole_number(value, 0..=all.len() as i128 - 1)? as usize];
                Ok(())
            }
        }
    )*};
}

/// Gives each type the field under which it appears as an item of a list.
macro_rules! list_items {
    ($($item:ty = $field:ident),*) => {$(
        impl super::asn::ListItem for $item {
            const FIELD: crate::spec::FieldRef = $field;
        }
    )*};
}
