//! Packet sockets.
#![allow(unsafe_code)]

use std::io::{self, ErrorKind};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};

use libc::{SOL_PACKET, SOL_SOCKET, c_int, sock_filter};

use super::clock;
use super::offload::{self, ROOM, TAG};
use super::sys::{self, check, set_option};

/// Holds some 300,000 small frames. The kernel takes the memory only while they wait.
const QUEUE_BYTES: c_int = 128 << 20;
const ON: c_int = 1;

fn address(index: u32, protocol: u16) -> libc::sockaddr_ll {
    libc::sockaddr_ll {
        sll_family: libc::AF_PACKET as u16,
        sll_protocol: protocol.to_be(),
        sll_ifindex: index as c_int,
        sll_hatype: 0,
        sll_pkttype: 0,
        sll_halen: 0,
        sll_addr: [0; 8],
    }
}

fn bind(socket: &OwnedFd, index: u32, protocol: u16) -> io::Result<()> {
    let (address, len) = (address(index, protocol), size_of::<libc::sockaddr_ll>() as u32);
    // SAFETY: the kernel reads `len` bytes of `address`.
    check(unsafe { libc::bind(socket.as_raw_fd(), (&raw const address).cast(), len) }).map(drop)
}

/// Sends on one interface and receives nothing. While it lives, the interface is promiscuous.
pub struct Sender(OwnedFd);

impl Sender {
    pub fn open(index: u32) -> io::Result<Self> {
        let socket = sys::socket(libc::AF_PACKET, libc::SOCK_RAW)?;
        bind(&socket, index, 0)?;
        let membership = libc::packet_mreq {
            mr_ifindex: index as c_int,
            mr_type: libc::PACKET_MR_PROMISC as u16,
            mr_alen: 0,
            mr_address: [0; 8],
        };
        set_option(&socket, SOL_PACKET, libc::PACKET_ADD_MEMBERSHIP, &membership)?;
        set_option(&socket, SOL_SOCKET, libc::SO_SNDBUFFORCE, &QUEUE_BYTES)
            .or_else(|_| set_option(&socket, SOL_SOCKET, libc::SO_SNDBUF, &QUEUE_BYTES))?;
        Ok(Self(socket))
    }

    pub fn send(&self, frame: &[u8]) -> io::Result<()> {
        let (socket, flags) = (self.0.as_raw_fd(), libc::MSG_DONTWAIT);
        // SAFETY: the kernel reads the bytes of `frame`.
        check(unsafe { libc::send(socket, frame.as_ptr().cast(), frame.len(), flags) }).map(drop)
    }
}

impl AsFd for Sender {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// A frame as it was on the cable; its bytes are [`Receiver::frame`].
pub struct Received {
    pub index: u32,
    pub time: i64,
    pub original_len: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    In,
    InAndOut,
}

/// Receives from some interfaces in one queue, and so in the true order.
pub struct Receiver {
    socket: OwnedFd,
    room: Vec<u8>,
    frame: std::ops::Range<usize>,
}

impl Receiver {
    pub fn open(indices: &[u32], direction: Direction) -> io::Result<Self> {
        let socket = sys::socket(libc::AF_PACKET, libc::SOCK_RAW)?;
        let mut filter = filter_for(indices, direction);
        let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
        set_option(&socket, SOL_SOCKET, libc::SO_ATTACH_FILTER, &program)?;
        set_option(&socket, SOL_SOCKET, libc::SO_TIMESTAMPNS, &ON)?;
        set_option(&socket, SOL_PACKET, libc::PACKET_AUXDATA, &ON)?;
        if direction == Direction::In {
            // Only saves work: on kernels without it, the filter does the same.
            let _ = set_option(&socket, SOL_PACKET, libc::PACKET_IGNORE_OUTGOING, &ON);
        }
        set_option(&socket, SOL_SOCKET, libc::SO_RCVBUFFORCE, &QUEUE_BYTES)
            .or_else(|_| set_option(&socket, SOL_SOCKET, libc::SO_RCVBUF, &QUEUE_BYTES))?;
        bind(&socket, 0, libc::ETH_P_ALL as u16)?;
        Ok(Self { socket, room: vec![0; ROOM], frame: 0..0 })
    }

    /// Takes the next frame if one is waiting.
    pub fn receive(&mut self) -> io::Result<Option<Received>> {
        let mut from = address(0, 0);
        let mut control = [0u64; 16];
        let room = &mut self.room[TAG..];
        let mut part = libc::iovec { iov_base: room.as_mut_ptr().cast(), iov_len: room.len() };
        // SAFETY: all zeroes is an empty `msghdr`.
        let mut message: libc::msghdr = unsafe { std::mem::zeroed() };
        message.msg_name = (&raw mut from).cast();
        message.msg_namelen = size_of_val(&from) as _;
        message.msg_iov = &mut part;
        message.msg_iovlen = 1;
        message.msg_control = control.as_mut_ptr().cast();
        message.msg_controllen = size_of_val(&control) as _;
        let flags = libc::MSG_DONTWAIT | libc::MSG_TRUNC;
        // SAFETY: each pointer in `message` is to live memory of the length given beside it.
        let len =
            match check(unsafe { libc::recvmsg(self.socket.as_raw_fd(), &mut message, flags) }) {
                Ok(len) => len as usize,
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(None),
                Err(error) => return Err(error),
            };
        // SAFETY: the kernel has just filled `message`, and these options carry these types.
        let (stamp, details) = unsafe {
            (
                ancillary::<libc::timespec>(&message, SOL_SOCKET, libc::SCM_TIMESTAMPNS),
                ancillary::<libc::tpacket_auxdata>(&message, SOL_PACKET, libc::PACKET_AUXDATA),
            )
        };
        self.frame = TAG..ROOM.min(TAG + len);
        if let Some(details) = details {
            self.restore(&details);
        }
        Ok(Some(Received {
            index: from.sll_ifindex as u32,
            time: stamp.map_or_else(clock::now, |stamp| clock::from_wall(sys::nanos(stamp))),
            original_len: len + TAG - self.frame.start,
        }))
    }

    /// The bytes of the frame received last.
    pub fn frame(&self) -> &[u8] {
        &self.room[self.frame.clone()]
    }

    /// How many frames found the queue full since the last call.
    pub fn take_drops(&self) -> u64 {
        let mut counts = libc::tpacket_stats { tp_packets: 0, tp_drops: 0 };
        let (socket, mut len) = (self.socket.as_raw_fd(), size_of_val(&counts) as libc::socklen_t);
        let place = (&raw mut counts).cast();
        // SAFETY: the kernel writes at most `len` bytes to `counts`.
        unsafe { libc::getsockopt(socket, SOL_PACKET, libc::PACKET_STATISTICS, place, &mut len) };
        counts.tp_drops.into()
    }

    /// Puts back the VLAN tag that the kernel took off, and finishes an open checksum.
    fn restore(&mut self, details: &libc::tpacket_auxdata) {
        if details.tp_status & libc::TP_STATUS_VLAN_VALID != 0 {
            let has_type = details.tp_status & libc::TP_STATUS_VLAN_TPID_VALID != 0;
            let tag_type = if has_type { details.tp_vlan_tpid } else { 0x8100 };
            offload::insert_tag(&mut self.room, tag_type, details.tp_vlan_tci);
            self.frame.start = 0;
        }
        if details.tp_status & libc::TP_STATUS_CSUMNOTREADY != 0 {
            offload::finish_checksum(&mut self.room[self.frame.clone()]);
        }
    }
}

impl AsFd for Receiver {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

/// # Safety
/// `message` was filled by `recvmsg`, and `T` is what the kernel sends for `level` and `kind`.
unsafe fn ancillary<T>(message: &libc::msghdr, level: c_int, kind: c_int) -> Option<T> {
    // SAFETY: the macros stay inside the control buffer, by the caller's promise.
    unsafe {
        let mut header = libc::CMSG_FIRSTHDR(message);
        while let Some(entry) = header.as_ref() {
            if (entry.cmsg_level, entry.cmsg_type) == (level, kind) {
                return Some(libc::CMSG_DATA(header).cast::<T>().read_unaligned());
            }
            header = libc::CMSG_NXTHDR(message, header);
        }
    }
    None
}

/// A classic BPF program that accepts the frames of these interfaces.
fn filter_for(indices: &[u32], direction: Direction) -> Vec<sock_filter> {
    let plain = |code: u32, k: u32| sock_filter { code: code as u16, jt: 0, jf: 0, k };
    let load = |what: c_int| plain(libc::BPF_LD | libc::BPF_ABS, (libc::SKF_AD_OFF + what) as u32);
    let skip_if = |k: u32, count: usize| sock_filter {
        jt: count as u8,
        ..plain(libc::BPF_JMP | libc::BPF_JEQ, k)
    };
    let mut program = Vec::new();
    if direction == Direction::In {
        let outgoing = libc::PACKET_OUTGOING.into();
        program.extend([load(libc::SKF_AD_PKTTYPE), skip_if(outgoing, indices.len() + 1)]);
    }
    program.push(load(libc::SKF_AD_IFINDEX));
    program
        .extend(indices.iter().enumerate().map(|(at, index)| skip_if(*index, indices.len() - at)));
    program.extend([plain(libc::BPF_RET, 0), plain(libc::BPF_RET, u32::MAX)]);
    program
}
