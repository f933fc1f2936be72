//! What can be proved about a net without running it.
