//! Signals: their values, the layouts that place them, and the locks on them.

mod layouts;
mod locks;
mod moment;
mod reader;
mod values;

pub(crate) use layouts::{IPV4, Surveys};
pub(crate) use locks::Locks;
pub(crate) use moment::Moment;
pub use reader::SignalReader;
pub(crate) use values::{Owners, Values};

/// The level of a digital line from now on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Level<'a> {
    /// The signal's name, and what its `line` option says.
    pub name: &'a str,
    pub line: &'a str,
    /// `None` while it is unknown.
    pub value: Option<f64>,
}
