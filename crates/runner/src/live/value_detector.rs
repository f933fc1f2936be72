//! Finds frames in which one field has one value, for the background worker.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use petriwire_ports::Record;
use petriwire_wire::{Decoder, FieldId, FieldTable, Value};

use crate::frame_of;

/// A decoder for one integer field.
pub struct ValueDetector {
    decoder: Decoder,
    field: FieldId,
    value: Value<'static>,
}

impl ValueDetector {
    /// `None` if there is no field of this name.
    pub fn new(fields: &Arc<FieldTable>, name: &str, value: i128) -> Option<Self> {
        let (field, value) = (fields.find(name)?, Value::Int(value));
        Some(Self { decoder: Decoder::new(fields.clone(), [field]), field, value })
    }

    /// False if the decoder panics. The forwarder reports such a panic.
    pub fn matches(&mut self, record: Record) -> bool {
        let Self { decoder, field, value } = self;
        let decode = || decoder.decode(frame_of(record)).values(*field).any(|it| it == *value);
        catch_unwind(AssertUnwindSafe(decode)).unwrap_or(false)
    }
}
