//! Fault-injection campaigns: planning, and running them live.
