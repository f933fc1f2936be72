//! Results as text, pages, pictures and machine-readable formats.

pub mod campaign;
mod canvas;
mod deprecated;
mod explanation;
pub mod findings;
mod font;
pub mod html;
mod json;
pub mod junit;
mod markup;
pub mod net;
mod outline;
pub mod proof;
pub mod sequence;
mod story;
mod text;
pub mod timing;

pub use canvas::Tone;
pub use json::{json, json_document};
pub use markup::escape;
pub use text::{summary, text};
