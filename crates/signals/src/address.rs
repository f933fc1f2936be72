//! Where a signal lies within a device's data, and what kind of number it is.

use std::fmt;
use std::ops::RangeInclusive;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// From the device to the controller.
    Input,
    Output,
}

/// Numbers are big-endian.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DataType {
    Bool,
    Unsigned { bytes: u8 },
    Signed { bytes: u8 },
    Float32,
    Float64,
}

/// A number as the wire has it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RawValue {
    Int(i128),
    Float(f64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SubmodulePart {
    /// Counted from the start of the submodule's data. Bit 0 is the least significant.
    Data {
        byte: usize,
        bit: u8,
        data_type: DataType,
    },
    ProviderStatus,
    /// What the receiver says of the data. It travels the other way.
    ConsumerStatus,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    pub direction: Direction,
    /// `None` is wherever one of the models is plugged.
    pub slot: Option<u16>,
    pub subslot: Option<u16>,
    pub part: SubmodulePart,
    /// If there are any, only these submodules have it, each at its own byte and bit.
    pub(crate) models: Vec<ItemPosition>,
}

/// A kind of submodule, as a GSDML file describes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ItemPosition {
    pub module_ident: u32,
    pub submodule_ident: u32,
    /// Ident numbers alone are not unique.
    pub data_len: usize,
    pub byte: usize,
    pub bit: u8,
}

/// A signal that a file names.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Item {
    pub name: String,
    pub address: Address,
    pub is_safety: bool,
}

/// The PLC addresses at which a submodule's inputs and outputs begin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ModuleStart {
    pub slot: u16,
    pub subslot: u16,
    pub input: Option<u32>,
    pub output: Option<u32>,
}

impl Address {
    pub fn new(direction: Direction, slot: u16, subslot: u16, part: SubmodulePart) -> Self {
        Self { direction, slot: Some(slot), subslot: Some(subslot), part, models: Vec::new() }
    }

    /// The same, in this slot and subslot only.
    #[must_use]
    pub fn restricted_to(self, slot: Option<u16>, subslot: Option<u16>) -> Self {
        Self { slot: slot.or(self.slot), subslot: subslot.or(self.subslot), ..self }
    }

    /// Whether its slot, byte and bit hold whatever module is plugged.
    pub fn is_fixed(&self) -> bool {
        self.models.is_empty()
    }

    /// The direction of the frames that hold it.
    pub fn frame_direction(&self) -> Direction {
        match (self.part, self.direction) {
            (SubmodulePart::ConsumerStatus, Direction::Input) => Direction::Output,
            (SubmodulePart::ConsumerStatus, Direction::Output) => Direction::Input,
            (_, direction) => direction,
        }
    }
}

impl RawValue {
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
    pub fn data_type(self) -> DataType {
        match self {
            Self::Data { data_type, .. } => data_type,
            Self::ProviderStatus | Self::ConsumerStatus => DataType::Unsigned { bytes: 1 },
        }
    }
}

impl DataType {
    pub const NAMES: [&str; 11] = [
        "bool", "uint8", "uint16", "uint32", "uint64", "int8", "int16", "int32", "int64",
        "float32", "float64",
    ];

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

    pub fn bits(self) -> usize {
        match self {
            Self::Bool => 1,
            Self::Unsigned { bytes } | Self::Signed { bytes } => usize::from(bytes) * 8,
            Self::Float32 => 32,
            Self::Float64 => 64,
        }
    }

    /// `None` for a float.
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
