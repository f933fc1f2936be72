//! The interfaces under a cable: their settings, and their health.

use crate::live::prepare::Prepared;
use crate::live::{Error, Interface};

/// The ports of a [`Cable`](super::Cable). Dropping this puts their settings back.
pub struct CablePorts {
    interfaces: Vec<Interface>,
    _prepared: Vec<Prepared>,
}

/// One port at one moment. The counts mean something only beside an earlier reading.
#[derive(Clone, Copy, Debug)]
pub struct PortStatus {
    pub has_link: bool,
    pub times_down: u32,
    /// Frames that the card, its driver or its transmit queue dropped.
    pub drops: u64,
}

impl CablePorts {
    pub(super) fn prepared(interfaces: &[Interface]) -> Result<Self, Error> {
        let _prepared = interfaces.iter().map(Prepared::new).collect::<Result<_, _>>()?;
        Ok(Self { interfaces: interfaces.to_vec(), _prepared })
    }

    pub(super) fn untouched(interfaces: Vec<Interface>) -> Self {
        Self { interfaces, _prepared: Vec::new() }
    }

    /// As they were before they were prepared.
    pub fn interfaces(&self) -> &[Interface] {
        &self.interfaces
    }

    /// Asks the kernel, which is too slow for the thread that forwards. Fails if a port is gone.
    pub fn status(&self) -> Result<Vec<PortStatus>, Error> {
        let all = Interface::all()?;
        let health = self.interfaces.iter().map(|port| {
            let now = all.iter().find(|interface| interface.index == port.index);
            let now =
                now.ok_or_else(|| Error::Refused(format!("the interface {} is gone", port.name)))?;
            let drops = now.drops.wrapping_add(now.queue_drops());
            Ok(PortStatus { has_link: now.has_link(), times_down: now.times_down, drops })
        });
        health.collect()
    }
}
