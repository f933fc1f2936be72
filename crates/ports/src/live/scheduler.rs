//! Thread priority and CPU load.
#![allow(unsafe_code)]

/// Raises the priority of the calling thread, as far as it has the permission to.
///
/// The thread gets the nice value -10. With `is_realtime` it also gets `SCHED_FIFO`, and preempts
/// other threads as soon as it wakes. Such a thread must not busy-poll, or the kernel throttles
/// it for 50 ms in every second.
pub fn raise_priority(is_realtime: bool) {
    let (policy, level) = if is_realtime { (libc::SCHED_FIFO, 1) } else { (libc::SCHED_OTHER, 0) };
    // SAFETY: all zeroes is a valid `sched_param`, which the call only reads.
    unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        parameters.sched_priority = level;
        libc::pthread_setschedparam(libc::pthread_self(), policy, &parameters);
    }
    // On Linux, this sets the calling thread only.
    let _ = rustix::process::setpriority_process(None, -10);
}

/// The machine's CPUs minus its runnable threads, the caller not counted. Negative if threads
/// are waiting for a CPU. `None` if `/proc/loadavg` cannot be read.
pub fn idle_cpu_count() -> Option<i64> {
    let load = std::fs::read_to_string("/proc/loadavg").ok()?;
    let runnable: i64 = load.split([' ', '/']).nth(3)?.parse().ok()?;
    // SAFETY: the call takes no pointers.
    let cpus = unsafe { libc::sysconf(libc::_SC_NPROCESSORS_ONLN) } as i64;
    Some(cpus - (runnable - 1))
}
