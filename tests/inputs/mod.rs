//! Scenario files and arguments as people really have them.
