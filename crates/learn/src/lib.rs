//! Drafts scenarios from captures of good behaviour.
