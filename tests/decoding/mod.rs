//! Decoding and editing.
