//! One clock for a live run. It starts at the wall clock's time, but does not jump when that is set.
#![allow(unsafe_code)]

use std::sync::LazyLock;

use super::sys;

static BOOT: LazyLock<i64> =
    LazyLock::new(|| read(libc::CLOCK_REALTIME) - read(libc::CLOCK_MONOTONIC));

fn read(clock: libc::clockid_t) -> i64 {
    // SAFETY: all zeroes is a `timespec`, and the kernel writes one.
    unsafe {
        let mut time = std::mem::zeroed();
        libc::clock_gettime(clock, &mut time);
        sys::nanos(time)
    }
}

/// The time by the clock that stamps received frames.
pub fn now() -> i64 {
    from_monotonic(read(libc::CLOCK_MONOTONIC))
}

pub(super) fn from_monotonic(stamp: i64) -> i64 {
    *BOOT + stamp
}

pub(super) fn from_wall(stamp: i64) -> i64 {
    // Read between two of our own times, the wall clock shows a jump apart from any pause here.
    let (before, wall, after) = (now(), read(libc::CLOCK_REALTIME), now());
    let jump = wall - wall.clamp(before, after);
    stamp - jump
}
