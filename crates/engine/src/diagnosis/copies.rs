//! Recognises the second copy of a frame, which a mirror port shows when it copies both the port
//! where a frame comes in and the one where it leaves.

use std::hash::Hasher;

use petriwire_petri::Time;
use petriwire_wire::Packet;
use rustc_hash::FxHasher;

const SLOTS: usize = 1024;
/// PROFINET's messages are numbered, and none is sent again this soon.
pub(super) const NUMBERED_WINDOW: Time = 10_000_000;
const OTHER_WINDOW: Time = 500_000;

#[derive(Clone, Copy, Default)]
struct Seen {
    hash: u64,
    time: Time,
    is_repeated: bool,
}

pub(super) struct Copies(Vec<Seen>);

impl Copies {
    pub fn new() -> Self {
        Self(vec![Seen::default(); SLOTS])
    }

    /// A third frame in a row shows a sender that repeats itself, so only the second is a copy.
    pub fn is_copy(&mut self, packet: &Packet, is_numbered: bool, now: Time) -> bool {
        let hash = hash_of(packet);
        let seen = &mut self.0[hash as usize % SLOTS];
        let window = if is_numbered { NUMBERED_WINDOW } else { OTHER_WINDOW };
        let is_repeated = seen.hash == hash && now.saturating_sub(seen.time) < window;
        let is_copy = is_repeated && !seen.is_repeated;
        *seen = Seen { hash, time: now, is_repeated };
        is_copy
    }
}

/// A switch may add or remove a tag, and padding with it.
fn hash_of(packet: &Packet) -> u64 {
    let frame = packet.frame();
    let mut hasher = FxHasher::default();
    let mut rest = frame.bytes;
    if let (1, Some((addresses, after))) = (frame.link_type, rest.split_first_chunk::<12>()) {
        hasher.write(addresses);
        rest = after.strip_prefix(&[0x81, 0]).and_then(|tagged| tagged.get(2..)).unwrap_or(after);
    }
    hasher.write(&rest[..rest.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]);
    hasher.finish()
}
