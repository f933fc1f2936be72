//! The built-in peers, with each other and with independent stacks.
