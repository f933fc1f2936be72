//! A set of markings, each packed into as few bits as the fullest place needs.

use super::graph::StateId;

const FREE: StateId = StateId::MAX;

/// The bit layout of a marking. `bits` is a power of two, so no place straddles two words.
#[derive(Clone, Copy)]
pub(super) struct Packing {
    places: usize,
    bits: usize,
    pub capacity: u64,
}

impl Packing {
    pub fn holding(places: usize, tokens: u64) -> Self {
        let bits = (u64::BITS - tokens.leading_zeros()).next_power_of_two();
        Self { places, bits: bits as usize, capacity: u64::MAX >> (u64::BITS - bits) }
    }

    #[inline]
    pub fn words(self) -> usize {
        (self.places * self.bits).div_ceil(64).max(1)
    }

    #[inline]
    pub fn get(self, marking: &[u64], place: usize) -> u64 {
        let at = place * self.bits;
        marking[at / 64] >> (at % 64) & self.capacity
    }

    #[inline]
    pub fn set(self, marking: &mut [u64], place: usize, tokens: u64) {
        let at = place * self.bits;
        let word = &mut marking[at / 64];
        *word = *word & !(self.capacity << (at % 64)) | tokens << (at % 64);
    }
}

/// Markings are numbered in the order in which they were added.
pub(super) struct MarkingStore {
    pub packing: Packing,
    words: Vec<u64>,
    len: usize,
    /// Open addressing; its size is a power of two.
    table: Vec<StateId>,
}

impl MarkingStore {
    pub fn new(packing: Packing) -> Self {
        Self { packing, words: Vec::new(), len: 0, table: vec![FREE; 64] }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn bytes(&self) -> usize {
        self.words.len() * size_of::<u64>()
    }

    #[inline]
    pub fn marking(&self, state: StateId) -> &[u64] {
        let words = self.packing.words();
        &self.words[state as usize * words..][..words]
    }

    /// The marking's id, or else the free slot of the table where it belongs.
    #[inline]
    pub fn find(&self, marking: &[u64]) -> Result<StateId, usize> {
        let mix = |hash: u64, word: &u64| {
            let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
            (product >> 64) as u64 ^ product as u64
        };
        let mut at = mix(marking.iter().fold(1, mix), &0) as usize;
        loop {
            at &= self.table.len() - 1;
            match self.table[at] {
                FREE => return Err(at),
                state if self.marking(state).iter().eq(marking) => return Ok(state),
                _ => at += 1,
            }
        }
    }

    /// Returns the marking's id if it is new.
    #[inline]
    pub fn insert(&mut self, marking: &[u64]) -> Option<StateId> {
        let at = self.find(marking).err()?;
        let state = self.len as StateId;
        self.table[at] = state;
        self.words.extend_from_slice(marking);
        self.len += 1;
        if self.len * 3 > self.table.len() * 2 {
            self.fill_table(self.table.len() * 2);
        }
        Some(state)
    }

    /// Repacks all markings so that a place can hold this many tokens.
    pub fn widen(&mut self, tokens: u64) {
        let (old, new) = (self.packing, Packing::holding(self.packing.places, tokens));
        let mut words = vec![0; self.len * new.words()];
        for (from, to) in self.words.chunks(old.words()).zip(words.chunks_mut(new.words())) {
            (0..old.places).for_each(|place| new.set(to, place, old.get(from, place)));
        }
        (self.packing, self.words) = (new, words);
        self.fill_table(self.table.len());
    }

    fn fill_table(&mut self, size: usize) {
        self.table.clear();
        self.table.resize(size, FREE);
        for state in 0..self.len as StateId {
            if let Err(at) = self.find(self.marking(state)) {
                self.table[at] = state;
            }
        }
    }
}
