//! Signals in PROFINET cyclic data, and the file formats for signals: GSDML, tag tables and VCD.

mod address;
mod bit_field;
mod cyclic;
mod deprecated;
mod gsdml;
mod names;
mod tags;
#[cfg(test)]
mod tests;
mod text;
mod vcd;

pub use address::{Address, DataType, Direction, Item, ModuleStart, RawValue, SubmodulePart};
pub use bit_field::BitField;
pub use cyclic::{CyclicDecoder, CyclicFrame};
#[allow(deprecated)]
pub use deprecated::*;
pub use gsdml::gsdml_items;
pub use names::signal_name;
pub use tags::tag_items;
pub use text::decode_text;
pub use vcd::{Level, VcdWriter, WireSelector, vcd_levels};
