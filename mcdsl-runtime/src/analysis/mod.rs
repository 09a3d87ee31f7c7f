//! Turns time series of measurements into means, error bars and warnings.
//!
//! `table` accumulates sums over long blocks, `series` chooses how to cut them into independent bins, `jackknife`
//! finds errors from the bins, and `diagnostics` looks for reasons to distrust them. `recorder` knows which physical
//! observables to ask for, and `correlations` those that depend on distance. `docs/error-bars.md` describes the method.

mod averages;
mod correlations;
mod crossing;
mod diagnostics;
mod estimate;
mod exact;
mod jackknife;
mod point;
mod recorder;
mod scatter;
mod series;
mod statistic;
mod table;
#[cfg(test)]
mod tests;
mod warning;

pub(crate) use averages::{Averages, LEAST_BLOCKS, block_estimate, jackknife_error};
pub(crate) use correlations::Direction;
pub use correlations::{AxisCorrelations, Correlations};
pub use crossing::Crossing;
pub use estimate::Estimate;
pub(crate) use exact::{Moments, exact_point};
pub use point::Point;
pub(crate) use recorder::{IMPROVED_NAMES, Recorder};
pub(crate) use scatter::Scatter;
pub use warning::Warning;
