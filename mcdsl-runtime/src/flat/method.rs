//! What the two methods have in common: they go in short steps, between any two of which a run can be saved.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::survey::{Survey, Surveying};
use super::walkers::Walkers;
use super::{Energies, Stage};
use crate::builder::Builder;
use crate::checkpoint::Settings;
use crate::error::Result;
use crate::spectrum::Spectrum;

pub(super) trait Method {
    const NAME: &str;
    /// All that it keeps from one step to the next.
    type State: Serialize + DeserializeOwned;

    fn energies(&self) -> &Energies;

    /// The walkers of each window.
    fn chains(&self) -> usize;

    /// Adds the settings of its own that a resumed run must keep.
    fn recorded(&self, settings: Settings, samples: usize) -> Settings;

    /// Refuses what would otherwise be found out only after the weights.
    fn check(&self, _walkers: &Walkers) -> Result<()> {
        Ok(())
    }

    fn begin(&self, walkers: &Walkers, survey: &Survey) -> Self::State;

    /// Makes at most one job. It gives `None` when only [`finish`](Self::finish) is left.
    fn step(&self, walkers: &mut Walkers, survey: &Survey, state: &mut Self::State) -> Result<Option<Stage>>;

    /// The results, and the round trips.
    fn finish(&self, walkers: &mut Walkers, survey: &Survey, state: Self::State) -> Result<(Spectrum, u64)>;
}

/// How far one sample has got.
#[derive(Serialize, Deserialize)]
pub(super) enum Course<S> {
    Surveying(Surveying),
    Sampling(Survey, S),
}

impl<S> Course<S> {
    /// `None` when only the method's `finish` is left.
    pub fn step(&mut self, method: &impl Method<State = S>, walkers: &mut Walkers) -> Result<Option<Stage>> {
        match self {
            Self::Sampling(survey, state) => method.step(walkers, survey, state),
            Self::Surveying(surveying) => match surveying.step(walkers, method.energies())? {
                Some(stage) => Ok(Some(stage)),
                None => {
                    let survey = surveying.survey.clone();
                    let state = method.begin(walkers, &survey);
                    *self = Self::Sampling(survey, state);
                    self.step(method, walkers)
                }
            },
        }
    }
}

impl Builder {
    /// The largest β that results are wanted for.
    pub(super) fn coldest(&self) -> f64 {
        self.betas.iter().copied().fold(0.0, f64::max)
    }
}
