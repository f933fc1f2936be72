//! Where signals lie in cyclic frames, and the files that name them.

mod address;
mod gsdml;
mod layouts;
mod names;
mod place;
mod tags;
mod text;
mod vcd;

pub use address::{Address, DataType, Direction, Item, ModuleStart, Part, Raw};
pub use gsdml::gsdml_items;
pub use layouts::{Cyclic, Layouts};
pub use names::signal_name;
pub use place::Place;
pub use tags::tag_items;
pub use text::decode_text;
pub use vcd::{Level, VcdWriter, WantedWire, vcd_levels};
