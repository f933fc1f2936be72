//! A card's speed and offloads, through the ethtool ioctl.
#![allow(unsafe_code)]

use std::io;
use std::os::fd::AsRawFd;

use super::{netlink, sys};

const GET_SETTINGS: u32 = 0x01;
const GET_STRINGS: u32 = 0x1b;
const GET_FEATURES: u32 = 0x3a;
const SET_FEATURES: u32 = 0x3b;
const FEATURE_NAMES: u32 = 4;
const NAME_LEN: usize = 32;

/// Sends `request`, padded to `words`, and returns the answer in its place.
///
/// # Safety
/// The kernel's answer to this request fits in `words`.
unsafe fn ask(interface: &str, request: &[u32], words: usize) -> io::Result<Vec<u32>> {
    let socket = sys::socket(libc::AF_INET, libc::SOCK_DGRAM)?;
    let mut buffer = request.to_vec();
    buffer.resize(words.max(request.len()), 0);
    // SAFETY: all zeroes is an `ifreq`; the caller vouches for the size of `buffer`.
    unsafe {
        let mut call: libc::ifreq = std::mem::zeroed();
        for (place, byte) in call.ifr_name[..libc::IFNAMSIZ - 1].iter_mut().zip(interface.bytes()) {
            *place = byte as _;
        }
        call.ifr_ifru.ifru_data = buffer.as_mut_ptr().cast();
        sys::check(libc::ioctl(socket.as_raw_fd(), libc::SIOCETHTOOL as _, &mut call))?;
    }
    Ok(buffer)
}

fn bytes(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_ne_bytes()).collect()
}

/// `100 Mbit/s full duplex`, if the driver knows.
pub fn speed(interface: &str) -> Option<String> {
    // SAFETY: `ethtool_cmd` has 11 words.
    let settings = bytes(&unsafe { ask(interface, &[GET_SETTINGS], 11) }.ok()?);
    let half = |at| u32::from(netlink::u16_at(&settings, at));
    let (speed, duplex) =
        (half(28) << 16 | half(12), if settings[14] == 0 { "half" } else { "full" });
    (speed != 0 && speed != u32::MAX).then(|| format!("{speed} Mbit/s {duplex} duplex"))
}

/// An offload that can be switched, and is asked to be on.
pub struct Feature {
    pub name: String,
    number: usize,
    blocks: usize,
}

impl Feature {
    pub fn all_requested(interface: &str) -> io::Result<Vec<Self>> {
        // SAFETY: asked for no blocks, the kernel only says how many there are. It has at most 32
        // names for each, and describes each in four words.
        let (names, states) = unsafe {
            let blocks = ask(interface, &[GET_FEATURES, 0], 2)?[1];
            let room = 3 + blocks as usize * 32 * NAME_LEN / 4;
            let names = ask(interface, &[GET_STRINGS, FEATURE_NAMES], room)?;
            (bytes(&names[3..]), ask(interface, &[GET_FEATURES, blocks], 2 + blocks as usize * 4)?)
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
        // SAFETY: this request has no answer.
        unsafe { ask(interface, &request, 0) }.map(drop)
    }
}
