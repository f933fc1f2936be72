//! Where signals lie in cyclic frames, and the files that name them.

mod address;
mod deprecated;
mod gsdml;
mod layouts;
mod names;
mod place;
mod tags;
mod text;
mod vcd;

pub use address::{Address, DataType, Direction, Item, ModuleStart, RawValue, SubmodulePart};
#[allow(deprecated)]
pub use deprecated::*;
pub use gsdml::gsdml_items;
pub use layouts::{CyclicDecoder, CyclicFrame};
pub use names::signal_name;
pub use place::BitField;
pub use tags::tag_items;
pub use text::decode_text;
pub use vcd::{Level, VcdWriter, WireSelector, vcd_levels};
