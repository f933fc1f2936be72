//! Frames and helpers for the tests. `tests/decoding` includes this module too.

// Each of the two test programs uses only a part of it.
#![allow(dead_code)]

mod captures;
mod declared;
mod frames;
mod its_frames;
mod random;
mod segments;

pub use captures::*;
pub use declared::*;
pub use frames::*;
pub use its_frames::*;
pub use random::*;
pub use segments::*;
