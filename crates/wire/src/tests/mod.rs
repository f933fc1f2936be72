//! Tests of decoding and editing through the public API.

mod car2x;
mod damage;
mod editing;
mod every_field;
mod messages;
mod streams;
mod support;
mod trailers;
