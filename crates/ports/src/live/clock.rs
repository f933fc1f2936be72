//! The clock of a live run: monotonic time, shifted so that it starts at the wall clock's time.
//! It does not jump when the wall clock is set.

use std::sync::LazyLock;

use rustix::time::{ClockId, clock_gettime};

/// The wall-clock time at which the monotonic clock was 0.
static BOOT_TIME: LazyLock<i64> =
    LazyLock::new(|| read(ClockId::Realtime) - read(ClockId::Monotonic));

fn read(clock: ClockId) -> i64 {
    let time = clock_gettime(clock);
    nanos(time.tv_sec, time.tv_nsec)
}

/// Converts the two fields of a `timespec`, which have 32 bits on some targets.
pub(super) fn nanos(seconds: impl Into<i64>, nanoseconds: impl Into<i64>) -> i64 {
    seconds.into() * 1_000_000_000 + nanoseconds.into()
}

/// Nanoseconds since the Unix epoch, on the clock that timestamps received frames and GPIO edges.
/// It never runs backwards.
pub fn now() -> i64 {
    from_monotonic(read(ClockId::Monotonic))
}

/// Converts a `CLOCK_MONOTONIC` timestamp.
pub(super) fn from_monotonic(timestamp: i64) -> i64 {
    *BOOT_TIME + timestamp
}

/// Converts a recent `CLOCK_REALTIME` timestamp.
pub(super) fn from_wall(timestamp: i64) -> i64 {
    // Our clock is read before and after, so that preemption here is not taken for a jump.
    let (before, wall, after) = (now(), read(ClockId::Realtime), now());
    let jump = wall - wall.clamp(before, after);
    timestamp - jump
}
