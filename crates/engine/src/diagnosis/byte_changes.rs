//! The latest change of each byte in one stream's data, to show what came just before a fault.

use petriwire_petri::Time;

/// A byte that changes this often is a counter or a measurement, and is no longer followed.
const MAX_CHANGES: u8 = 8;
/// After this time, all bytes are followed again.
const RESET_INTERVAL: Time = 5_000_000_000;

#[derive(Clone, Copy, Default)]
pub(super) struct ByteChange {
    pub time: Time,
    pub frame: u64,
    pub old: u8,
    pub new: u8,
    count: u8,
}

#[derive(Default)]
pub(super) struct ByteChanges {
    /// The data in words of eight bytes, each with the mask of the bytes that are still followed.
    words: Vec<(u64, u64)>,
    /// By offset, up to the last byte that has changed.
    latest: Vec<ByteChange>,
    next_reset: Time,
}

impl ByteChanges {
    #[inline]
    pub fn note(&mut self, data: &[u8], frame: u64, now: Time) {
        let (whole, rest) = data.as_chunks::<8>();
        if self.words.len() != data.len().div_ceil(8) || now >= self.next_reset {
            self.follow_all(data, now);
        }
        for (at, bytes) in whole.iter().enumerate() {
            self.note_word(at, u64::from_le_bytes(*bytes), frame, now);
        }
        if !rest.is_empty() {
            self.note_word(whole.len(), word_of(rest), frame, now);
        }
    }

    #[inline(always)]
    fn note_word(&mut self, at: usize, new: u64, frame: u64, now: Time) {
        let (old, followed) = self.words[at];
        self.words[at].0 = new;
        if (old ^ new) & followed != 0 {
            self.note_bytes(at, [old, new].map(u64::to_le_bytes), frame, now);
        }
    }

    #[cold]
    fn note_bytes(&mut self, word: usize, [old, new]: [[u8; 8]; 2], frame: u64, time: Time) {
        self.latest.resize(self.latest.len().max(word * 8 + 8), ByteChange::default());
        for byte in (0..8).filter(|&byte| old[byte] != new[byte]) {
            let change = &mut self.latest[word * 8 + byte];
            let count = change.count.saturating_add(1);
            *change = ByteChange { time, frame, old: old[byte], new: new[byte], count };
            if count >= MAX_CHANGES {
                self.words[word].1 &= !(0xff << (8 * byte));
            }
        }
    }

    #[cold]
    fn follow_all(&mut self, data: &[u8], now: Time) {
        if self.words.len() != data.len().div_ceil(8) {
            self.words = data.chunks(8).map(|bytes| (word_of(bytes), u64::MAX)).collect();
            self.latest.clear();
        }
        self.words.iter_mut().for_each(|word| word.1 = u64::MAX);
        for change in &mut self.latest {
            *change = if change.count >= MAX_CHANGES {
                ByteChange::default()
            } else {
                ByteChange { count: 0, ..*change }
            };
        }
        self.next_reset = now.saturating_add(RESET_INTERVAL);
    }

    /// The latest change of each followed byte, with its offset in the data.
    pub fn latest(&self) -> impl Iterator<Item = (usize, ByteChange)> {
        let is_useful =
            |change: &ByteChange| change.old != change.new && change.count < MAX_CHANGES;
        self.latest.iter().copied().enumerate().filter(move |entry| is_useful(&entry.1))
    }
}

fn word_of(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}
