//! Drives the engine from capture files, live ports or the simulator.
