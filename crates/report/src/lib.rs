//! Results as text, pages, pictures and machine-readable formats.

pub mod campaign;
mod canvas;
pub mod findings;
mod font;
pub mod html;
mod json;
pub mod junit;
mod markup;
pub mod proof;
pub mod sequence;
mod text;
pub mod timing;

pub use canvas::Tone;
pub use json::json;
pub use markup::escape;
pub use text::{summary, text};
