//! `AF_PACKET` sockets.
//!
//! rustix has no `sockaddr_ll`, no packet socket options and no control messages for timestamps
//! or VLAN tags, so those calls use libc.
#![allow(unsafe_code)]

use std::io::{self, ErrorKind};
use std::os::fd::{AsRawFd, OwnedFd};

use libc::{SOL_PACKET, SOL_SOCKET, c_int, sock_filter};
use rustix::net::{AddressFamily, SendFlags, SocketType, sockopt};

use super::clock;
use super::frame::{FrameBuffer, ReceivedFrame, VlanTag};
use super::sys::{self, check, set_option};

/// Holds about 300,000 small frames. The kernel uses the memory only while frames are queued.
const QUEUE_BYTES: usize = 128 << 20;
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

/// Sends on one interface and receives nothing. The interface is promiscuous while it is open.
pub struct SendSocket {
    pub fd: OwnedFd,
}

impl SendSocket {
    pub fn open(index: u32) -> io::Result<Self> {
        let fd = sys::socket(AddressFamily::PACKET, SocketType::RAW)?;
        bind(&fd, index, 0)?;
        let membership = libc::packet_mreq {
            mr_ifindex: index as c_int,
            mr_type: libc::PACKET_MR_PROMISC as u16,
            mr_alen: 0,
            mr_address: [0; 8],
        };
        set_option(&fd, SOL_PACKET, libc::PACKET_ADD_MEMBERSHIP, &membership)?;
        sockopt::set_socket_send_buffer_size_force(&fd, QUEUE_BYTES)
            .or_else(|_| sockopt::set_socket_send_buffer_size(&fd, QUEUE_BYTES))?;
        Ok(Self { fd })
    }

    /// Never blocks.
    pub fn send(&self, frame: &[u8]) -> io::Result<()> {
        rustix::net::send(&self.fd, frame, SendFlags::DONTWAIT)?;
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum CaptureDirection {
    In,
    InAndOut,
}

/// Receives from several interfaces through one queue, which keeps the order of arrival.
pub struct ReceiveSocket {
    pub fd: OwnedFd,
    /// The interface index of each port.
    indices: Vec<u32>,
    buffer: FrameBuffer,
}

impl ReceiveSocket {
    pub fn open(indices: Vec<u32>, direction: CaptureDirection) -> io::Result<Self> {
        let fd = sys::socket(AddressFamily::PACKET, SocketType::RAW)?;
        let mut filter = interface_filter(&indices, direction);
        let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
        set_option(&fd, SOL_SOCKET, libc::SO_ATTACH_FILTER, &program)?;
        set_option(&fd, SOL_SOCKET, libc::SO_TIMESTAMPNS, &ON)?;
        set_option(&fd, SOL_PACKET, libc::PACKET_AUXDATA, &ON)?;
        if direction == CaptureDirection::In {
            // Only an optimisation: on kernels without this option, the filter does the same.
            let _ = set_option(&fd, SOL_PACKET, libc::PACKET_IGNORE_OUTGOING, &ON);
        }
        sockopt::set_socket_recv_buffer_size_force(&fd, QUEUE_BYTES)
            .or_else(|_| sockopt::set_socket_recv_buffer_size(&fd, QUEUE_BYTES))?;
        bind(&fd, 0, libc::ETH_P_ALL as u16)?;
        Ok(Self { fd, indices, buffer: FrameBuffer::new() })
    }

    /// Takes the next frame. `None` if the queue is empty; it never blocks.
    pub fn receive(&mut self) -> io::Result<Option<ReceivedFrame>> {
        let mut from = address(0, 0);
        let mut control = [0u64; 16];
        let space = self.buffer.space();
        let mut data = libc::iovec { iov_base: space.as_mut_ptr().cast(), iov_len: space.len() };
        // SAFETY: all zeroes is an empty `msghdr`.
        let mut message: libc::msghdr = unsafe { std::mem::zeroed() };
        message.msg_name = (&raw mut from).cast();
        message.msg_namelen = size_of_val(&from) as _;
        message.msg_iov = &mut data;
        message.msg_iovlen = 1;
        message.msg_control = control.as_mut_ptr().cast();
        message.msg_controllen = size_of_val(&control) as _;
        let flags = libc::MSG_DONTWAIT | libc::MSG_TRUNC;
        // SAFETY: each pointer in `message` is to valid memory of the length given with it.
        let len = match check(unsafe { libc::recvmsg(self.fd.as_raw_fd(), &mut message, flags) }) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(None),
            received => received? as usize,
        };
        // SAFETY: the kernel has just filled `message`, and this option carries a `timespec`.
        let timestamp: Option<libc::timespec> =
            unsafe { control_message(&message, SOL_SOCKET, libc::SCM_TIMESTAMPNS) };
        // SAFETY: as above, with a `tpacket_auxdata`.
        let auxdata = unsafe { control_message(&message, SOL_PACKET, libc::PACKET_AUXDATA) };
        let original_len = self.buffer.set_frame(len, auxdata.and_then(stripped_tag));
        if auxdata.is_some_and(|auxdata| auxdata.tp_status & libc::TP_STATUS_CSUMNOTREADY != 0) {
            self.buffer.finish_checksum();
        }
        let wall_time = timestamp.map(|time| clock::nanos(time.tv_sec, time.tv_nsec));
        let time = wall_time.map_or_else(clock::now, clock::from_wall);
        let port = self.indices.iter().position(|&index| index == from.sll_ifindex as u32);
        Ok(Some(ReceivedFrame { port: port.unwrap_or(0), time, original_len, is_diverted: false }))
    }

    /// The bytes of the last frame, as it was on the cable.
    pub fn frame(&self) -> &[u8] {
        self.buffer.frame()
    }

    /// How many frames were dropped since the last call, because the queue was full.
    pub fn take_drops(&self) -> u64 {
        let mut counts = libc::tpacket_stats { tp_packets: 0, tp_drops: 0 };
        let (fd, mut len) = (self.fd.as_raw_fd(), size_of_val(&counts) as libc::socklen_t);
        let value = (&raw mut counts).cast();
        // SAFETY: the kernel writes at most `len` bytes to `counts`.
        unsafe { libc::getsockopt(fd, SOL_PACKET, libc::PACKET_STATISTICS, value, &mut len) };
        counts.tp_drops.into()
    }
}

/// The VLAN tag that the kernel removed from the frame.
fn stripped_tag(auxdata: libc::tpacket_auxdata) -> Option<VlanTag> {
    let has_tpid = auxdata.tp_status & libc::TP_STATUS_VLAN_TPID_VALID != 0;
    let tpid = if has_tpid { auxdata.tp_vlan_tpid } else { 0x8100 };
    let has_tag = auxdata.tp_status & libc::TP_STATUS_VLAN_VALID != 0;
    has_tag.then_some(VlanTag { tpid, tci: auxdata.tp_vlan_tci })
}

/// # Safety
/// `message` was filled by `recvmsg`, and `T` is what the kernel sends for `level` and `kind`.
unsafe fn control_message<T>(message: &libc::msghdr, level: c_int, kind: c_int) -> Option<T> {
    // SAFETY: the macros stay inside the control buffer that `recvmsg` filled.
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

/// A classic BPF program that accepts only the frames of these interfaces.
fn interface_filter(indices: &[u32], direction: CaptureDirection) -> Vec<sock_filter> {
    let op = |code: u32, k: u32| sock_filter { code: code as u16, jt: 0, jf: 0, k };
    let load = |field: c_int| op(libc::BPF_LD | libc::BPF_ABS, (libc::SKF_AD_OFF + field) as u32);
    let skip_if =
        |k, count: usize| sock_filter { jt: count as u8, ..op(libc::BPF_JMP | libc::BPF_JEQ, k) };
    let mut program = Vec::new();
    if direction == CaptureDirection::In {
        let outgoing = libc::PACKET_OUTGOING.into();
        program.extend([load(libc::SKF_AD_PKTTYPE), skip_if(outgoing, indices.len() + 1)]);
    }
    program.push(load(libc::SKF_AD_IFINDEX));
    program
        .extend(indices.iter().enumerate().map(|(at, index)| skip_if(*index, indices.len() - at)));
    program.extend([op(libc::BPF_RET, 0), op(libc::BPF_RET, u32::MAX)]);
    program
}
