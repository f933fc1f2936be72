//! SIGINT, SIGTERM and SIGHUP as a request to stop in good order.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicBool, Ordering};

#[allow(deprecated)]
pub use crate::deprecated::{catch, end_group};

static REQUESTED: AtomicBool = AtomicBool::new(false);

extern "C" fn on_signal(_: libc::c_int) {
    REQUESTED.store(true, Ordering::Relaxed);
}

/// From now on these signals do not end the process, but make [`is_requested`] true.
pub fn install_handlers() {
    let handler = on_signal as *const () as libc::sighandler_t;
    // SAFETY: the handler only stores to an atomic.
    unsafe {
        libc::signal(libc::SIGINT, handler);
        libc::signal(libc::SIGTERM, handler);
        // Under nohup, a closed terminal must not stop the run.
        if libc::signal(libc::SIGHUP, handler) == libc::SIG_IGN {
            libc::signal(libc::SIGHUP, libc::SIG_IGN);
        }
    }
}

/// Asks a child that leads a process group of its own to end, and all that it started.
pub fn terminate_group(leader: &std::process::Child) {
    // SAFETY: the call takes no pointers.
    unsafe { libc::killpg(leader.id() as libc::pid_t, libc::SIGTERM) };
}

pub fn is_requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}
