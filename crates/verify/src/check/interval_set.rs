//! Sets of integers.

/// Inclusive intervals, sorted and disjoint.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct IntervalSet(pub Vec<(i128, i128)>);

impl IntervalSet {
    pub fn all() -> Self {
        Self::between(i128::MIN, i128::MAX)
    }

    pub fn between(low: i128, high: i128) -> Self {
        Self((low <= high).then_some((low, high)).into_iter().collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn not(&self) -> Self {
        let (mut gaps, mut from) = (Vec::new(), Some(i128::MIN));
        for &(low, high) in &self.0 {
            gaps.extend(from.filter(|&from| from < low).map(|from| (from, low - 1)));
            from = high.checked_add(1);
        }
        gaps.extend(from.map(|from| (from, i128::MAX)));
        Self(gaps)
    }

    pub fn and(&self, other: &Self) -> Self {
        let (mut left, mut right, mut both) = (&self.0[..], &other.0[..], Vec::new());
        while let ([a, more_left @ ..], [b, more_right @ ..]) = (left, right) {
            both.extend(Self::between(a.0.max(b.0), a.1.min(b.1)).0);
            if a.1 < b.1 { left = more_left } else { right = more_right }
        }
        Self(both)
    }

    pub fn or(&self, other: &Self) -> Self {
        self.not().and(&other.not()).not()
    }
}
