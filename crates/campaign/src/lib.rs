//! Fault operators and the test table; writes ordinary scenarios.
