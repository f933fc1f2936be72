//! Results as text and in machine-readable formats, all made from the engine's outcomes.

mod json;
mod text;

pub use json::json;
pub use text::{summary, text};
