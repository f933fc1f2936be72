//! Frame decoding, editing and building.
//!
//! A [`Decoder`] reads a frame once and records where the requested fields of the [`FieldTable`]
//! are. The resulting [`Packet`] reads values from those locations, and edits them in place.
//! [`build`] makes new PROFINET frames.

// The test helpers are shared with the end-to-end tests, so they use this crate by its name.
#[cfg(test)]
extern crate self as petriwire_wire;

#[macro_use]
mod spec;
#[macro_use]
mod cursor;

pub mod build;
mod checksum;
mod decoded;
mod decoder;
mod deprecated;
mod edit;
mod field;
mod layout_cache;
mod length_scope;
mod packet;
mod problem;
mod protocols;
mod reassembly;
mod table;
#[cfg(test)]
mod tests;
mod traffic_class;
mod value;

pub use decoder::{Decoder, Frame};
#[allow(deprecated)]
pub use deprecated::*;
pub use edit::{Edit, EditError, EditedFrame, SegmentEdit};
pub use field::{Field, FieldId, FieldType};
pub use packet::{FragmentInfo, IdentityClaim, Packet};
pub use problem::Problem;
pub use protocols::declared::{Declaration, FieldLayout, Framing, Transport};
pub use protocols::pn_io::connections::{IoLayout, IoObject};
pub use protocols::pn_io::status_text::status_text;
pub use protocols::tcp::messages::{MessageDelivery, Segment};
pub use table::FieldTable;
pub use traffic_class::{TrafficClass, TrafficClasses};
pub use value::{Value, printable};
