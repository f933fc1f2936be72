//! A seeded random number generator.

pub struct Rng(u64);

impl Rng {
    /// One for each case. `PROPTEST_CASES` overrides how many there are.
    pub fn cases(count: u64) -> impl Iterator<Item = Self> {
        let count = std::env::var("PROPTEST_CASES").map_or(count, |cases| cases.parse().unwrap());
        (0..count).map(|case| Self(case << 32))
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_add(1);
        let mix = |bits: u64, _| (bits ^ bits >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        ((0..3).fold(self.0, mix) >> 33) as usize % limit
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub fn pick<'a, T>(&mut self, choices: &'a [T]) -> &'a T {
        &choices[self.below(choices.len())]
    }
}
