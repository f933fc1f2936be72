//! The levels of digital lines, live or from a file.
