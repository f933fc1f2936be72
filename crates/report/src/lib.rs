//! Renders test results, diagnoses, proofs and campaigns as text, JSON, JUnit XML, HTML and SVG.
//!
//! Every function returns its document as a value; the caller writes it.

pub mod campaign;
mod canvas;
mod deprecated;
mod explanation;
pub mod findings;
mod font;
mod format;
pub mod html;
mod json;
pub mod junit;
mod markup;
pub mod net;
pub mod proof;
mod scenario_diagram;
pub mod sequence;
#[cfg(test)]
mod tests;
mod text;
pub mod timing;
mod trace_diagram;

pub use canvas::Tone;
pub use json::{json, json_document};
pub use markup::escape;
pub use text::{summary, text};
