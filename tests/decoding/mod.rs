//! Decoding and editing through the binary. The tests that need no binary are in `crates/wire`.

mod car2x;
mod car2x_library;
mod commands;
mod declared;
#[path = "../../crates/wire/src/tests/support/mod.rs"]
mod fixtures;
mod live_modbus;
mod parity;
mod replay;
mod resized;
mod streams;
mod tshark;
