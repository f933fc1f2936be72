//! Getting a processor when it is needed, and finding out whether one is to spare.
#![allow(unsafe_code)]

/// Lets the calling thread go before ordinary work, as far as it has the right to.
///
/// An urgent thread takes a processor the moment that it wakes. It must not spin, or the kernel
/// stops it for 50 ms in every second.
pub fn raise_priority(is_urgent: bool) {
    let (policy, level) = if is_urgent { (libc::SCHED_FIFO, 1) } else { (libc::SCHED_OTHER, 0) };
    // SAFETY: all zeroes is a `sched_param`, which the kernel only reads. On Linux, a priority for
    // process 0 is one for this thread alone.
    unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        parameters.sched_priority = level;
        libc::pthread_setschedparam(libc::pthread_self(), policy, &parameters);
        libc::setpriority(libc::PRIO_PROCESS, 0, -10);
    }
}

/// How many more threads could run just now, in the place of the caller's. Below 0 if some wait.
pub fn idle_cpu_count() -> Option<i64> {
    let load = std::fs::read_to_string("/proc/loadavg").ok()?;
    let running: i64 = load.split([' ', '/']).nth(3)?.parse().ok()?;
    // SAFETY: the call takes no pointers.
    let processors = unsafe { libc::sysconf(libc::_SC_NPROCESSORS_ONLN) } as i64;
    Some(processors - (running - 1))
}
