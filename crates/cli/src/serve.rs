//! The live page of a bridge.
