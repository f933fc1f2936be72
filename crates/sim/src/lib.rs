//! The built-in PROFINET controller and device.
