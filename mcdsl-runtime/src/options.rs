//! The choices that a run offers. Each parses from, and prints as, its name on the command line.

use std::fmt;
use std::str::FromStr;

use crate::description::Role;
use crate::error::{Error, Result, quoted};

macro_rules! choice {
    ($(#[$meta:meta])* $name:ident, $setting:literal { $($(#[$doc:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$doc])* $variant,)*
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self> {
                match text.trim() {
                    $($text => Ok(Self::$variant),)*
                    _ => Err(Error::invalid($setting, format!("`{text}` is not among {}", quoted([$($text),*])))),
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self { $(Self::$variant => $text,)* })
            }
        }
    };
}

choice! {
    /// What happens at the two ends of an axis.
    #[derive(Default)]
    Boundary, "boundary" {
        /// They are joined.
        #[default]
        Periodic = "periodic",
        /// Entries that would cross them are dropped.
        Open = "open",
        /// They are joined, and the spins beyond them are negated.
        Antiperiodic = "antiperiodic",
    }
}

choice! {
    /// The first configuration.
    #[derive(Default)]
    Start, "start" {
        /// Independent, uniformly random spins.
        #[default]
        Random = "random",
        /// All spins alike: the largest value, label 0, or along the first axis.
        Ordered = "ordered",
    }
}

choice! {
    /// The random number generator.
    #[derive(Default)]
    Generator, "rng" {
        /// Philox4x32 with 7 rounds.
        #[default]
        Philox7 = "philox7",
        /// Philox4x32 with 10 rounds.
        Philox10 = "philox10",
        /// Threefry4x32 with 20 rounds. It is slower and of another family, for checking a result.
        Threefry = "threefry",
    }
}

choice! {
    /// Where the kernels run.
    #[derive(Default)]
    Backend, "backend" {
        /// On a GPU if there is one that works, and else on the CPU.
        #[default]
        Auto = "auto",
        /// On the CPU.
        Cpu = "cpu",
        /// On an NVIDIA GPU, or not at all.
        Cuda = "cuda",
    }
}

choice! {
    /// The instruction set of the CPU kernels.
    #[derive(Default)]
    Simd, "simd" {
        /// The best that the processor has.
        #[default]
        Auto = "auto",
        /// What every processor of its architecture has.
        Portable = "portable",
        /// AVX2 with FMA.
        Avx2 = "avx2",
        /// AVX-512 F, BW, DQ and VL.
        Avx512 = "avx512",
    }
}

choice! {
    /// A form of the generated GPU code.
    #[derive(Default)]
    Emit, "emit" {
        /// CUDA C++ source.
        #[default]
        Cuda = "cuda",
        /// PTX, which needs NVRTC.
        Ptx = "ptx",
        /// Machine code for one architecture, which needs NVRTC.
        Cubin = "cubin",
    }
}

choice! {
    /// The order in which local updates visit the sites.
    #[derive(Default)]
    Order, "order" {
        /// Each site once, colour by colour. It is the fastest.
        #[default]
        Checkerboard = "checkerboard",
        /// Each attempt at a site drawn from the whole lattice. It is fast only with many copies.
        Random = "random",
        /// At random sites within blocks that are updated side by side, and that move several times in a sweep.
        TiledRandom = "tiled-random",
    }
}

impl Order {
    pub(crate) fn is_random(self) -> bool {
        self != Self::Checkerboard
    }
}

choice! {
    /// A rule for updating spins.
    Update, "update" {
        /// The textbook rule: propose another state, and accept it with the chance min(1, exp(-β ΔE)).
        Metropolis = "metropolis",
        /// Draw the spin from its distribution given all others.
        HeatBath = "heatbath",
        /// Reflect a continuous spin about its field.
        Overrelax = "overrelax",
        /// Cut the whole lattice into clusters, and reflect each with a chance of one half.
        SwendsenWang = "swendsen-wang",
        /// Grow single clusters from random sites, and reflect them. It runs on the CPU.
        Wolff = "wolff",
        /// Swap clusters of the sites in which the two replicas of a pair differ.
        Houdayer = "houdayer",
        /// Metropolis moves at random sites, without the time that rejections take. It runs on the CPU.
        NFold = "n-fold",
    }
}

impl Update {
    /// The role whose refusals hold for it.
    pub(crate) fn role(self) -> Role {
        match self {
            Self::Metropolis | Self::NFold => Role::Metropolis,
            Self::HeatBath => Role::HeatBath,
            Self::Overrelax => Role::Overrelax,
            Self::SwendsenWang | Self::Wolff => Role::Bonds,
            Self::Houdayer => Role::Differences,
        }
    }

    /// Whether a generated kernel decides about one spin at a time.
    pub(crate) fn is_local(self) -> bool {
        matches!(self, Self::Metropolis | Self::HeatBath | Self::Overrelax)
    }

    /// Whether it cuts the whole lattice into clusters.
    pub(crate) fn labels_clusters(self) -> bool {
        matches!(self, Self::SwendsenWang | Self::Houdayer)
    }

    /// Whether the host makes its moves one after another, without a generated kernel.
    pub(crate) fn is_serial(self) -> bool {
        matches!(self, Self::Wolff | Self::NFold)
    }
}

/// The passes over the lattice that make up one sweep.
///
/// It converts from an [`Update`] and from `[(Update::HeatBath, 1), (Update::Overrelax, 5)]`, and parses from
/// `heatbath,overrelax:5`.
///
/// The default, `auto`, is Metropolis, except that a discrete spin skips its move with a chance of 1/8. That keeps
/// the fixed order of sites ergodic on chains, on tiny lattices and at β = 0, where the textbook rule is not. With a
/// random [`Order`] it skips only at β = 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sweep {
    pub(crate) passes: Vec<(Update, u32)>,
    pub(crate) skips: bool,
}

impl Sweep {
    pub(crate) fn has(&self, update: Update) -> bool {
        self.passes.iter().any(|&(this, _)| this == update)
    }

    /// Its first update that only the CPU makes.
    pub(crate) fn serial(&self) -> Option<Update> {
        self.passes.iter().map(|&(update, _)| update).find(|update| update.is_serial())
    }

    pub(crate) fn has_only(&self, update: Update) -> bool {
        self.passes.iter().all(|&(this, _)| this == update)
    }
}

impl Default for Sweep {
    fn default() -> Self {
        Self { skips: true, ..Update::Metropolis.into() }
    }
}

impl From<Update> for Sweep {
    fn from(update: Update) -> Self {
        [(update, 1)].into()
    }
}

impl<const N: usize> From<[(Update, u32); N]> for Sweep {
    fn from(passes: [(Update, u32); N]) -> Self {
        Self { passes: passes.to_vec(), skips: false }
    }
}

impl FromStr for Sweep {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text.trim() == "auto" {
            return Ok(Self::default());
        }
        let pass = |item: &str| {
            let (name, count) = item.split_once(':').unwrap_or((item, "1"));
            let bad_count = |_| Error::invalid("update", format!("the count in `{item}` is not a whole number"));
            Ok((name.parse()?, count.trim().parse().map_err(bad_count)?))
        };
        Ok(Self { passes: text.split(',').map(pass).collect::<Result<_>>()?, skips: false })
    }
}

impl fmt::Display for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pass = |&(update, repeats): &(Update, u32)| match repeats {
            1 => update.to_string(),
            _ => format!("{update}:{repeats}"),
        };
        if self.skips { f.pad("auto") } else { f.pad(&self.passes.iter().map(pass).collect::<Vec<_>>().join(",")) }
    }
}
