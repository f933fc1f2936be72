//! System call wrappers that several modules need.
#![allow(unsafe_code)]

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::time::Duration;

use libc::c_int;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::net::{AddressFamily, SocketFlags, SocketType, socket_with};
use rustix::thread::{LinkNameSpaceType, move_into_link_name_space};

/// Converts the -1 of a libc call to the error in `errno`.
pub fn check<T: PartialOrd + Default>(result: T) -> io::Result<T> {
    if result < T::default() { Err(io::Error::last_os_error()) } else { Ok(result) }
}

/// Opens a socket with protocol 0, which child processes do not inherit.
pub fn socket(family: AddressFamily, kind: SocketType) -> io::Result<OwnedFd> {
    Ok(socket_with(family, kind, SocketFlags::CLOEXEC, None)?)
}

/// `setsockopt`, for the options that rustix lacks.
pub fn set_option<T>(socket: impl AsFd, level: c_int, name: c_int, value: &T) -> io::Result<()> {
    let (socket, len) = (socket.as_fd().as_raw_fd(), size_of::<T>() as libc::socklen_t);
    // SAFETY: the kernel reads `len` bytes of `value`.
    check(unsafe { libc::setsockopt(socket, level, name, (value as *const T).cast(), len) })
        .map(drop)
}

/// Sleeps until one of `files` is readable, a signal arrives, or the timeout expires.
pub fn wait_readable<const N: usize>(files: [BorrowedFd; N], timeout: Duration) {
    let mut polled = files.map(|file| PollFd::from_borrowed_fd(file, PollFlags::IN));
    // A timeout that does not fit in a `timespec` is no timeout.
    let _ = poll(&mut polled, timeout.try_into().ok().as_ref());
}

/// Moves the calling thread into the network namespace that the file `namespace` refers to.
pub fn enter_namespace(namespace: impl AsFd) -> io::Result<()> {
    Ok(move_into_link_name_space(namespace.as_fd(), Some(LinkNameSpaceType::Network))?)
}
