//! The results of a verification.
