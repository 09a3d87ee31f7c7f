//! Flat-histogram methods: multicanonical and Wang-Landau sampling. `docs/flat-histograms.md` describes them.

mod grid;
mod method;
mod multicanonical;
mod pilot;
mod samples;
mod survey;
mod table;
mod thresholds;
mod trips;
mod walkers;
mod wang_landau;
mod windows;

use std::ops::{ControlFlow, RangeInclusive};

use serde::{Deserialize, Serialize};

use crate::analysis::Point;
use crate::checkpoint::Settings;
use crate::error::{Error, Result};
use crate::options::Backend;
use crate::spectrum::{Level, Spectrum};

pub use multicanonical::Multicanonical;
pub use wang_landau::WangLandau;

/// What a flat-histogram method finds.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Flat {
    /// The values at each β of the settings, averaged over the samples.
    pub points: Vec<Point>,
    /// The density of states of the first sample, which gives its values at any other β too.
    pub spectrum: Spectrum,
    /// The levels of each sample. They have no average, since samples differ in their energies.
    pub densities_of_states: Vec<Vec<Level>>,
    /// The width of the energy bins, or `None` if each level has its own. Among samples it is the largest.
    pub bin_width: Option<f64>,
    /// The sweeps of each walker, from the search for the levels on, in all samples together.
    pub sweeps: u64,
    /// How often a walker crossed its window and came back while measuring, in all walkers together.
    pub round_trips: u64,
    /// The spin updates that all walkers attempted together.
    pub updates: u128,
    /// A digest of the final spins.
    pub state_hash: u64,
    /// The back end that ran it.
    #[serde(skip)]
    pub backend: Backend,
    /// The GPU's name, or the CPU's instruction set and threads.
    #[serde(skip)]
    pub hardware: String,
    /// What its user should know about the run.
    #[serde(skip)]
    pub notes: Vec<String>,
}

/// How far a flat-histogram method has got. A callback is shown this a few times a second.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Stage {
    /// What it is doing, in a word or two.
    pub name: &'static str,
    /// The sweeps of each walker in this stage so far.
    pub done: u64,
    /// The sweeps that the stage will take, if that is known.
    pub total: Option<u64>,
}

/// Stopping early is an error, because a density of states that has not converged is of no use.
type Watch<'a> = &'a mut dyn FnMut(Stage) -> ControlFlow<()>;

/// What both methods can be told about the energies.
#[derive(Clone, Debug)]
struct Energies {
    windows: usize,
    bin_width: Option<f64>,
    range: Option<RangeInclusive<f64>>,
    most_sweeps: Option<u64>,
}

impl Default for Energies {
    fn default() -> Self {
        Self { windows: 1, bin_width: None, range: None, most_sweeps: None }
    }
}

impl Energies {
    /// Adds those that a resumed run must keep. The limit on the sweeps may be raised.
    fn recorded(&self, settings: Settings) -> Settings {
        let range = self.range.as_ref().map(|range| format!("{}:{}", range.start(), range.end()));
        settings.with("windows", self.windows).with_any("bin-width", self.bin_width).with_any("energy-range", range)
    }

    fn check(&self) -> Result<()> {
        if self.windows == 0 {
            return Err(Error::invalid("windows", "there must be at least 1"));
        }
        if let Some(width) = self.bin_width.filter(|width| !(width.is_finite() && *width > 0.0)) {
            return Err(Error::invalid("bin-width", format!("{width} is not a finite number above 0")));
        }
        if let Some(range) =
            self.range.as_ref().filter(|range| range.start().partial_cmp(range.end()).is_none_or(|order| order.is_ge()))
        {
            return Err(Error::invalid("energy-range", format!("{} is not below {}", range.start(), range.end())));
        }
        Ok(())
    }
}

/// The setters of [`Energies`], for a struct that has them as `energies`.
macro_rules! energy_setters {
    () => {
        /// Overlapping windows that the energies are shared among, with replica exchange between them. The default is 1.
        pub fn windows(mut self, windows: usize) -> Self {
            self.energies.windows = windows;
            self
        }

        /// The width of the bins of the total energy. By default each level has its own if the levels are evenly
        /// spaced, and else the width is small against the fluctuations at the largest β.
        pub fn bin_width(mut self, width: f64) -> Self {
            self.energies.bin_width = Some(width);
            self
        }

        /// The total energies to cover. The default is all evenly spaced levels, and else the energies that matter from
        /// β = 0 to the largest β.
        pub fn energy_range(mut self, range: std::ops::RangeInclusive<f64>) -> Self {
            self.energies.range = Some(range);
            self
        }

        /// The sweeps of each walker after which the search for the weights gives up. The default grows with the number
        /// of levels, and is far more than a run that converges takes.
        pub fn most_sweeps(mut self, sweeps: u64) -> Self {
            self.energies.most_sweeps = Some(sweeps);
            self
        }
    };
}

use energy_setters;
