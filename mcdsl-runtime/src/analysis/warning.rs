//! Reasons to distrust a result, in words.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A reason to distrust a result. It prints as a sentence that says what to do.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Warning {
    /// The run spans too few autocorrelation times.
    #[non_exhaustive]
    TooShort {
        /// The name of the observable that shows it.
        observable: String,
        /// Its autocorrelation time in sweeps. So short a run tends to underestimate it.
        tau: f64,
    },
    /// The start of the run differs from its second half, so the system had not reached equilibrium.
    #[non_exhaustive]
    Drift {
        /// The name of the observable that shows it.
        observable: String,
    },
    /// Replicas of one system differ by more than their own fluctuations explain.
    #[non_exhaustive]
    ReplicasDisagree {
        /// The name of the observable that shows it.
        observable: String,
    },
    /// An annealed population descends from too few replicas.
    #[non_exhaustive]
    FewFamilies {
        /// How many families of equal size would be as diverse, in the worst sample.
        families: f64,
    },
    /// Neither the energy nor the magnetization changed during the run.
    Frozen,
    /// Energies that matter at this β lie beyond those that were sampled.
    OutOfRange,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooShort { observable, tau } => write!(
                f,
                "the run is too short for reliable results: `{observable}` has an autocorrelation time of {tau:.1} \
                 sweeps or more. Run at least {:.0} sweeps, or use an update that decorrelates faster",
                (tau * 10.0).ceil() * 100.0
            ),
            Self::Drift { observable } => write!(
                f,
                "`{observable}` drifts during the run, so the system was not in equilibrium. Use a longer warm-up"
            ),
            Self::ReplicasDisagree { observable } => write!(
                f,
                "the replicas disagree about `{observable}`, so they may be stuck in different states. Run longer, or \
                 use parallel tempering or a cluster update"
            ),
            Self::FewFamilies { families } => write!(
                f,
                "the families of the population are down to {families:.0} in effect, so the values may be biased and \
                 their errors too small. Use a larger population, shorter steps or more sweeps"
            ),
            Self::OutOfRange => f.write_str(
                "energies that matter here lie beyond those that were sampled, so these values are wrong. Widen the \
                 energy range",
            ),
            Self::Frozen => f.write_str(
                "the energy and the magnetization never changed, so the error bars say nothing. Unless this is the \
                 ground state, run longer or use another update",
            ),
        }
    }
}
