//! Results as text and in machine-readable formats, all made from the engine's outcomes.

pub mod campaign;
pub mod findings;
mod json;
pub mod proof;
mod text;

pub use json::json;
pub use text::{summary, text};
