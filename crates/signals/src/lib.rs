//! Where signals lie in cyclic frames, and the files that name them.

mod address;
mod layouts;
mod place;

pub use address::{Address, DataType, Direction, Item, ModuleStart, Part, Raw};
pub use layouts::{Cyclic, Layouts};
pub use place::Place;
