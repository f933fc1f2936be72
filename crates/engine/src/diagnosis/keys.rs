//! Hash keys for instances and recalled frames.

use std::hash::{Hash, Hasher};

use petriwire_scenario::{EvalContext, Expr, hash_value};
use petriwire_wire::Value;
use rustc_hash::FxHasher;
use smallvec::{SmallVec, smallvec};

/// Repeated fields give a key for each combination of their values, up to this limit.
const MAX_KEYS: usize = 64;

pub(super) type Keys = SmallVec<[u64; 2]>;

/// Adds a part to a key. Keys are compared in place of their values, so the bits must mix well.
pub(super) fn mix(key: u64, part: impl Hash) -> u64 {
    let mut hasher = FxHasher::default();
    part.hash(&mut hasher);
    let mixed = (key.rotate_left(23) ^ hasher.finish()).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93).wrapping_add(key ^ 1)
}

pub(super) fn mix_value(key: u64, value: &Value) -> u64 {
    struct HashedValue<'a>(&'a Value<'a>);
    impl Hash for HashedValue<'_> {
        fn hash<H: Hasher>(&self, state: &mut H) {
            hash_value(self.0, state);
        }
    }
    mix(key, HashedValue(value))
}

/// Empty if an expression has no value. `None` if the values are not all known, or too many.
pub(super) fn keys_of<'a>(
    seed: u64,
    exprs: impl IntoIterator<Item = &'a Expr>,
    scope: &EvalContext,
) -> Option<Keys> {
    let mut keys: Keys = smallvec![seed];
    for expr in exprs {
        let mut longer = Keys::new();
        let is_settled = expr.for_each(scope, |value| {
            if longer.len() <= MAX_KEYS {
                longer.extend(keys.iter().map(|&key| mix_value(key, value)));
            }
        });
        if !is_settled || longer.len() > MAX_KEYS {
            return None;
        }
        keys = longer;
    }
    Some(keys)
}
