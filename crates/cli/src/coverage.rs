//! Which steps a set of captures has fired.
