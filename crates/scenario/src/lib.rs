//! The scenario language: grammar, imports, type checks, and compiling to a net.
