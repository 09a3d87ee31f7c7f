//! Multi-histogram reweighting. `docs/reweighting.md` describes the method.

mod histograms;
mod pool;

use std::mem::discriminant;
use std::ops::RangeInclusive;

use crate::analysis::{Averages, Moments, Point, Warning};
use crate::error::{Error, Result};
use crate::simulation::Simulation;
use crate::spectrum::Spectrum;

pub(crate) use histograms::Histograms;

/// Joining takes a time that grows as the cube of the number of β values.
pub(crate) const MOST_BETAS: usize = 1000;

/// The measurements at all β of a run, joined so that they give the values at any β between them.
///
/// [`Simulation::reweighting`] and [`Annealed::reweighting`](crate::Annealed::reweighting) make one.
#[derive(Clone, Debug)]
pub struct Reweighting {
    /// For each sample.
    spectra: Vec<Spectrum>,
    range: RangeInclusive<f64>,
    sites: f64,
    /// ln Z per site at β = 0, if that was simulated.
    log_states: Option<f64>,
    names: Vec<&'static str>,
    bundle: usize,
    measurements: u64,
    /// Those of the simulated points, by rising β.
    warnings: Vec<(f64, Vec<Warning>)>,
}

impl Reweighting {
    pub(crate) fn new(simulation: &Simulation, mut all: Vec<&Histograms>, points: &[Point]) -> Result<Self> {
        if all.is_empty() || all[0].measurements == 0 {
            let message = "there are no histograms; set `Builder::histograms`, and measure first";
            return Err(Error::invalid("reweight", message));
        }
        if all.len() > MOST_BETAS {
            let message = format!("it joins the histograms of {MOST_BETAS} β values at most, and this run has more");
            return Err(Error::invalid("reweight", message));
        }
        all.sort_by(|a, b| a.beta.total_cmp(&b.beta));
        let (system, description) = (&simulation.system, simulation.model().description);
        let log_states = (all[0].beta == 0.0).then(|| description.spin.log_states());
        let mut warnings: Vec<_> = points.iter().map(|point| (point.beta, point.warnings.clone())).collect();
        warnings.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(Self {
            spectra: (0..system.samples).map(|sample| pool::spectrum(system, &all, sample)).collect::<Result<_>>()?,
            range: all[0].beta..=all[all.len() - 1].beta,
            sites: simulation.sites() as f64,
            log_states,
            names: description.observable_names().into_iter().chain(log_states.map(|_| "log_z")).collect(),
            bundle: simulation.schedule.layout.copies.bundle(),
            measurements: all.iter().map(|histograms| histograms.measurements).sum(),
            warnings,
        })
    }

    /// From the lowest β that was simulated to the highest.
    pub fn range(&self) -> RangeInclusive<f64> {
        self.range.clone()
    }

    /// The values at a β in the [`range`](Self::range), with the warnings of the simulated points on either side.
    ///
    /// If the range begins at 0, the last observable is `log_z`, which is ln Z / N.
    pub fn at(&self, beta: f64) -> Result<Point> {
        if !self.range.contains(&beta) {
            let (low, high) = self.range().into_inner();
            return Err(Error::invalid(
                "reweight",
                format!("β = {beta} is outside the simulated range, {low} to {high}"),
            ));
        }
        let averages = Averages { beta, sites: self.sites, names: &self.names, measurements: self.measurements };
        let moments: Vec<Moments> = self.spectra.iter().flat_map(|spectrum| self.moments(spectrum, beta)).collect();
        let mut point = match self.spectra.len() {
            1 => averages.over_blocks(&moments[0], &moments[1..]),
            _ => averages.over_samples(&moments, self.bundle),
        };
        let below = self.warnings.iter().rfind(|(simulated, _)| *simulated <= beta);
        let above = self.warnings.iter().find(|(simulated, _)| *simulated >= beta);
        for warning in below.into_iter().chain(above).flat_map(|(_, warnings)| warnings) {
            if point.warnings.iter().all(|known| discriminant(known) != discriminant(warning)) {
                point.warnings.push(warning.clone());
            }
        }
        Ok(point)
    }

    /// From all blocks, and then from all but one each. Several samples have no blocks.
    fn moments(&self, spectrum: &Spectrum, beta: f64) -> Vec<Moments> {
        let with_log_z = |((mut moments, log_z), (_, at_zero)): ((Moments, f64), (Moments, f64))| {
            moments.observables.extend(self.log_states.map(|log_states| log_states + (log_z - at_zero)));
            moments
        };
        spectrum.all_moments(beta).zip(spectrum.all_moments(0.0)).map(with_log_z).collect()
    }
}
