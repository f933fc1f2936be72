//! The memory that the programs share with us.
#![allow(unsafe_code)]

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize};
use std::time::Duration;

use libc::{PROT_READ, PROT_WRITE};

use super::programs::Slot;
use super::syscall::create_map;

const ARRAY: u32 = 2;
const RING_BUFFER: u32 = 27;
const MAPPABLE: u32 = 1 << 10;
/// Holds some 300,000 small frames: two seconds of a full 100 Mbit/s line.
const RING_BYTES: usize = 32 << 20;
const RECORD_HEADER: usize = 8;
const BUSY: u32 = 1 << 31;
const MAX_SPINS: u32 = 10_000;

struct Mapping {
    start: *mut u8,
    len: usize,
}

// SAFETY: the memory is reached only through atomics, or where the ring's protocol leaves it to us.
unsafe impl Send for Mapping {}
// SAFETY: as above.
unsafe impl Sync for Mapping {}

impl Mapping {
    fn new(map: &OwnedFd, offset: usize, len: usize, access: libc::c_int) -> io::Result<Self> {
        let (anywhere, map) = (std::ptr::null_mut(), map.as_raw_fd());
        // SAFETY: a new mapping overlaps nothing of ours.
        match unsafe { libc::mmap(anywhere, len, access, libc::MAP_SHARED, map, offset as _) } {
            libc::MAP_FAILED => Err(io::Error::last_os_error()),
            start => Ok(Self { start: start.cast(), len }),
        }
    }

    /// # Safety
    /// `T` is an atomic integer, or bytes that the kernel does not write while they are borrowed.
    unsafe fn slice<T>(&self, offset: usize, count: usize) -> &[T] {
        assert!(
            offset + count * size_of::<T>() <= self.len && offset.is_multiple_of(align_of::<T>())
        );
        // SAFETY: in bounds and aligned, as just checked.
        unsafe { std::slice::from_raw_parts(self.start.add(offset).cast(), count) }
    }

    /// Both of a ring's positions stand at the start of a mapping.
    fn position(&self) -> &AtomicUsize {
        // SAFETY: it is an atomic.
        unsafe { &self.slice(0, 1)[0] }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: nothing borrows from the mapping any more.
        unsafe { libc::munmap(self.start.cast(), self.len) };
    }
}

/// One number for each [`Slot`].
pub struct Table {
    map: OwnedFd,
    memory: Mapping,
}

impl Table {
    pub fn new() -> io::Result<Self> {
        let map = create_map(ARRAY, 4, 8, Slot::COUNT, MAPPABLE)?;
        let memory = Mapping::new(&map, 0, Slot::COUNT as usize * 8, PROT_READ | PROT_WRITE)?;
        Ok(Self { map, memory })
    }

    pub fn get(&self, slot: u32) -> &AtomicU64 {
        // SAFETY: it is an atomic.
        unsafe { &self.memory.slice(slot as usize * 8, 1)[0] }
    }
}

impl AsFd for Table {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.map.as_fd()
    }
}

/// The reading end of a BPF ring buffer. Records come in the order in which they were reserved.
pub struct Ring {
    map: OwnedFd,
    consumer: Mapping,
    /// A page with the producer's position, then the data twice, so that no record wraps around.
    producer: Mapping,
    page: usize,
}

impl Ring {
    pub fn new() -> io::Result<Self> {
        let map = create_map(RING_BUFFER, 0, 0, RING_BYTES as u32, 0)?;
        // SAFETY: the call takes no pointers.
        let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
        let consumer = Mapping::new(&map, 0, page, PROT_READ | PROT_WRITE)?;
        let producer = Mapping::new(&map, page, page + 2 * RING_BYTES, PROT_READ)?;
        Ok(Self { map, consumer, producer, page })
    }

    /// Lends the oldest record to `read`, and frees it. `None` means that none is even begun.
    pub fn take<T>(&mut self, read: impl FnOnce(&[u8]) -> T) -> Option<T> {
        let position = self.consumer.position().load(Relaxed);
        if position == self.producer.position().load(Acquire) {
            return None;
        }
        let start = self.page + position % RING_BYTES;
        // SAFETY: it is an atomic.
        let header: &AtomicU32 = unsafe { &self.producer.slice(start, 1)[0] };
        let mut spins = 0;
        let len = loop {
            match header.load(Acquire) {
                len if len & BUSY == 0 => break len as usize,
                // On a real-time kernel, we may have taken the writer's processor.
                _ if spins == MAX_SPINS => std::thread::sleep(Duration::from_micros(20)),
                _ => {
                    spins += 1;
                    std::hint::spin_loop();
                }
            }
        };
        // SAFETY: the kernel leaves a submitted record alone until the position has passed it.
        let result = read(unsafe { self.producer.slice(start + RECORD_HEADER, len) });
        let next = position.wrapping_add((RECORD_HEADER + len).next_multiple_of(8));
        self.consumer.position().store(next, Release);
        Some(result)
    }
}

impl AsFd for Ring {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.map.as_fd()
    }
}
