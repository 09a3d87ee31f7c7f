//! The published answers of the generators, for every target. `cpu::philox` tests the vector code against them.

use std::sync::Arc;

use super::models;
use crate::cuda::{Device, Gpu};
use crate::design::Design;
use crate::engine::{Engine, Job};
use crate::random::{Philox, STREAM_MIXER};
use crate::schedule::Schedule;
use crate::{Generator, Result, Simulation};

type Words = [u32; 4];

/// From the file `kat_vectors` of Random123: generator, counter, key, result. Philox's key is the first two words.
pub(crate) const KNOWN: [(Generator, Words, Words, Words); 9] = [
    (Generator::Philox7, [0; 4], [0; 4], [0x5f6fb709, 0x0d893f64, 0x4f121f81, 0x4f730a48]),
    (Generator::Philox7, [!0; 4], [!0; 4], [0x5207ddc2, 0x45165e59, 0x4d8ee751, 0x8c52f662]),
    (Generator::Philox7, PI, PI_KEY, [0x4dfccaba, 0x190a87f0, 0xc47362ba, 0xb6b5242a]),
    (Generator::Philox10, [0; 4], [0; 4], [0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8]),
    (Generator::Philox10, [!0; 4], [!0; 4], [0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd]),
    (Generator::Philox10, PI, PI_KEY, [0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1]),
    (Generator::Threefry, [0; 4], [0; 4], [0x9c6ca96a, 0xe17eae66, 0xfc10ecd4, 0x5256a7d8]),
    (Generator::Threefry, [!0; 4], [!0; 4], [0x2a881696, 0x57012287, 0xf6c7446e, 0xa16a6732]),
    (Generator::Threefry, PI, PI_KEY, [0x59cd1dbb, 0xb8879579, 0x86b5d00c, 0xac8b6d84]),
];
const PI: Words = [0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344];
const PI_KEY: Words = [0xa4093822, 0x299f31d0, 0x082efa98, 0xec4e6c89];

/// The place that has this counter, whose last word is the stream.
pub(crate) fn place_of(counter: Words) -> u32 {
    counter[0].wrapping_sub(counter[3].wrapping_mul(STREAM_MIXER))
}

#[test]
fn the_scalar_generators_give_them() {
    for (generator, counter, key, wanted) in KNOWN {
        assert_eq!(Philox::with_key(generator, key).block(counter), wanted, "{generator}");
        let seed = u64::from(key[1]) << 32 | u64::from(key[0]);
        assert_eq!(Philox::new(generator, seed).keys, Philox::with_key(generator, [key[0], key[1], 0, 0]).keys);
    }
}

/// The start of the body of a job's kernel, and what turns the first four words of the state into their block.
const JOB: &str = "resident(Passes(), Observers(), run,";
const PROBE: &str = "if (threadIdx.x == 0) {
        uint4& words = *reinterpret_cast<uint4*>(run.state);
        Stream stream(Member(run, 0), 0, 0, 0);
        stream.high = words.y, stream.low = words.z, stream.number = words.w;
        words = stream.block(words.x, 0);
    }
    if (false) resident(Passes(), Observers(), run,";

#[test]
#[ignore = "needs NVRTC and the virtual GPU; scripts/test supplies them"]
fn the_device_code_gives_them() -> Result<()> {
    let builder = Simulation::builder(models::Ising::default()).size([8]).beta(0.4);
    for (generator, counter @ [_, high, low, stream], key, wanted) in KNOWN {
        let schedule = Schedule::new(Design::new(&builder, &builder.system()?)?, Philox::with_key(generator, key));
        let mut gpu =
            Gpu::with_source(Device::open(0, 0)?, Arc::new(schedule), false, |source| source.replace(JOB, PROBE))?;
        gpu.modify(0..1, &mut |_, lines| lines[0].0[..4].copy_from_slice(&[place_of(counter), high, low, stream]))?;
        gpu.run(&Job { step: 0, rounds: 1, sweeps: 1, observers: 0..0 })?;
        let mut found = Vec::new();
        gpu.read(0..1, &mut |_, lines| found = lines[0].0[..4].to_vec())?;
        assert_eq!(found, wanted, "{generator}");
    }
    Ok(())
}
