//! Petri nets, their token game and their analysis.
