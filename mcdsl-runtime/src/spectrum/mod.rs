//! A density of states with the averages at each energy, from which the values at any β follow.

mod join;
mod sums;

use serde::{Deserialize, Serialize};

use crate::analysis::{Estimate, Moments, Point, Warning, exact_point, jackknife_error};
use crate::builder::check_betas;
use crate::error::Result;
use crate::system::System;

use sums::Means;

pub(crate) use join::{join, log_sum};
pub(crate) use sums::Bin;

/// With more of the probability than this at an edge, energies beyond it matter.
const MOST_AT_EDGE: f64 = 1e-4;
/// The correction for the spread of energies in a bin holds up to this many standard deviations.
const MOST_TILT: f64 = 1.5;

/// An estimate of the density of states, with the mean of each observable at each energy.
///
/// Errors are those of a jackknife over independent blocks of the run. Its serialised form serves checkpoints, and
/// is no format to read or to keep: store its [`levels`](Self::levels) or its points.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Spectrum {
    sites: f64,
    names: Vec<String>,
    /// The reference energy and the β of each bin.
    bins: Vec<(f64, f64)>,
    /// From all blocks, and then from all but one each.
    estimates: Vec<Vec<Row>>,
    /// Whether there are states below the first bin, and above the last.
    is_cut: [bool; 2],
    is_normalised: bool,
    measurements: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Row {
    log_g: f64,
    means: Means,
}

/// The states of one energy, or of one bin of energies.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Level {
    /// The total energy, or the middle of the bin. Energies that differ only by rounding count as one.
    pub energy: f64,
    /// The natural logarithm of the number of states, or of their share of all for continuous spins.
    pub log_g: f64,
    /// The standard error of `log_g`, or `None` when there are too few independent blocks to tell.
    pub error: Option<f64>,
}

impl Spectrum {
    /// `log_g` gives ln g of each bin, up to a constant, from all blocks or from all but one. The bins are sorted by
    /// energy, and one without measurements takes the observables of the nearest that has some. If some block cannot be
    /// left out, there are values but no errors.
    pub(crate) fn new(
        system: &System,
        bins: &[Bin],
        blocks: usize,
        is_cut: [bool; 2],
        mut log_g: impl FnMut(Option<usize>) -> Result<Vec<f64>>,
    ) -> Result<Self> {
        let (description, sites) = (system.model.description, system.geometry.sites() as f64);
        let (names, log_states) = (description.observable_names(), sites * description.spin.log_states());
        let measured: Vec<Option<Means>> = bins.iter().map(|bin| bin.means(None)).collect();
        let stand_in = |index: usize| {
            let around = (0..bins.len()).flat_map(|distance| [index.wrapping_sub(distance), index + distance]);
            let nearest = around.filter_map(|other| measured.get(other)?.as_ref()).next();
            let values = nearest.map_or(vec![(f64::NAN, 0.0); 3 + names.len()], |means| means.values.clone());
            measured[index].clone().unwrap_or(Means { energy: bins[index].reference, variance: 0.0, values })
        };
        let mut estimates = Vec::new();
        for without in std::iter::once(None).chain((0..blocks).filter(|_| blocks > 1).map(Some)) {
            let log_g = match log_g(without) {
                Err(_) if without.is_some() => {
                    estimates.truncate(1);
                    break;
                }
                log_g => log_g?,
            };
            let shift = log_states - log_sum(log_g.iter().copied());
            let row = |(index, bin): (usize, &Bin)| Row {
                log_g: log_g[index] + shift,
                means: bin.means(without).unwrap_or_else(|| stand_in(index)),
            };
            estimates.push(bins.iter().enumerate().map(row).collect());
        }
        let measurements = bins.iter().map(|bin| bin.count(None) as u64).sum();
        let bins = bins.iter().map(|bin| (bin.reference, bin.beta)).collect();
        let names = names.into_iter().map(str::to_owned).collect();
        let mut spectrum = Self { sites, names, bins, estimates, is_cut, is_normalised: false, measurements };
        spectrum.is_normalised = !spectrum.reaches_an_edge(0.0);
        Ok(spectrum)
    }

    /// Whether the energies at β = 0 were covered. If not, `log_g` is off by a constant and there is no `log_z`.
    pub fn is_normalised(&self) -> bool {
        self.is_normalised
    }

    /// The levels that were found, lowest first.
    pub fn levels(&self) -> Vec<Level> {
        let level = |(bin, &(energy, _)): (usize, &(f64, f64))| {
            let Estimate { mean, error, .. } = jackknife(self.estimates.iter().map(|rows| rows[bin].log_g));
            mean.is_finite().then_some(Level { energy, log_g: mean, error })
        };
        self.bins.iter().enumerate().filter_map(level).collect()
    }

    /// The canonical probability of each level at this β, with its total energy.
    pub fn distribution(&self, beta: f64) -> Result<Vec<(f64, Estimate)>> {
        check_betas(&[beta])?;
        let chances: Vec<Vec<f64>> = self.estimates.iter().map(|rows| self.weigh(rows, beta).chances).collect();
        let exists = |bin: &usize| self.estimates[0][*bin].log_g.is_finite();
        Ok((0..self.bins.len())
            .filter(exists)
            .map(|bin| (self.bins[bin].0, jackknife(chances.iter().map(|all| all[bin]))))
            .collect())
    }

    /// The canonical values at this β. If it [is normalised](Self::is_normalised), the last of the observables is
    /// `log_z`, which is ln Z / N.
    pub fn at(&self, beta: f64) -> Result<Point> {
        check_betas(&[beta])?;
        let points: Vec<Point> = self.estimates.iter().map(|rows| self.point(rows, beta)).collect();
        let over = |value: &dyn Fn(&Point) -> Estimate| jackknife(points.iter().map(|point| value(point).mean));
        let named = points[0].observables.iter().enumerate();
        Ok(Point {
            energy: over(&|point| point.energy),
            specific_heat: over(&|point| point.specific_heat),
            magnetization: over(&|point| point.magnetization),
            susceptibility: over(&|point| point.susceptibility),
            binder: over(&|point| point.binder),
            observables: named
                .map(|(index, (name, _))| (name.clone(), over(&|point| point.observables[index].1)))
                .collect(),
            measurements: self.measurements,
            warnings: self.reaches_an_edge(beta).then_some(Warning::OutOfRange).into_iter().collect(),
            ..points[0].clone()
        })
    }

    fn reaches_an_edge(&self, beta: f64) -> bool {
        let chances = self.weigh(&self.estimates[0], beta).chances;
        let mut found =
            chances.iter().zip(&self.estimates[0]).filter(|(_, row)| row.log_g.is_finite()).map(|(chance, _)| *chance);
        let edges = [found.clone().next(), found.next_back()];
        edges
            .into_iter()
            .zip(self.is_cut)
            .any(|(chance, is_cut)| is_cut && chance.is_none_or(|chance| chance > MOST_AT_EDGE))
    }

    /// Within a bin, the energy is taken to be Gaussian.
    fn weigh(&self, rows: &[Row], beta: f64) -> Weighed {
        let tilt = |(row, (_, own_beta)): (&Row, &(f64, f64))| {
            let limit = MOST_TILT / row.means.variance.sqrt().max(f64::MIN_POSITIVE.sqrt());
            let tilt = (beta - own_beta).clamp(-limit, limit);
            (
                row.means.energy - tilt * row.means.variance,
                row.log_g - (own_beta + 0.5 * tilt) * (tilt * row.means.variance),
            )
        };
        let (energies, logs): (Vec<f64>, Vec<f64>) = rows.iter().zip(&self.bins).map(tilt).unzip();
        let lowest = energies
            .iter()
            .zip(&logs)
            .filter(|(_, log)| log.is_finite())
            .fold(f64::INFINITY, |lowest, (energy, _)| energy.min(lowest));
        let logs = logs.iter().zip(&energies).map(|(log, energy)| log - beta * (energy - lowest).max(0.0));
        let log_z = log_sum(logs.clone());
        Weighed {
            chances: logs.map(|log| (log - log_z).exp()).collect(),
            energies,
            log_z: log_z / self.sites - beta * (lowest / self.sites),
        }
    }

    /// The averages and ln Z / N from all blocks, and then from all but one each.
    pub(crate) fn all_moments(&self, beta: f64) -> impl Iterator<Item = (Moments, f64)> {
        self.estimates.iter().map(move |rows| self.moments(rows, beta))
    }

    fn moments(&self, rows: &[Row], beta: f64) -> (Moments, f64) {
        let Weighed { chances, energies, log_z } = self.weigh(rows, beta);
        let mean = |value: &dyn Fn(usize) -> f64| -> f64 {
            chances.iter().enumerate().map(|(bin, chance)| chance * value(bin)).sum()
        };
        let column = |column: usize| {
            mean(&|bin| {
                let (Means { energy, values, .. }, tilted) = (&rows[bin].means, energies[bin]);
                values[column].0 + values[column].1 * (tilted - energy)
            })
        };
        let (energy, m) = (mean(&|bin| energies[bin]), column(0));
        let moments = Moments {
            energy: energy / self.sites,
            energy_variance: mean(&|bin| (energies[bin] - energy).powi(2) + rows[bin].means.variance),
            m,
            m_variance: (column(1) - m * m).max(0.0),
            m4: column(2),
            observables: (3..3 + self.names.len()).map(column).collect(),
        };
        (moments, log_z)
    }

    fn point(&self, rows: &[Row], beta: f64) -> Point {
        let (moments, log_z) = self.moments(rows, beta);
        let mut point =
            exact_point(beta, self.sites, &self.names.iter().map(String::as_str).collect::<Vec<_>>(), &moments);
        point.observables.extend(self.is_normalised.then(|| ("log_z".to_owned(), Estimate::exact(log_z))));
        point
    }
}

/// The bins at one β.
struct Weighed {
    chances: Vec<f64>,
    energies: Vec<f64>,
    /// Per site.
    log_z: f64,
}

/// From the value of all blocks, and then those without each.
fn jackknife(mut values: impl ExactSizeIterator<Item = f64> + Clone) -> Estimate {
    Estimate { mean: values.next().unwrap_or(f64::NAN), error: jackknife_error(values), tau: None }
}
