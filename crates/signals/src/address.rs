//! Signal addresses and data types.

use std::fmt;
use std::ops::RangeInclusive;

/// The direction of cyclic data, as the controller sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// From the device to the controller.
    Input,
    /// From the controller to the device.
    Output,
}

/// A signal's type on the wire. Numbers are big-endian.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DataType {
    /// One bit.
    Bool,
    /// An unsigned integer.
    Unsigned {
        /// 1, 2, 4 or 8.
        bytes: u8,
    },
    /// A two's-complement integer.
    Signed {
        /// 1, 2, 4 or 8.
        bytes: u8,
    },
    /// IEEE 754 single precision.
    Float32,
    /// IEEE 754 double precision.
    Float64,
}

/// A number as it is on the wire, before scaling.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RawValue {
    /// An integer, or a bool as 0 or 1.
    Int(i128),
    /// A float of either precision.
    Float(f64),
}

/// The part of a submodule's cyclic data that a signal refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SubmodulePart {
    /// A value in the IO data.
    Data {
        /// Counted from the start of the submodule's data.
        byte: usize,
        /// For a bool, 0 (least significant) to 7; otherwise 0.
        bit: u8,
        /// Its type, and so its length.
        data_type: DataType,
    },
    /// The IOPS byte: the sender's status of the data.
    ProviderStatus,
    /// The IOCS byte: the receiver's status of the data. It is sent in the opposite direction.
    ConsumerStatus,
}

/// The position of a signal within a device. [`Address::bit_fields`] locates it in a frame.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    /// The direction of the submodule's data, also for a consumer status.
    pub direction: Direction,
    /// `None` is any slot that has a matching submodule, for an item from a GSDML file.
    pub slot: Option<u16>,
    /// `None` is any subslot.
    pub subslot: Option<u16>,
    /// Its byte and bit apply to every submodule only if [`Address::is_fixed`].
    pub part: SubmodulePart,
    /// If there are any, only these submodule types have the signal, each at its own byte and bit.
    pub(crate) positions: Vec<ItemPosition>,
}

/// The position of an item in one submodule type of a GSDML file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ItemPosition {
    pub module_ident: u32,
    pub submodule_ident: u32,
    /// Also identifies the type, because ident numbers alone are not unique.
    pub data_len: usize,
    pub byte: usize,
    pub bit: u8,
}

/// A signal from a GSDML file or a tag table.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Item {
    /// Converted by [`signal_name`](crate::signal_name), with a suffix if the file uses it for
    /// different items.
    pub name: String,
    /// Always refers to IO data, not to a status.
    pub address: Address,
    /// The GSDML file marks its submodule as PROFIsafe.
    pub is_safety: bool,
}

/// The PLC addresses at which a submodule's inputs and outputs begin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ModuleStart {
    /// The slot of the module.
    pub slot: u16,
    /// The subslot within it.
    pub subslot: u16,
    /// The first `%I` byte; `None` if it has no inputs.
    pub input: Option<u32>,
    /// The first `%Q` byte; `None` if it has no outputs.
    pub output: Option<u32>,
}

impl Address {
    /// An address that does not depend on the submodule's type.
    pub fn new(direction: Direction, slot: u16, subslot: u16, part: SubmodulePart) -> Self {
        Self { direction, slot: Some(slot), subslot: Some(subslot), part, positions: Vec::new() }
    }

    /// Replaces the slot and the subslot with those that are given.
    #[must_use]
    pub fn restricted_to(self, slot: Option<u16>, subslot: Option<u16>) -> Self {
        Self { slot: slot.or(self.slot), subslot: subslot.or(self.subslot), ..self }
    }

    /// Whether its byte and bit are independent of the submodule's type.
    pub fn is_fixed(&self) -> bool {
        self.positions.is_empty()
    }

    /// The direction of the frames that carry it, which is reversed for a consumer status.
    pub fn frame_direction(&self) -> Direction {
        match (self.part, self.direction) {
            (SubmodulePart::ConsumerStatus, Direction::Input) => Direction::Output,
            (SubmodulePart::ConsumerStatus, Direction::Output) => Direction::Input,
            (_, direction) => direction,
        }
    }
}

impl RawValue {
    /// Loses precision for integers above 2⁵³.
    pub fn as_f64(self) -> f64 {
        match self {
            Self::Int(number) => number as f64,
            Self::Float(number) => number,
        }
    }
}

impl fmt::Display for RawValue {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Int(number) => number.fmt(out),
            Self::Float(number) if number == 0.0 || (1e-6..1e15).contains(&number.abs()) => {
                number.fmt(out)
            }
            Self::Float(number) => write!(out, "{number:e}"),
        }
    }
}

impl SubmodulePart {
    /// A status is a `uint8`.
    pub fn data_type(self) -> DataType {
        match self {
            Self::Data { data_type, .. } => data_type,
            Self::ProviderStatus | Self::ConsumerStatus => DataType::Unsigned { bytes: 1 },
        }
    }
}

impl DataType {
    /// The values of a signal's `type` option.
    pub const NAMES: [&str; 11] = [
        "bool", "uint8", "uint16", "uint32", "uint64", "int8", "int16", "int32", "int64",
        "float32", "float64",
    ];

    /// Accepts one of [`DataType::NAMES`], or `float` for `float32`.
    pub fn parse(name: &str) -> Option<Self> {
        let bytes = |bits: &str| ["8", "16", "32", "64"].iter().position(|known| *known == bits);
        match name {
            "bool" => Some(Self::Bool),
            "float" | "float32" => Some(Self::Float32),
            "float64" => Some(Self::Float64),
            _ => match name.strip_prefix("uint") {
                Some(bits) => Some(Self::Unsigned { bytes: 1 << bytes(bits)? }),
                None => Some(Self::Signed { bytes: 1 << bytes(name.strip_prefix("int")?)? }),
            },
        }
    }

    /// Its length on the wire, in bits.
    pub fn bits(self) -> usize {
        match self {
            Self::Bool => 1,
            Self::Unsigned { bytes } | Self::Signed { bytes } => usize::from(bytes) * 8,
            Self::Float32 => 32,
            Self::Float64 => 64,
        }
    }

    /// The values that it can hold; `None` for a float.
    pub fn range(self) -> Option<RangeInclusive<i128>> {
        let count = 1_i128 << self.bits();
        match self {
            Self::Bool | Self::Unsigned { .. } => Some(0..=count - 1),
            Self::Signed { .. } => Some(-count / 2..=count / 2 - 1),
            Self::Float32 | Self::Float64 => None,
        }
    }
}

impl fmt::Display for DataType {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(&match self {
            Self::Bool => "bool".into(),
            Self::Unsigned { .. } => format!("uint{}", self.bits()),
            Self::Signed { .. } => format!("int{}", self.bits()),
            Self::Float32 | Self::Float64 => format!("float{}", self.bits()),
        })
    }
}
