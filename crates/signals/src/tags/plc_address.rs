//! Parser of Siemens PLC addresses and data type names.

use crate::{DataType, Direction};

/// An address such as `%I0.3` or `%QW64`; in German, `%E0.3` or `%AW64`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlcAddress {
    /// `None` for memory, timers and the like.
    pub direction: Option<Direction>,
    pub byte: u32,
    pub bit: u8,
    /// The type that its size letter (`B`, `W`, `D`) implies.
    pub data_type: DataType,
}

impl PlcAddress {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.split_whitespace().collect::<String>().to_uppercase();
        let text = text.trim_start_matches('%').trim_end_matches(":P").trim_start_matches('P');
        let (letters, numbers) = text.split_at(text.find(|letter: char| letter.is_ascii_digit())?);
        let (area, size) = letters.split_at_checked(1)?;
        let direction = match area {
            "I" | "E" => Some(Direction::Input),
            "Q" | "A" => Some(Direction::Output),
            "M" => None,
            _ => return None,
        };
        let (byte, bit, data_type) = match (size, numbers.split_once('.')) {
            ("" | "X", Some((byte, bit))) => {
                (byte, bit.parse().ok().filter(|bit| *bit < 8)?, "bool")
            }
            ("B", None) => (numbers, 0, "uint8"),
            ("W", None) => (numbers, 0, "uint16"),
            ("D", None) => (numbers, 0, "uint32"),
            _ => return None,
        };
        let data_type = DataType::parse(data_type)?;
        Some(Self { direction, byte: byte.parse().ok()?, bit, data_type })
    }

    /// 64-bit values have no size letter, and are addressed by their first bit.
    pub fn can_hold(self, data_type: DataType) -> bool {
        data_type.bits() == self.data_type.bits()
            || (data_type.bits(), self.data_type, self.bit) == (64, DataType::Bool, 0)
    }
}

/// `None` for a structure, and all else that is not one number.
pub fn plc_type(name: &str) -> Option<DataType> {
    DataType::parse(match &*name.to_lowercase() {
        "bool" => "bool",
        "byte" | "usint" | "char" => "uint8",
        "word" | "uint" | "wchar" | "date" | "s5time" => "uint16",
        "dword" | "udint" | "time_of_day" | "tod" => "uint32",
        "lword" | "ulint" | "ltime_of_day" | "ltod" | "ldt" => "uint64",
        "sint" => "int8",
        "int" => "int16",
        "dint" | "time" => "int32",
        "lint" | "ltime" => "int64",
        "real" => "float32",
        "lreal" => "float64",
        _ => return None,
    })
}
