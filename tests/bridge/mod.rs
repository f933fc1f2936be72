//! The live bridge.
