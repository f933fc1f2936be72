//! The kernel's side of the bridge: eBPF programs on tcx, which came with Linux 6.6.
//!
//! The programs are assembled here, so the build needs no C compiler. They stay attached only as
//! long as their links are open, so they end with the process however that ends.

mod assembler;
mod maps;
mod programs;
mod syscall;

use std::io;
use std::os::fd::OwnedFd;

pub use maps::{Ring, Table};
pub use programs::{Copied, OUR_MARK, Slot};
use syscall::Hook;

/// Keeps the host's own network stack from sending or receiving on an interface. Packet sockets
/// still see what comes in, and frames with [`OUR_MARK`] go out.
pub fn muzzle(index: u32) -> io::Result<Vec<OwnedFd>> {
    Ok(vec![
        syscall::attach(&programs::drop_unless_ours(), index, Hook::Egress)?,
        syscall::attach(&programs::drop_all(), index, Hook::Ingress)?,
    ])
}

/// Copies every frame that comes in on either interface to `ring`, and forwards it to the other
/// unless `table` diverts it.
pub fn forward(indices: [u32; 2], table: &Table, ring: &Ring) -> io::Result<Vec<OwnedFd>> {
    let attach = |port: usize| {
        let program = programs::forward(port as u8, indices[1 - port], table, ring);
        syscall::attach(&program, indices[port], Hook::Ingress)
    };
    Ok(vec![attach(0)?, attach(1)?])
}
