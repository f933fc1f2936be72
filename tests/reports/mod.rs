//! Results and pictures.
