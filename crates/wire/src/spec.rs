//! Field declarations for protocol modules: the `fields!` macro and its constructors.

use crate::field::{FieldId, FieldType};
use crate::protocols::GROUPS;
use crate::traffic_class::TrafficClass;

/// The names of a field's values.
pub(crate) type Names = &'static [(u32, &'static str)];

/// How a value is printed, where its type leaves a choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Style {
    Plain,
    Hex,
    Date,
    Character,
    ObjectId,
}

/// One field, as its protocol module declares it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FieldSpec {
    /// Empty for a word that only its views give a name.
    pub name: &'static str,
    pub description: &'static str,
    pub kind: FieldType,
    pub style: Style,
    /// Bytes on the wire; 0 where that varies.
    pub size: u8,
    /// The bits of its parent that a view shows; 0 for all.
    pub mask: u64,
    /// The value is the number on the wire times this.
    pub unit: u8,
    /// An edit pads shorter bytes with zeros to this length.
    pub min_len: u8,
    pub names: Names,
    pub aliases: &'static [&'static str],
    /// Fields that show the same bytes, or some of their bits. Several parents may share a view.
    pub views: &'static [FieldSpec],
    pub is_writable: bool,
    /// Emitted even if not requested, because a summary or the decoder's state needs it.
    pub is_always_emitted: bool,
    /// An edit pads text of fixed length with this byte.
    pub filler: u8,
    /// It can occur several times, although the others of its group cannot.
    pub is_repeated: bool,
}

type Str = &'static str;

pub(crate) const fn typed(kind: FieldType, size: u8, name: Str, description: Str) -> FieldSpec {
    FieldSpec {
        name,
        description,
        kind,
        style: Style::Plain,
        size,
        mask: 0,
        unit: 1,
        min_len: 0,
        names: &[],
        aliases: &[],
        views: &[],
        is_writable: true,
        is_always_emitted: false,
        filler: b' ',
        is_repeated: false,
    }
}

pub(crate) const fn protocol(name: Str, description: Str) -> FieldSpec {
    typed(FieldType::Protocol, 0, name, description).derived()
}

pub(crate) const fn dec(size: u8, name: Str, description: Str) -> FieldSpec {
    typed(FieldType::Unsigned { bits: size * 8 }, size, name, description)
}

pub(crate) const fn hex(size: u8, name: Str, description: Str) -> FieldSpec {
    dec(size, name, description).style(Style::Hex)
}

pub(crate) const fn signed(size: u8, name: Str, description: Str) -> FieldSpec {
    int(size * 8, name, description).size(size)
}

/// An unsigned number that is not aligned to bytes.
pub(crate) const fn uint(bits: u8, name: Str, description: Str) -> FieldSpec {
    typed(FieldType::Unsigned { bits }, 0, name, description)
}

/// A signed number that is not aligned to bytes.
pub(crate) const fn int(bits: u8, name: Str, description: Str) -> FieldSpec {
    typed(FieldType::Signed { bits }, 0, name, description)
}

/// A number without a name. Only its views are visible.
pub(crate) const fn word(size: u8, views: &'static [FieldSpec]) -> FieldSpec {
    dec(size, "", "").views(views)
}

pub(crate) const fn text(name: Str, description: Str) -> FieldSpec {
    typed(FieldType::Text, 0, name, description)
}

pub(crate) const fn bytes(name: Str, description: Str) -> FieldSpec {
    typed(FieldType::Bytes, 0, name, description)
}

pub(crate) const fn mac(name: Str, description: Str) -> FieldSpec {
    typed(FieldType::Mac, 6, name, description)
}

pub(crate) const fn ipv4(name: Str, description: Str) -> FieldSpec {
    typed(FieldType::Ipv4, 4, name, description)
}

pub(crate) const fn ipv6(name: Str, description: Str) -> FieldSpec {
    typed(FieldType::Ipv6, 16, name, description)
}

pub(crate) const fn uuid(name: Str, description: Str) -> FieldSpec {
    typed(FieldType::Uuid, 16, name, description)
}

/// A field that is only present or absent, and has no bytes of its own.
pub(crate) const fn marker(name: Str, description: Str) -> FieldSpec {
    typed(FieldType::Bool, 0, name, description).derived()
}

/// A view of some bits, as a decimal number.
pub(crate) const fn bits(mask: u64, name: Str, description: Str) -> FieldSpec {
    FieldSpec {
        mask,
        ..typed(FieldType::Unsigned { bits: mask.count_ones() as u8 }, 0, name, description)
    }
}

/// A view of some bits, printed in hexadecimal as wide as its parent.
pub(crate) const fn hex_bits(mask: u64, name: Str, description: Str) -> FieldSpec {
    bits(mask, name, description).style(Style::Hex)
}

/// A view of one bit.
pub(crate) const fn flag(mask: u64, name: Str, description: Str) -> FieldSpec {
    FieldSpec { mask, ..typed(FieldType::Bool, 0, name, description) }
}

impl FieldSpec {
    pub const fn style(self, style: Style) -> Self {
        Self { style, ..self }
    }

    pub const fn size(self, size: u8) -> Self {
        Self { size, ..self }
    }

    /// The wire counts in steps of `unit`, a power of two.
    pub const fn unit(self, unit: u8) -> Self {
        let bits = (self.mask.count_ones() + unit.ilog2()) as u8;
        Self { unit, kind: FieldType::Unsigned { bits }, ..self }
    }

    pub const fn at_least(self, min_len: u8) -> Self {
        Self { min_len, ..self }
    }

    pub const fn names(self, names: Names) -> Self {
        Self { names, ..self }
    }

    /// Its names in other releases of Wireshark.
    pub const fn aliases(self, aliases: &'static [&'static str]) -> Self {
        Self { aliases, ..self }
    }

    pub const fn views(self, views: &'static [FieldSpec]) -> Self {
        Self { views, ..self }
    }

    /// Marks the field as computed, and so as read-only.
    pub const fn derived(self) -> Self {
        Self { is_writable: false, ..self }
    }

    pub const fn repeated(self) -> Self {
        Self { is_repeated: true, ..self }
    }

    /// Emits the field even if it was not requested, so that a summary can read it.
    pub const fn always(self) -> Self {
        Self { is_always_emitted: true, ..self }
    }
}

/// The fields of one module.
pub(crate) struct Group {
    pub module: &'static str,
    pub specs: &'static [FieldSpec],
    /// The frames that can have these fields; empty for all frames.
    pub traffic_classes: &'static [TrafficClass],
    pub occurs: Occurs,
}

/// How often each field of a group can occur in one layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Occurs {
    Once,
    Often,
}

/// A set of groups.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Groups(u64);

impl Groups {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(u64::MAX);

    pub const fn at(position: usize) -> Self {
        Self(1 << position)
    }

    pub const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub const fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

/// A compile-time reference to a field, as decoders use it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FieldRef {
    pub id: FieldId,
    pub size: u8,
}

/// A module's index in [`GROUPS`], and the ID of its first field.
pub(crate) const fn locate(module: &str) -> (usize, u16) {
    let (mut position, mut first_id) = (0, 0);
    while !GROUPS[position].module.eq_ignore_ascii_case(module) {
        first_id += GROUPS[position].specs.len() as u16;
        position += 1;
    }
    (position, first_id)
}

/// Declares a module's fields: a [`FieldRef`] for each, `FIELDS` to list in [`GROUPS`], and `GROUP`.
macro_rules! fields {
    ($occurs:ident in $traffic_classes:expr; $($name:ident = $spec:expr;)*) => {
        pub(crate) const FIELDS: $crate::spec::Group = $crate::spec::Group {
            module: module_path!(),
            specs: {
                use $crate::spec::*;
                &[$($spec),*]
            },
            traffic_classes: $traffic_classes,
            occurs: $crate::spec::Occurs::$occurs,
        };
        const GROUP_AND_FIRST_ID: (usize, u16) = $crate::spec::locate(module_path!());
        #[allow(dead_code)]
        pub(crate) const GROUP: $crate::spec::Groups = $crate::spec::Groups::at(GROUP_AND_FIRST_ID.0);

        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Index { $($name),* }

        $(pub(crate) const $name: $crate::spec::FieldRef = $crate::spec::FieldRef {
            id: $crate::field::FieldId(GROUP_AND_FIRST_ID.1 + Index::$name as u16),
            size: FIELDS.specs[Index::$name as usize].size,
        };)*
    };
}
