//! The `bpf` system call. Each argument below is one variant of `union bpf_attr`.
#![allow(unsafe_code)]

use std::io;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};

use super::assembler::Instruction;
use crate::live::sys::check;

const MAP_CREATE: u32 = 0;
const PROGRAM_LOAD: u32 = 5;
const LINK_CREATE: u32 = 28;
const CLASSIFIER: u32 = 3;
/// `BPF_F_BEFORE`: runs the program before those that are already attached.
const FIRST: u32 = 1 << 3;

#[derive(Clone, Copy)]
pub enum AttachPoint {
    Ingress = 46,
    Egress = 47,
}

/// # Safety
/// `command` returns a descriptor, and every address in `attributes` points to valid memory of the
/// size that the command expects.
unsafe fn bpf<T>(command: u32, attributes: &T) -> io::Result<OwnedFd> {
    // SAFETY: the caller guarantees the addresses, and nothing else owns the new descriptor.
    unsafe {
        let result = libc::syscall(libc::SYS_bpf, command, attributes as *const T, size_of::<T>());
        Ok(OwnedFd::from_raw_fd(check(result)? as _))
    }
}

pub fn create_map(
    kind: u32,
    key: u32,
    value: u32,
    entries: u32,
    flags: u32,
) -> io::Result<OwnedFd> {
    // SAFETY: the attributes hold no addresses.
    unsafe { bpf(MAP_CREATE, &[kind, key, value, entries, flags]) }
}

/// Loads a program and attaches it. It runs until the returned link is closed.
pub fn attach(program: &[Instruction], index: u32, hook: AttachPoint) -> io::Result<OwnedFd> {
    #[repr(C)]
    struct ProgramAttributes {
        kind: u32,
        count: u32,
        instructions: u64,
        licence: u64,
    }
    let load = ProgramAttributes {
        kind: CLASSIFIER,
        count: program.len() as u32,
        instructions: program.as_ptr() as u64,
        licence: c"MIT OR Apache-2.0".as_ptr() as u64,
    };
    // SAFETY: `load` points at `count` instructions and a C string; a link has no addresses.
    unsafe {
        let program = bpf(PROGRAM_LOAD, &load)?;
        bpf(LINK_CREATE, &[program.as_raw_fd() as u32, index, hook as u32, FIRST])
    }
}
