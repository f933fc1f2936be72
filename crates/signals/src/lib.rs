//! Where signals lie in cyclic frames, and the files that name them.
