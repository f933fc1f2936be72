//! Thin safe wrappers of the system calls that several modules need.
#![allow(unsafe_code)]

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};
use std::time::Duration;

use libc::c_int;

/// Turns a system call's -1 into its error.
pub fn check<T: PartialOrd + Default>(result: T) -> io::Result<T> {
    if result < T::default() { Err(io::Error::last_os_error()) } else { Ok(result) }
}

pub fn socket(family: c_int, kind: c_int) -> io::Result<OwnedFd> {
    // SAFETY: the call takes no pointers, and returns a descriptor that nothing else owns.
    unsafe { Ok(OwnedFd::from_raw_fd(check(libc::socket(family, kind | libc::SOCK_CLOEXEC, 0))?)) }
}

pub fn set_option<T>(socket: impl AsFd, level: c_int, name: c_int, value: &T) -> io::Result<()> {
    let (socket, len) = (socket.as_fd().as_raw_fd(), size_of::<T>() as libc::socklen_t);
    // SAFETY: the kernel reads `len` bytes of `value`.
    check(unsafe { libc::setsockopt(socket, level, name, (value as *const T).cast(), len) })
        .map(drop)
}

/// Sleeps until one of `files` is readable, a signal comes, or the time is up.
pub fn wait_readable<const N: usize>(files: [BorrowedFd; N], timeout: Duration) {
    let mut polled =
        files.map(|file| libc::pollfd { fd: file.as_raw_fd(), events: libc::POLLIN, revents: 0 });
    let timeout = libc::timespec {
        tv_sec: timeout.as_secs().min(i32::MAX as u64) as _,
        tv_nsec: timeout.subsec_nanos() as _,
    };
    // SAFETY: `polled` has N entries, and both it and `timeout` outlive the call.
    unsafe { libc::ppoll(polled.as_mut_ptr(), N as _, &timeout, std::ptr::null()) };
}

/// Moves the calling thread into the network namespace that `namespace` is a handle of.
pub fn enter_namespace(namespace: impl AsFd) -> io::Result<()> {
    // SAFETY: the call takes no pointers.
    check(unsafe { libc::setns(namespace.as_fd().as_raw_fd(), libc::CLONE_NEWNET) }).map(drop)
}

#[allow(clippy::useless_conversion, reason = "the fields have 32 bits on some targets")]
pub fn nanos(time: libc::timespec) -> i64 {
    i64::from(time.tv_sec) * 1_000_000_000 + i64::from(time.tv_nsec)
}
