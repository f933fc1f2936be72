//! Handling of SIGINT, SIGTERM and SIGHUP, for a clean shutdown.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use rustix::process::{Pid, Signal, kill_process_group};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

#[allow(deprecated)]
pub use crate::deprecated::{catch, end_group};

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// After this call the three signals do not end the process, but make [`is_requested`] true.
/// SIGHUP stays ignored if it was ignored, as it is under `nohup`.
pub fn install_handlers() {
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        if signal != SIGHUP || !is_ignored(signal) {
            // This fails only for a signal that cannot be caught.
            let _ = signal_hook::flag::register(signal, REQUESTED.clone());
        }
    }
}

fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeroes is a valid `sigaction`. With no new action, the call only fills it in.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current);
        current.sa_sigaction == libc::SIG_IGN
    }
}

/// Sends SIGTERM to the process group of `leader`, which must have been started in a new group.
/// Does not wait for the processes to end.
pub fn terminate_group(leader: &std::process::Child) {
    let _ = kill_process_group(Pid::from_child(leader), Signal::TERM);
}

/// Whether one of the signals has arrived since [`install_handlers`]. It is never reset.
pub fn is_requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}

#[cfg(test)]
mod tests {
    //! There is only one test, because signal handlers belong to the whole process.

    use signal_hook::low_level::raise;

    use super::*;

    #[test]
    fn an_ignored_sighup_stays_ignored_and_sigterm_sets_the_flag() {
        // SAFETY: no handler is installed. This is what `nohup` does.
        unsafe { libc::signal(SIGHUP, libc::SIG_IGN) };
        install_handlers();
        raise(SIGHUP).unwrap();
        assert!(!is_requested());
        raise(SIGTERM).unwrap();
        assert!(is_requested());
    }
}
