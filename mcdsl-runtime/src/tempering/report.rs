//! What users learn about the exchanges.

use serde::{Deserialize, Serialize};

use super::history::is_level;
use super::{Counts, Ladders, TimeBin};
use crate::analysis::Estimate;
use crate::layout::Copies;

/// A pair that accepts fewer of its swaps than this cuts the ladder in two.
const LEAST_ACCEPTANCE: f64 = 0.02;

/// How well parallel tempering works, from [`Simulation::tempering`](crate::Simulation::tempering).
///
/// Swaps and round trips count from the start of the latest call that measured, or the latest change of β.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Tempering {
    /// For each pair of neighbours in β, the hottest first.
    pub pairs: Vec<Exchanges>,
    /// How often a configuration came back to the smallest β from the largest, in all samples and replicas.
    pub round_trips: u64,
    /// The sweeps of all copies together for each round trip, if there was one.
    pub round_trip_time: Option<f64>,
    /// For each sample of the disorder.
    pub samples: Vec<TemperedSample>,
    /// The largest β over logarithmic time, the earliest first. The last bin is about the second half of all sweeps.
    pub time_bins: Vec<TimeBin>,
    /// Whether the last three time bins agree within four standard errors. It takes 128 exchanges to tell.
    pub equilibrated: Option<bool>,
    /// Reasons to distrust the run, as sentences that say what to do.
    pub warnings: Vec<String>,
}

/// The swaps between two neighbours in β, in all samples and replicas.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Exchanges {
    /// The smaller β and the larger.
    pub betas: [f64; 2],
    /// How many swaps were proposed.
    pub attempts: u64,
    /// The fraction of them that was accepted, if there were any.
    pub acceptance: Option<f64>,
}

/// What parallel tempering found in one sample of the disorder.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TemperedSample {
    /// Those of all its replicas.
    pub round_trips: u64,
    /// The sweeps of its copies together for each round trip, if there was one.
    pub round_trip_time: Option<f64>,
    /// The lowest energy per site at any exchange, warm-up included.
    /// [`Simulation::lowest_configuration`](crate::Simulation::lowest_configuration) gives its spins.
    pub lowest_energy: Option<f64>,
}

impl Ladders {
    pub fn report(&self, betas: &[f64], copies: Copies, sites: usize) -> Tempering {
        let Counts { exchanges, attempted, accepted, round_trips } = &self.counts;
        let pair = |(rung, indices): (usize, &[usize])| Exchanges {
            betas: [betas[indices[0]], betas[indices[1]]],
            attempts: attempted[rung],
            acceptance: (attempted[rung] > 0).then(|| accepted[rung] as f64 / attempted[rung] as f64),
        };
        // The mean length of the finished trips would miss the long ones.
        let sweeps = (exchanges * self.every) as f64;
        let time = |trips: u64, copies: usize| (trips > 0).then(|| sweeps * copies as f64 / trips as f64);
        let sample = |(sample, trips): (usize, &[u64])| TemperedSample {
            round_trips: trips.iter().sum(),
            round_trip_time: time(trips.iter().sum(), copies.betas * copies.replicas),
            lowest_energy: self.lowest.energy(sample).map(|energy| energy / sites as f64),
        };
        let time_bins = self.history.bins(self.every, copies.paired);
        let report = Tempering {
            pairs: self.rungs.windows(2).enumerate().map(pair).collect(),
            round_trips: round_trips.iter().sum(),
            round_trip_time: time(round_trips.iter().sum(), copies.count()),
            samples: round_trips.chunks(copies.replicas).enumerate().map(sample).collect(),
            equilibrated: is_level(&time_bins),
            time_bins,
            warnings: Vec::new(),
        };
        Tempering { warnings: report.findings(), ..report }
    }
}

impl Tempering {
    fn findings(&self) -> Vec<String> {
        if self.pairs.iter().any(|pair| pair.attempts == 0) {
            return vec!["some temperatures never tried an exchange. Run longer, or exchange more often".to_owned()];
        }
        let rates = self.pairs.iter().filter_map(|pair| Some((pair.acceptance?, pair.betas.map(Estimate::exact))));
        let worst = rates.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|(rate, _)| *rate < LEAST_ACCEPTANCE);
        let gap = worst.map(|(rate, [hot, cold])| {
            format!(
                "only {:.1}% of the swaps between beta {hot} and {cold} were accepted. Add temperatures there, or \
                 tune the ladder",
                100.0 * rate
            )
        });
        let (stuck, all) = (self.samples.iter().filter(|sample| sample.round_trips == 0).count(), self.samples.len());
        let place = if all > 1 { format!(" in {stuck} of {all} samples") } else { String::new() };
        let stuck = (stuck > 0).then(|| {
            format!("no configuration made a round trip{place}, so low temperatures may be stuck. Run longer")
        });
        let drift = (self.equilibrated == Some(false)).then(|| {
            "the last three time bins disagree at the lowest temperature, so equilibrium is not shown. Run longer"
                .to_owned()
        });
        [gap, stuck, drift].into_iter().flatten().collect()
    }
}
