//! Decoding and editing.

mod commands;
mod damage;
mod editing;
mod every_field;
mod frames;
mod messages;
mod parity;
mod trailers;
mod tshark;
