//! Decoding and editing.

mod car2x;
mod car2x_library;
mod commands;
mod damage;
mod declared;
mod editing;
mod every_field;
mod frames;
mod its_frames;
mod judging;
mod live_modbus;
mod messages;
mod parity;
mod segments;
mod streams;
mod trailers;
mod tshark;
