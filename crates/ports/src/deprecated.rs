//! Old names of public items. Each is re-exported from the module where it was released.

use crate::live::{CablePorts, DivertFilter, Error, LineEdge, PortStatus, ReceivedFrame};

#[deprecated(note = "renamed to `CaptureItem`")]
pub use crate::capture::CaptureItem as Item;
#[deprecated(note = "renamed to `EndReason`")]
pub use crate::capture::EndReason as Ending;
#[deprecated(note = "renamed to `MarkEvent`")]
pub use crate::capture::MarkEvent as Event;
#[deprecated(note = "renamed to `idle_cpu_count`")]
pub use crate::live::idle_cpu_count as spare_processors;
#[deprecated(note = "renamed to `install_handlers`")]
pub use crate::live::interrupt::install_handlers as catch;
#[deprecated(note = "renamed to `terminate_group`")]
pub use crate::live::interrupt::terminate_group as end_group;

/// See [`ReceivedFrame`].
#[deprecated(note = "renamed to `ReceivedFrame`")]
pub type Arrival = ReceivedFrame;

/// See [`LineEdge`].
#[deprecated(note = "renamed to `LineEdge`")]
pub type Edge = LineEdge;

/// See [`PortStatus`].
#[deprecated(note = "renamed to `PortStatus`")]
pub type Health = PortStatus;

/// See [`CablePorts`].
#[deprecated(note = "renamed to `CablePorts`")]
pub type Ports = CablePorts;

/// See [`DivertFilter`].
#[deprecated(note = "renamed to `DivertFilter`")]
pub type Split = DivertFilter;

impl CablePorts {
    /// See [`status`](Self::status).
    #[deprecated(note = "renamed to `status`")]
    pub fn health(&self) -> Result<Vec<PortStatus>, Error> {
        self.status()
    }
}
