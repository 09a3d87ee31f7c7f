//! The order in which blocks and warps take their turns.

/// A schedule. A kernel without races gives the same result under all of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Forward,
    Reverse,
    /// Shuffled by a seed.
    Random(u64),
}

impl Order {
    /// The numbers below `count`, each once. No list is kept, since grids can be huge.
    pub fn sequence(self, count: u64) -> impl Iterator<Item = u64> {
        (0..count).map(move |index| match self {
            Self::Forward => index,
            Self::Reverse => count - 1 - index,
            Self::Random(seed) => shuffled(index, count, seed),
        })
    }

    /// The same kind of order, with a seed that depends on `salt`.
    pub fn varied(self, salt: u64) -> Self {
        if let Self::Random(seed) = self { Self::Random(mix(mix(seed) ^ salt)) } else { self }
    }

    /// The basic blocks that a warp may run in one turn.
    ///
    /// Long turns let a warp race far ahead of the others, and short ones interleave them. Turns end at all so
    /// that a warp can spin on a flag that another will set.
    pub fn turn_length(self) -> u32 {
        if let Self::Random(seed) = self { 1 << (mix(seed) % 16) } else { 1 << 16 }
    }
}

/// Permutes the numbers below the next power of two, until the result is below `count`.
fn shuffled(mut index: u64, count: u64, seed: u64) -> u64 {
    let size = count.next_power_of_two();
    loop {
        for round in 0..3 {
            let key = mix(seed.wrapping_add(round));
            index = index.wrapping_mul(key | 1).wrapping_add(key >> 32) & (size - 1);
            index ^= index >> (size.ilog2() / 2).max(1);
        }
        if index < count {
            return index;
        }
    }
}

/// One step of SplitMix64.
fn mix(state: u64) -> u64 {
    let bits = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ bits >> 31
}

#[cfg(test)]
mod tests {
    use super::Order;

    #[test]
    fn every_order_is_a_permutation() {
        for (count, seed) in (1..70).zip(0..) {
            for order in [Order::Forward, Order::Reverse, Order::Random(seed)] {
                let mut sequence: Vec<_> = order.sequence(count).collect();
                sequence.sort_unstable();
                assert!(sequence.into_iter().eq(0..count), "{order:?} of {count}");
            }
        }
    }

    #[test]
    fn seeds_give_different_orders() {
        assert!(Order::Random(1).sequence(20).ne(Order::Random(2).sequence(20)));
    }
}
