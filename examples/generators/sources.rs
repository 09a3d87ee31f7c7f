//! The generators, each as an endless source of 32-bit words.

use std::collections::VecDeque;
use std::io::{self, BufReader, Read};

use mcdsl::rand::rand_core::impls;
use mcdsl::rand::rngs::StdRng;
use mcdsl::rand::{Rng, RngCore, SeedableRng};
use mcdsl::{Builder, Generator};

pub struct Source(Box<dyn FnMut() -> u32>);

impl RngCore for Source {
    fn next_u32(&mut self) -> u32 {
        self.0()
    }

    fn next_u64(&mut self) -> u64 {
        impls::next_u64_via_u32(self)
    }

    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        impls::fill_bytes_via_next(self, bytes);
    }
}

/// Those of mcdsl give the numbers that the kernels would take in this run.
pub fn all(run: &Builder, seed: u64) -> io::Result<Vec<(&'static str, Source)>> {
    let seeds = &mut StdRng::seed_from_u64(seed);
    let mut xorwow: xorwowgen::Xorwow160 = rand_core_06::SeedableRng::from_seed(seeds.random());
    let mut twister = rand_mt::Mt::new(seeds.random());
    Ok(vec![
        ("LCG, 32 bits", lcg32(seeds.random())),
        ("LCG, 64 bits", lcg64(seeds.random())),
        ("multiply-with-carry", multiply_with_carry(seeds.random_range(1..1 << 63))),
        ("Fibonacci, r = 521", lagged_fibonacci(521, 353, seeds)),
        ("Fibonacci, r = 1279", lagged_fibonacci(1279, 861, seeds)),
        ("XORWOW", Source(Box::new(move || xorwow.return_u32()))),
        ("Mersenne twister", Source(Box::new(move || twister.next_u32()))),
        ("XORShift with Weyl", xorshift_with_weyl(seeds.random())),
        ("Philox4x32-7", of_kernels(run, Generator::Philox7, seeds.random())?),
        ("Philox4x32-10", of_kernels(run, Generator::Philox10, seeds.random())?),
        ("Threefry4x32-20", of_kernels(run, Generator::Threefry, seeds.random())?),
    ])
}

fn lcg32(mut state: u32) -> Source {
    Source(Box::new(move || {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        state
    }))
}

fn lcg64(mut state: u64) -> Source {
    Source(Box::new(move || {
        state = state.wrapping_mul(2_862_933_555_777_941_757).wrapping_add(1_442_695_040_888_963_407);
        (state >> 32) as u32
    }))
}

/// The carry is the high half of the state. The multiplier times 2³², less one, is a safe prime.
fn multiply_with_carry(mut state: u64) -> Source {
    Source(Box::new(move || {
        state = (state & 0xffff_ffff) * 4_294_967_118 + (state >> 32);
        state as u32
    }))
}

/// Each word is the sum of those that came `long` and `short` steps before.
fn lagged_fibonacci(long: usize, short: usize, seeds: &mut StdRng) -> Source {
    let mut past: VecDeque<u32> = seeds.random_iter().take(long).collect();
    Source(Box::new(move || {
        let word = past[0].wrapping_add(past[long - short]);
        past.pop_front();
        past.push_back(word);
        word
    }))
}

/// Three shifts of a 1024-bit number give 32 words, and a Weyl sequence is added to them.
fn xorshift_with_weyl(mut state: [u32; 32]) -> Source {
    let (mut next, mut weyl) = (0, 0_u32);
    Source(Box::new(move || {
        if next == 0 {
            state = [329, -347, 344].into_iter().fold(state, xor_shifted);
        }
        weyl = weyl.wrapping_add(362_437);
        let word = state[next].wrapping_add(weyl ^ weyl >> 16);
        next = (next + 1) % state.len();
        word
    }))
}

/// `x ^ x << bits`, for a number with its lowest word first. A negative shift goes to the right.
fn xor_shifted(number: [u32; 32], bits: isize) -> [u32; 32] {
    let word =
        |index: isize| usize::try_from(index).ok().and_then(|index| number.get(index)).map_or(0, |&x| u64::from(x));
    std::array::from_fn(|index| {
        let from = index as isize - bits.div_euclid(32);
        let pair = word(from) << 32 | word(from - 1);
        number[index] ^ (pair >> (32 - bits.rem_euclid(32))) as u32
    })
}

/// The thread that writes them ends when the source is dropped.
fn of_kernels(run: &Builder, generator: Generator, seed: u64) -> io::Result<Source> {
    let ((reader, writer), run) = (io::pipe()?, run.clone().generator(generator).seed(seed));
    std::thread::spawn(move || run.write_random_numbers(1 << 50, writer).expect("the spins are packed"));
    let mut reader = BufReader::with_capacity(1 << 16, reader);
    Ok(Source(Box::new(move || {
        let mut bytes = [0; 4];
        reader.read_exact(&mut bytes).expect("the stream outlasts any run");
        u32::from_ne_bytes(bytes)
    })))
}
