//! Runs many rules at once on a plant that is never reset.
