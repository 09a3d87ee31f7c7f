//! Random numbers as a pure function of seed, purpose, step, place and block.
//!
//! The generator is Philox4x32 (Salmon, Moraes, Dror and Shaw, 2011), with the seed as its key. The vector and CUDA
//! versions form their counters exactly as [`Draw::counter`] does.

use crate::options::Generator;

pub(crate) const MULTIPLIERS: [u32; 2] = [0xD251_1F53, 0xCD9E_8D57];
const KEY_STEPS: [u32; 2] = [0x9E37_79B9, 0xBB67_AE85];
/// The stream times this is added to the place, so that it enters the first round's product too.
pub(crate) const STREAM_MIXER: u32 = 0x9E37_79B9;
pub(crate) const MOST_ROUNDS: usize = 10;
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
    pub keys: [[u32; 2]; MOST_ROUNDS],
    pub rounds: usize,
}

impl Generator {
    pub(crate) fn rounds(self) -> usize {
        match self {
            Self::Philox7 => 7,
            Self::Philox10 => 10,
        }
    }
}

impl Philox {
    pub fn new(generator: Generator, seed: u64) -> Self {
        let key = [seed as u32, (seed >> 32) as u32];
        let in_round = |round: usize| [0, 1].map(|k| key[k].wrapping_add(KEY_STEPS[k].wrapping_mul(round as u32)));
        Self { keys: std::array::from_fn(in_round), rounds: generator.rounds() }
    }

    #[inline]
    pub fn block(&self, counter: [u32; 4]) -> [u32; 4] {
        self.keys[..self.rounds].iter().fold(counter, |[c0, c1, c2, c3], key| {
            let (p0, p1) = (u64::from(c0) * u64::from(MULTIPLIERS[0]), u64::from(c2) * u64::from(MULTIPLIERS[1]));
            [(p1 >> 32) as u32 ^ c1 ^ key[0], p1 as u32, (p0 >> 32) as u32 ^ c3 ^ key[1], p0 as u32]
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

    /// From the known-answer file of Random123: generator, counter, key, result.
    const KNOWN: [(Generator, [u32; 4], u64, [u32; 4]); 6] = [
        (Generator::Philox7, [0; 4], 0, [0x5f6fb709, 0x0d893f64, 0x4f121f81, 0x4f730a48]),
        (Generator::Philox7, [!0; 4], !0, [0x5207ddc2, 0x45165e59, 0x4d8ee751, 0x8c52f662]),
        (Generator::Philox7, PI, PI_KEY, [0x4dfccaba, 0x190a87f0, 0xc47362ba, 0xb6b5242a]),
        (Generator::Philox10, [0; 4], 0, [0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8]),
        (Generator::Philox10, [!0; 4], !0, [0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd]),
        (Generator::Philox10, PI, PI_KEY, [0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1]),
    ];
    const PI: [u32; 4] = [0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344];
    const PI_KEY: u64 = 0x299f31d0_a4093822;

    #[test]
    fn philox_gives_its_published_answers() {
        for (generator, counter, seed, wanted) in KNOWN {
            assert_eq!(Philox::new(generator, seed).block(counter), wanted);
        }
    }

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
