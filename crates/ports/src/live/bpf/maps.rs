//! BPF maps that are memory-mapped into this process: an array and a ring buffer.
#![allow(unsafe_code)]

use std::io;
use std::os::fd::OwnedFd;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize, fence};
use std::time::Duration;

use rustix::mm::{MapFlags, ProtFlags, mmap, munmap};

use super::keys;
use super::syscall::create_map;

const MAP_TYPE_ARRAY: u32 = 2;
const MAP_TYPE_RINGBUF: u32 = 27;
const MMAPABLE: u32 = 1 << 10;
const READ_WRITE: ProtFlags = ProtFlags::READ.union(ProtFlags::WRITE);
/// Holds about 300,000 small frames: two seconds of a full 100 Mbit/s link.
const RING_BYTES: usize = 32 << 20;
const RECORD_HEADER_LEN: usize = 8;
/// Set in a record's header from its reservation until it is submitted.
const BUSY: u32 = 1 << 31;
const MAX_SPINS: u32 = 10_000;

struct Mapping {
    start: *mut u8,
    len: usize,
}

// SAFETY: the memory is accessed only through atomics, or in ring records that the consumer owns.
unsafe impl Send for Mapping {}
// SAFETY: as for `Send`.
unsafe impl Sync for Mapping {}

impl Mapping {
    fn new(map: &OwnedFd, offset: usize, len: usize, access: ProtFlags) -> io::Result<Self> {
        let anywhere = std::ptr::null_mut();
        // SAFETY: the kernel chooses the address, so no existing mapping is replaced.
        let start = unsafe { mmap(anywhere, len, access, MapFlags::SHARED, map, offset as u64) }?;
        Ok(Self { start: start.cast(), len })
    }

    /// # Safety
    /// `T` is an atomic integer, or bytes that the kernel does not write while they are borrowed.
    /// In a read-only mapping, the only operation on an atomic is a `Relaxed` load of at most a
    /// pointer's size: see "Atomic accesses to read-only memory" in [`std::sync::atomic`].
    unsafe fn slice<T>(&self, offset: usize, count: usize) -> &[T] {
        assert!(
            offset + count * size_of::<T>() <= self.len && offset.is_multiple_of(align_of::<T>())
        );
        // SAFETY: in bounds and aligned, as just checked.
        unsafe { std::slice::from_raw_parts(self.start.add(offset).cast(), count) }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: this is the whole mapping, and nothing borrows from it any more.
        let _ = unsafe { munmap(self.start.cast(), self.len) };
    }
}

/// The array map that controls the forwarding program: one `u64` for each of the [`keys`].
pub struct ControlMap {
    pub fd: OwnedFd,
    memory: Mapping,
}

impl ControlMap {
    pub fn new() -> io::Result<Self> {
        let fd = create_map(MAP_TYPE_ARRAY, 4, 8, keys::COUNT, MMAPABLE)?;
        let memory = Mapping::new(&fd, 0, keys::COUNT as usize * 8, READ_WRITE)?;
        Ok(Self { fd, memory })
    }

    pub fn get(&self, key: u32) -> &AtomicU64 {
        // SAFETY: an atomic in a writable mapping.
        unsafe { &self.memory.slice(key as usize * 8, 1)[0] }
    }
}

/// The consumer of a BPF ring buffer. Records come in the order in which they were reserved.
pub struct RingBuffer {
    pub fd: OwnedFd,
    /// One writable page that starts with the consumer's position.
    consumer: Mapping,
    /// Read-only: a page that starts with the producer's position, then the data. The data is
    /// mapped twice, so that no record wraps around.
    producer: Mapping,
    page_size: usize,
}

impl RingBuffer {
    pub fn new() -> io::Result<Self> {
        let fd = create_map(MAP_TYPE_RINGBUF, 0, 0, RING_BYTES as u32, 0)?;
        let page_size = rustix::param::page_size();
        let consumer = Mapping::new(&fd, 0, page_size, READ_WRITE)?;
        let producer = Mapping::new(&fd, page_size, page_size + 2 * RING_BYTES, ProtFlags::READ)?;
        Ok(Self { fd, consumer, producer, page_size })
    }

    /// Calls `read` with the oldest record, then frees it. If that record is still being written,
    /// this waits for it. `None` means that no record is reserved.
    ///
    /// Each load from the read-only mapping is `Relaxed`, and a fence after it makes it `Acquire`.
    pub fn take<T>(&mut self, read: impl FnOnce(&[u8]) -> T) -> Option<T> {
        // SAFETY: an atomic in a writable mapping.
        let consumed: &AtomicUsize = unsafe { &self.consumer.slice(0, 1)[0] };
        // SAFETY: a pointer-sized atomic, used for one `Relaxed` load.
        let produced = unsafe { self.producer.slice::<AtomicUsize>(0, 1)[0].load(Relaxed) };
        fence(Acquire);
        let position = consumed.load(Relaxed);
        if position == produced {
            return None;
        }
        let start = self.page_size + position % RING_BYTES;
        let len = self.wait_until_submitted(start);
        // SAFETY: the kernel does not write a submitted record until our position has passed it.
        let result = read(unsafe { self.producer.slice(start + RECORD_HEADER_LEN, len) });
        let next = position.wrapping_add((RECORD_HEADER_LEN + len).next_multiple_of(8));
        consumed.store(next, Release);
        Some(result)
    }

    /// Returns the length of the record whose header is at `offset`.
    #[inline]
    fn wait_until_submitted(&self, offset: usize) -> usize {
        let mut spins = 0;
        loop {
            // SAFETY: a 32-bit atomic, used for one `Relaxed` load.
            let header = unsafe { self.producer.slice::<AtomicU32>(offset, 1)[0].load(Relaxed) };
            if header & BUSY == 0 {
                fence(Acquire);
                return header as usize;
            }
            if spins < MAX_SPINS {
                spins += 1;
                std::hint::spin_loop();
            } else {
                // On a real-time kernel, this thread may have preempted the producer.
                std::thread::sleep(Duration::from_micros(20));
            }
        }
    }
}
