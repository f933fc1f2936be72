//! HTML reports. Each page is one file that loads nothing else.

pub(crate) mod components;
pub mod live;
mod signals;
mod source;
pub(crate) mod suite;
mod test;

pub use self::suite::of_tests;
#[allow(deprecated)]
pub use crate::deprecated::html::*;
