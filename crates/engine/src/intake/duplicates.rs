//! Duplicate filter: recognises the second copy of a frame.
//!
//! A mirror port shows a frame twice if it copies both the port where the frame comes in and the
//! port where it leaves. Cyclic data is compared by its cycle counter, other frames by a hash.

use std::hash::Hasher;

use petriwire_petri::Time;
use petriwire_wire::{FieldId, FieldTable, Packet};
use rustc_hash::{FxHashMap, FxHasher};

use super::stations::mac_to_u64;
use super::{PROFINET, builtin_field};

const MAX_STREAMS: usize = 8192;
const HASH_SLOTS: usize = 1024;
/// PROFINET's messages are numbered, and none is sent again this soon.
const PROFINET_WINDOW: Time = 10_000_000;
const OTHER_WINDOW: Time = 500_000;

/// Where a cyclic frame stands in its stream: the frames with one sender, receiver and frame ID.
#[derive(Clone, Copy)]
pub(crate) struct StreamPosition {
    /// Streams are numbered from 0, in the order of their first frames.
    pub stream: u32,
    /// How far the cycle counter has advanced since the stream's previous frame.
    pub counter_step: Option<u16>,
}

/// The latest frame of a stream, or of a slot of the hash table.
#[derive(Clone, Copy, Default)]
struct LastFrame<K> {
    key: K,
    time: Time,
    is_repeated: bool,
}

impl<K> LastFrame<K> {
    /// A third equal frame in a row shows a sender that repeats itself. So only the second is a
    /// duplicate.
    #[inline]
    fn is_second(&mut self, is_equal: bool, window: Time, now: Time) -> bool {
        let was_repeated = self.is_repeated;
        self.is_repeated = is_equal && now.saturating_sub(self.time) < window;
        self.is_repeated && !was_repeated
    }
}

/// A stream's number, and its latest frame with the cycle counter as the key.
type KnownStream = (u32, LastFrame<Option<u16>>);

pub(super) struct DuplicateFilter {
    cycle_counter: FieldId,
    rpc_type: FieldId,
    by_hash: Vec<LastFrame<u64>>,
    /// By sender, frame ID and receiver.
    streams: FxHashMap<(u64, u64), KnownStream>,
    /// There are more than [`MAX_STREAMS`] streams. The others are compared by hash.
    pub is_full: bool,
}

impl DuplicateFilter {
    pub fn new(table: &FieldTable) -> Self {
        Self {
            cycle_counter: builtin_field(table, "pn_rt.cycle_counter"),
            rpc_type: builtin_field(table, "dcerpc.pkt_type"),
            by_hash: vec![LastFrame::default(); HASH_SLOTS],
            streams: FxHashMap::default(),
            is_full: false,
        }
    }

    /// The fields that the packets must have.
    pub fn fields(&self) -> [FieldId; 2] {
        [self.cycle_counter, self.rpc_type]
    }

    /// Also sets `position` if the frame is cyclic data.
    #[inline]
    pub fn is_duplicate(
        &mut self,
        packet: &Packet,
        now: Time,
        position: &mut Option<StreamPosition>,
    ) -> bool {
        let (true, Some(sender), Some(receiver)) =
            (packet.is_cyclic(), packet.source(), packet.destination())
        else {
            return self.is_duplicate_by_hash(packet, now);
        };
        let frame_id = u64::from(packet.traffic_class().1);
        let key = (mac_to_u64(sender) | frame_id << 48, mac_to_u64(receiver));
        let count = self.streams.len();
        let (stream, last) = match self.streams.get_mut(&key) {
            Some(known) => known,
            None if count < MAX_STREAMS => {
                self.streams.entry(key).or_insert((count as u32, LastFrame::default()))
            }
            None => {
                self.is_full = true;
                return self.is_duplicate_by_hash(packet, now);
            }
        };
        let counter = packet.integers(self.cycle_counter).next().map(|counter| counter as u16);
        let counter_step = counter.zip(last.key).map(|(new, old)| new.wrapping_sub(old));
        *position = Some(StreamPosition { stream: *stream, counter_step });
        let is_duplicate = last.is_second(counter_step == Some(0), PROFINET_WINDOW, now);
        if !is_duplicate {
            (last.key, last.time) = (counter, now);
        }
        is_duplicate
    }

    fn is_duplicate_by_hash(&mut self, packet: &Packet, now: Time) -> bool {
        let is_profinet =
            packet.traffic_class().0 == PROFINET || packet.first(self.rpc_type).is_some();
        let window = if is_profinet { PROFINET_WINDOW } else { OTHER_WINDOW };
        let hash = hash_of(packet);
        let last = &mut self.by_hash[hash as usize % HASH_SLOTS];
        let is_duplicate = last.is_second(last.key == hash, window, now);
        (last.key, last.time) = (hash, now);
        is_duplicate
    }
}

/// Ignores the VLAN tag and the padding, because a switch may add or remove them.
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
