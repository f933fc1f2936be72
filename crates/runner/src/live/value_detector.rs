//! Telling the user that a connection needs hardware which the bridge is not.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use petriwire_ports::Record;
use petriwire_wire::{Decoder, FieldId, FieldTable, Value};

use super::Observer;
use crate::input::frame_of;

const RT_CLASS: &str = "pn_io.iocr_properties.rtclass";
const IRT: Value = Value::Int(3);

/// Warns of the first Connect that asks for IRT.
pub struct IrtWarning(Option<(Decoder, FieldId)>);

impl IrtWarning {
    pub fn new(fields: &Arc<FieldTable>) -> Self {
        Self(fields.find(RT_CLASS).map(|class| (Decoder::new(fields.clone(), [class]), class)))
    }
}

impl Observer for IrtWarning {
    fn frame(&mut self, record: &Record, _: &[String]) -> anyhow::Result<()> {
        let Some((decoder, class)) = &mut self.0 else { return Ok(()) };
        let asks = || decoder.decode(frame_of(*record)).values(*class).any(|class| class == IRT);
        match catch_unwind(AssertUnwindSafe(asks)) {
            Ok(false) => return Ok(()),
            Ok(true) => tracing::warn!(
                "the Connect in frame {} asks for IRT (RT class 3), which no software bridge can \
                 carry; use RT, or capture with a TAP and judge that with `petriwire replay`",
                record.number
            ),
            // The forwarder reports a decoder that panics.
            Err(_) => {}
        }
        self.0 = None;
        Ok(())
    }
}
