//! Random numbers as a pure function of seed, purpose, step, place and block.
//!
//! The generator is Philox4x32 or Threefry4x32 (Salmon, Moraes, Dror and Shaw, 2011), with the seed as its key. The
//! vector and CUDA versions form their counters exactly as [`Draw::counter`] does.

use crate::options::Generator;

pub(crate) const MULTIPLIERS: [u32; 2] = [0xD251_1F53, 0xCD9E_8D57];
const KEY_STEPS: [u32; 2] = [0x9E37_79B9, 0xBB67_AE85];
/// The stream times this is added to the place, so that it enters the first round's product too.
pub(crate) const STREAM_MIXER: u32 = 0x9E37_79B9;
/// Of Philox, which has a key for each.
pub(crate) const MOST_ROUNDS: usize = 10;
/// Threefry adds its key before the first round and after every fourth.
pub(crate) const THREEFRY_ROUNDS: usize = 20;
/// Those of Threefry's rounds, which repeat after eight.
pub(crate) const ROTATIONS: [[u32; 2]; 8] =
    [[10, 26], [11, 21], [13, 27], [23, 5], [6, 20], [17, 11], [25, 10], [18, 20]];
const KEY_PARITY: u32 = 0x1BD1_1BDA;
/// Steps have 52 bits, and the purpose and the block take the rest of two counter words.
pub(crate) const MOST_STEPS: u64 = 1 << 52;

/// Numbers for different purposes never share a counter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    Start = 0,
    Disorder = 1,
    /// Those that a generated update kernel reads.
    Move = 2,
    /// Those that accept packed moves.
    Accept = 3,
    /// Those of the trial moves that tune a step width.
    Trial = 4,
    /// Those that pick sites.
    Site = 5,
    /// Those that decide exchanges between copies.
    Exchange = 6,
    /// Those that resample a population.
    Resample = 7,
    /// Those that choose the reflection of a cluster update.
    Mirror = 8,
    /// Those that decide whether a cluster is reflected.
    Coin = 9,
    /// Those of an update that the host makes one move after another.
    Serial = 10,
    /// Those that shift a tiling.
    Origin = 11,
}

/// A generator with its seed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Philox {
    /// Philox's key for each round. Threefry has the four words of its key and their parity here, over and over.
    pub keys: [[u32; 2]; MOST_ROUNDS],
    pub rounds: usize,
}

impl Generator {
    pub(crate) fn rounds(self) -> usize {
        match self {
            Self::Philox7 => 7,
            Self::Philox10 => 10,
            Self::Threefry => THREEFRY_ROUNDS,
        }
    }
}

impl Philox {
    pub fn new(generator: Generator, seed: u64) -> Self {
        Self::with_key(generator, [seed as u32, (seed >> 32) as u32, 0, 0])
    }

    /// Philox takes only the first two words.
    pub fn with_key(generator: Generator, key @ [a, b, c, d]: [u32; 4]) -> Self {
        let word = |round: usize, k: usize| match generator {
            Generator::Threefry => [a, b, c, d, a ^ b ^ c ^ d ^ KEY_PARITY][(2 * round + k) % 5],
            Generator::Philox7 | Generator::Philox10 => key[k].wrapping_add(KEY_STEPS[k].wrapping_mul(round as u32)),
        };
        Self { keys: std::array::from_fn(|round| [word(round, 0), word(round, 1)]), rounds: generator.rounds() }
    }

    #[inline(always)]
    pub fn is_threefry(&self) -> bool {
        self.rounds == THREEFRY_ROUNDS
    }

    /// What Threefry adds to its state after `4 * number` rounds.
    #[inline(always)]
    pub fn injection(&self, number: usize) -> [u32; 4] {
        let words = &self.keys.as_flattened()[number..];
        [words[0], words[1], words[2], words[3].wrapping_add(number as u32)]
    }

    #[inline]
    pub fn block(&self, counter: [u32; 4]) -> [u32; 4] {
        if self.is_threefry() {
            return self.threefry(counter);
        }
        self.keys[..self.rounds].iter().fold(counter, |[c0, c1, c2, c3], key| {
            let (p0, p1) = (u64::from(c0) * u64::from(MULTIPLIERS[0]), u64::from(c2) * u64::from(MULTIPLIERS[1]));
            [(p1 >> 32) as u32 ^ c1 ^ key[0], p1 as u32, (p0 >> 32) as u32 ^ c3 ^ key[1], p0 as u32]
        })
    }

    /// Each round mixes two pairs of words, and then the second and the fourth change places.
    #[inline(never)]
    fn threefry(&self, counter: [u32; 4]) -> [u32; 4] {
        let inject =
            |state: [u32; 4], number| std::array::from_fn(|k| state[k].wrapping_add(self.injection(number)[k]));
        (0..THREEFRY_ROUNDS).fold(inject(counter, 0), |[a, b, c, d], round| {
            let (a, c, [first, second]) = (a.wrapping_add(b), c.wrapping_add(d), ROTATIONS[round % 8]);
            let state = [a, d.rotate_left(second) ^ c, c, b.rotate_left(first) ^ a];
            if round % 4 == 3 { inject(state, round / 4 + 1) } else { state }
        })
    }
}

/// The part of a counter that a whole pass over the lattice shares.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Draw {
    /// Its lowest eight bits are left for the block.
    pub high: u32,
    pub low: u32,
}

impl Draw {
    pub fn new(purpose: Purpose, step: u64) -> Self {
        Self { high: ((step >> 32) as u32) << 12 | (purpose as u32) << 8, low: step as u32 }
    }

    #[inline]
    pub fn counter(self, place: u32, stream: u32, block: u32) -> [u32; 4] {
        [place.wrapping_add(stream.wrapping_mul(STREAM_MIXER)), self.high | block, self.low, stream]
    }
}

/// A number strictly between 0 and 1.
pub(crate) fn uniform(low: u32, high: u32) -> f64 {
    ((u64::from(high) << 20 | u64::from(low) >> 12) as f64 + 0.5) * 0.5_f64.powi(52)
}

/// Two independent standard Gaussian numbers, after Box and Muller.
pub(crate) fn gaussians([a, b, c, d]: [u32; 4]) -> [f64; 2] {
    let (radius, (sin, cos)) = ((-2.0 * uniform(a, b).ln()).sqrt(), (std::f64::consts::TAU * uniform(c, d)).sin_cos());
    [radius * cos, radius * sin]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn extreme_fields_of_a_counter_do_not_run_into_each_other() {
        let mut counters = std::collections::HashSet::new();
        for purpose in [Purpose::Start, Purpose::Disorder, Purpose::Move, Purpose::Accept, Purpose::Trial] {
            for step in [0, 1, 1 << 31, 1 << 32, 1 << 48, MOST_STEPS - 1] {
                for (place, stream) in [(0, 0), (1, 0), (0, 1), (STREAM_MIXER, 0), (!0, !0)] {
                    for block in [0, 1, 255] {
                        assert!(counters.insert(Draw::new(purpose, step).counter(place, stream, block)));
                    }
                }
            }
        }
    }
}
