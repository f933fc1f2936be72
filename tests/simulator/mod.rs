//! The built-in peers and the library of scenarios, with each other and with independent stacks.

mod demo;
mod independent;
mod library;
mod live;
mod recordings;
pub mod stations;
