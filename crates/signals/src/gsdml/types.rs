//! GSDML data types and their sizes.

use crate::DataType;

pub const BYTE: DataType = DataType::Unsigned { bytes: 1 };
/// The most cyclic data in one frame, in bytes.
const MAX_LENGTH: usize = 1440;

pub enum ItemType {
    Number(DataType),
    /// A number, and a status byte after it.
    WithStatus(DataType),
    /// This many bytes that do not form one number.
    Bytes(usize),
}

impl ItemType {
    /// `None` for a type whose size we do not know.
    pub fn of(name: &str, length: Option<usize>) -> Option<Self> {
        let fixed = match name {
            "TimeOfDay without date indication" | "TimeDifference without date indication" => 4,
            "F_MessageTrailer4Byte" => 4,
            "F_MessageTrailer5Byte" => 5,
            "OctetString2+Unsigned8" => 3,
            "TimeOfDay with date indication" | "TimeDifference with date indication" => 6,
            "Date" => 7,
            "NetworkTime" | "NetworkTimeDifference" | "TimeStampDifferenceShort" => 8,
            "TimeStamp" | "TimeStampDifference" => 12,
            _ => {
                return match name.split_once('+') {
                    Some((value, "Unsigned8" | "Status8")) => number(value).map(Self::WithStatus),
                    _ => number(name)
                        .map(Self::Number)
                        .or(length.filter(|length| *length <= MAX_LENGTH).map(Self::Bytes)),
                };
            }
        };
        Some(Self::Bytes(fixed))
    }

    pub fn len(&self) -> usize {
        match *self {
            Self::Number(data_type) => data_type.bits() / 8,
            Self::WithStatus(data_type) => data_type.bits() / 8 + 1,
            Self::Bytes(len) => len,
        }
    }

    /// The byte that holds the bit with this number. In a number, bit 0 is the least significant.
    pub fn byte_of(&self, bit: usize) -> Option<usize> {
        match *self {
            Self::Number(data_type) | Self::WithStatus(data_type) => {
                (data_type.bits() / 8).checked_sub(bit / 8 + 1)
            }
            Self::Bytes(len) => Some(bit / 8).filter(|byte| *byte < len),
        }
    }
}

/// The short names are PROFIdrive types. They are read as raw numbers, without their scale.
fn number(name: &str) -> Option<DataType> {
    DataType::parse(match name {
        "Unsigned8" | "Unsigned8_S" | "Boolean" => "uint8",
        "Unsigned16" | "Unsigned16_S" | "V2" | "L2" | "R2" | "T2" | "D2" | "Unipolar2.16" => {
            "uint16"
        }
        "Unsigned32" | "T4" => "uint32",
        "Unsigned64" => "uint64",
        "Integer8" => "int8",
        "Integer16" | "Integer16_S" | "N2" | "E2" | "X2" => "int16",
        "Integer32" | "N4" | "C4" | "X4" => "int32",
        "Integer64" => "int64",
        "Float32" => "float32",
        "Float64" => "float64",
        _ => return None,
    })
}
