//! Forwarding in the kernel: eBPF programs on the tcx hooks of Linux 6.6 and later.
//!
//! The programs are assembled here, so the build needs no C compiler. A program stays attached
//! only while its link descriptor is open, so it is also removed if the process crashes.

mod assembler;
pub mod keys;
mod maps;
mod programs;
mod syscall;

use std::io;
use std::os::fd::OwnedFd;

pub use maps::{ControlMap, RingBuffer};
pub use programs::{BRIDGE_FWMARK, RingRecord};
use syscall::{AttachPoint, attach};

/// Keeps the host's network stack from sending or receiving on an interface, until the returned
/// links are dropped. Packet sockets still receive, and frames with [`BRIDGE_FWMARK`] are sent.
pub fn isolate_host(index: u32) -> io::Result<Vec<OwnedFd>> {
    let egress = attach(&programs::drop_unmarked(), index, AttachPoint::Egress)?;
    Ok(vec![egress, attach(&programs::drop_all(), index, AttachPoint::Ingress)?])
}

/// Copies every frame that arrives on either interface to `ring`, and forwards it to the other
/// interface unless `control` diverts it. Runs until the returned links are dropped.
pub fn forward(
    indices: [u32; 2],
    control: &ControlMap,
    ring: &RingBuffer,
) -> io::Result<[OwnedFd; 2]> {
    let attach_to = |port: usize| {
        let program = programs::forward(port as u8, indices[1 - port], control, ring);
        attach(&program, indices[port], AttachPoint::Ingress)
    };
    Ok([attach_to(0)?, attach_to(1)?])
}
