//! Checks scenarios and nets before they meet a plant.
