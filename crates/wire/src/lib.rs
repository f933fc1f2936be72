//! Bytes to fields and back.
//!
//! A [`Decoder`] walks a frame once and notes where the wanted fields of the [`FieldTable`] lie.
//! The resulting [`Packet`] reads values from those places, and edits them there.

#[macro_use]
mod spec;

mod carriers;
mod checksum;
mod decoder;
mod edit;
mod field;
mod findings;
mod packet;
mod problem;
mod protocols;
mod reader;
mod reassembly;
mod scope;
mod stencil;
mod table;
mod value;

pub use carriers::{Carrier, Carriers};
pub use decoder::{Decoder, Frame};
pub use edit::{Edit, EditError, EditedFrame, SegmentEdit};
pub use field::{Field, FieldId, FieldType};
pub use packet::{Claim, Fragment, Packet};
pub use problem::Problem;
pub use protocols::declared::{Declaration, Framing, Slot, Transport};
pub use protocols::pn_io::connections::{IoLayout, IoObject};
pub use protocols::pn_io::status_text::status_text;
pub use protocols::tcp::messages::{Messages, Segment};
pub use table::FieldTable;
pub use value::{Value, printable};
