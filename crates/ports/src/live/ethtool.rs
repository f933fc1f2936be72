//! Link speed and offload features of a NIC, through the ethtool ioctl.
#![allow(unsafe_code)]

use std::io;
use std::os::fd::AsRawFd;

use rustix::net::{AddressFamily, SocketType};

use super::{netlink, sys};

const GET_SETTINGS: u32 = 0x01;
const GET_STRINGS: u32 = 0x1b;
const GET_FEATURES: u32 = 0x3a;
const SET_FEATURES: u32 = 0x3b;
const FEATURE_NAMES: u32 = 4;
const NAME_LEN: usize = 32;

/// Sends `request`, padded to `words`, and returns the buffer with the reply.
///
/// # Safety
/// The kernel's reply to this request fits in `words`.
unsafe fn ioctl(interface: &str, request: &[u32], words: usize) -> io::Result<Vec<u32>> {
    let socket = sys::socket(AddressFamily::INET, SocketType::DGRAM)?;
    let mut buffer = request.to_vec();
    buffer.resize(words.max(request.len()), 0);
    // SAFETY: all zeroes is a valid `ifreq`. The caller guarantees that `buffer` is large enough.
    unsafe {
        let mut ifreq: libc::ifreq = std::mem::zeroed();
        for (slot, byte) in ifreq.ifr_name[..libc::IFNAMSIZ - 1].iter_mut().zip(interface.bytes()) {
            *slot = byte as _;
        }
        ifreq.ifr_ifru.ifru_data = buffer.as_mut_ptr().cast();
        sys::check(libc::ioctl(socket.as_raw_fd(), libc::SIOCETHTOOL as _, &mut ifreq))?;
    }
    Ok(buffer)
}

fn bytes(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_ne_bytes()).collect()
}

/// `100 Mbit/s full duplex`, or `None` if the driver does not report a speed.
pub fn speed(interface: &str) -> Option<String> {
    // SAFETY: `ethtool_cmd` has 11 words.
    let settings = bytes(&unsafe { ioctl(interface, &[GET_SETTINGS], 11) }.ok()?);
    let word = |at| u32::from(netlink::u16_at(&settings, at));
    let speed = word(28) << 16 | word(12);
    let duplex = if settings[14] == 0 { "half" } else { "full" };
    (speed != 0 && speed != u32::MAX).then(|| format!("{speed} Mbit/s {duplex} duplex"))
}

/// An offload feature, as `ethtool -k` lists them.
pub struct OffloadFeature {
    pub name: String,
    number: usize,
    /// How many 32-bit blocks the kernel has for all features.
    blocks: usize,
}

impl OffloadFeature {
    /// The features that are requested to be on, and that can be changed.
    pub fn all_requested(interface: &str) -> io::Result<Vec<Self>> {
        // SAFETY: asked for no blocks, the kernel only says how many there are. It has at most 32
        // names for each, and describes each in four words.
        let (names, states) = unsafe {
            let blocks = ioctl(interface, &[GET_FEATURES, 0], 2)?[1];
            let words = 3 + blocks as usize * 32 * NAME_LEN / 4;
            let names = ioctl(interface, &[GET_STRINGS, FEATURE_NAMES], words)?;
            let states = ioctl(interface, &[GET_FEATURES, blocks], 2 + blocks as usize * 4)?;
            (bytes(&names[3..]), states)
        };
        let blocks = states[2..].as_chunks::<4>().0;
        let features = names.chunks(NAME_LEN).enumerate().filter(|(number, _)| {
            let [switchable, requested, ..] = blocks[number / 32];
            switchable & requested & 1 << (number % 32) != 0
        });
        let feature =
            |(number, name)| Self { name: netlink::text(name), number, blocks: blocks.len() };
        Ok(features.map(feature).collect())
    }

    pub fn set(&self, interface: &str, is_on: bool) -> io::Result<()> {
        let (mut blocks, bit) = (vec![[0; 2]; self.blocks], 1 << (self.number % 32));
        blocks[self.number / 32] = [bit, if is_on { bit } else { 0 }];
        let request = [&[SET_FEATURES, self.blocks as u32], blocks.as_flattened()].concat();
        // SAFETY: this request has no reply.
        unsafe { ioctl(interface, &request, 0) }.map(drop)
    }
}
