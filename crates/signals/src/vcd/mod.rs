//! Value change dumps (IEEE 1364), as logic analysers and simulators write them.

mod header;
mod lexer;
mod reader;
#[cfg(test)]
mod tests;
mod writer;

pub use reader::{Level, WireSelector, vcd_levels};
pub use writer::VcdWriter;
