//! Minimal rtnetlink client. Unlike `/sys`, netlink always describes the network namespace of the
//! calling thread.

use std::fs::File;
use std::io::{self, Read, Write};

use rustix::net::{AddressFamily, SocketType};

use super::{Error, sys};

/// The size of `nlmsghdr`.
const HEADER_LEN: usize = 16;
/// The size of `ifinfomsg`, which starts every message about a link.
const LINK_HEADER_LEN: usize = 16;

/// The kernel's description of one interface: an `ifinfomsg` and its attributes.
pub struct Link(Vec<u8>);

impl Link {
    pub fn all() -> Result<Vec<Self>, Error> {
        let replies = dump(libc::RTM_GETLINK, LINK_HEADER_LEN)
            .map_err(|cause| Error::system("list the interfaces", cause))?;
        Ok(replies.into_iter().map(Self).collect())
    }

    pub fn hardware_type(&self) -> u16 {
        u16_at(&self.0, 2)
    }

    pub fn index(&self) -> u32 {
        u32_at(&self.0, 4)
    }

    pub fn flags(&self) -> libc::c_int {
        u32_at(&self.0, 8) as _
    }

    /// The value of an `IFLA_` attribute; empty if it is absent.
    pub fn attribute(&self, kind: u16) -> &[u8] {
        attribute(self.0.get(LINK_HEADER_LEN..).unwrap_or_default(), kind)
    }

    /// The value of a 32-bit attribute; 0 if it is absent.
    pub fn number(&self, kind: u16) -> u32 {
        u32_at(self.attribute(kind), 0)
    }
}

/// Requests all objects of one kind. Each reply starts with a header of `header_len` bytes.
pub fn dump(request: u16, header_len: usize) -> io::Result<Vec<Vec<u8>>> {
    exchange(request, libc::NLM_F_DUMP, &vec![0; header_len])
}

pub fn set_link_flag(index: u32, flag: libc::c_int, is_set: bool) -> io::Result<()> {
    let header = [0, index, if is_set { flag as u32 } else { 0 }, flag as u32];
    exchange(libc::RTM_SETLINK, libc::NLM_F_ACK, header.map(u32::to_ne_bytes).as_flattened())
        .map(drop)
}

fn exchange(request: u16, flags: libc::c_int, body: &[u8]) -> io::Result<Vec<Vec<u8>>> {
    let mut socket = File::from(sys::socket(AddressFamily::NETLINK, SocketType::RAW)?);
    let len = ((HEADER_LEN + body.len()) as u32).to_ne_bytes();
    let flags = ((flags | libc::NLM_F_REQUEST) as u16).to_ne_bytes();
    socket.write_all(&[&len[..], &request.to_ne_bytes(), &flags, &[0; 8], body].concat())?;

    let (mut replies, mut buffer) = (Vec::new(), vec![0; 64 << 10]);
    loop {
        let len = socket.read(&mut buffer)?;
        let mut rest = &buffer[..len];
        while !rest.is_empty() {
            let len = u32_at(rest, 0) as usize;
            let body = rest.get(HEADER_LEN..len).ok_or(io::ErrorKind::InvalidData)?;
            if matches!(u16_at(rest, 4).into(), libc::NLMSG_DONE | libc::NLMSG_ERROR) {
                return match u32_at(body, 0) as i32 {
                    0 => Ok(replies),
                    code => Err(io::Error::from_raw_os_error(-code)),
                };
            }
            replies.push(body.to_vec());
            rest = rest.get(len.next_multiple_of(4)..).unwrap_or_default();
        }
    }
}

/// The value of one attribute in a list; empty if it is absent.
pub fn attribute(mut list: &[u8], wanted: u16) -> &[u8] {
    while let Some(value) = list.get(4..u16_at(list, 0).into()) {
        if u16_at(list, 2) & libc::NLA_TYPE_MASK as u16 == wanted {
            return value;
        }
        list = list.get((4 + value.len()).next_multiple_of(4)..).unwrap_or_default();
    }
    &[]
}

/// Decodes a string that may end with a NUL.
pub fn text(value: &[u8]) -> String {
    String::from_utf8_lossy(value.split(|byte| *byte == 0).next().unwrap_or_default()).into_owned()
}

/// Gives zeroes if `bytes` is too short, because older kernels send shorter structures.
pub fn array_at<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    bytes.get(at..).and_then(<[u8]>::first_chunk).copied().unwrap_or([0; N])
}

pub fn u16_at(bytes: &[u8], at: usize) -> u16 {
    u16::from_ne_bytes(array_at(bytes, at))
}

pub fn u32_at(bytes: &[u8], at: usize) -> u32 {
    u32::from_ne_bytes(array_at(bytes, at))
}
