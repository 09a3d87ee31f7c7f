//! Collects the measurements at one temperature and turns them into physical observables.

use std::mem::discriminant;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::correlations::{Curves, Direction};
use super::statistic::Column;
use super::table::Table;
use super::{Correlations, Estimate, Point, Warning, diagnostics};
use crate::reweighting::Histograms;

// The places in a row of a replica.
const ENERGY: usize = 0;
const MAGNETIZATION: usize = 1;
const FIRST_NAMED: usize = 2;

// The places in a row of a pair of replicas.
const OVERLAP: usize = 0;
const LINK_OVERLAP: usize = 1;
const PAIR_WIDTH: usize = 2;

/// The means of m² and m⁴ from clusters, and what follows from them.
pub(crate) const IMPROVED_NAMES: [&str; 4] =
    ["improved_m2", "improved_m4", "improved_susceptibility", "improved_binder"];

/// Fewer measurements than this may be equal by chance.
const MIN_MEASUREMENTS_FOR_FROZEN: u64 = 16;

/// The measurements of all samples and replicas at one temperature, in memory that does not grow with the run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Recorder {
    beta: f64,
    sites: f64,
    names: Vec<String>,
    sweeps_between: u64,
    replicas: Table,
    pairs: Option<Table>,
    /// The correlations of the order parameter and then of the overlap, as far as they are measured.
    curves: Vec<Curves>,
    /// The improved estimators of m² and m⁴.
    improved: Option<Table>,
    histograms: Option<Histograms>,
    /// A digest of the first measurement, for as long as all later ones have equalled it.
    unchanged: Option<u64>,
}

impl Recorder {
    /// A recorder for `replicas` independent copies of each of `samples` disorder samples, both at least one.
    ///
    /// `overlaps` asks for the overlap observables, and is ignored for a single replica. `names` are the model's own
    /// observables. `sweeps_between` is the time from one measurement to the next.
    pub(crate) fn new(
        beta: f64,
        sites: f64,
        samples: usize,
        replicas: usize,
        overlaps: bool,
        names: &[&str],
        sweeps_between: u64,
    ) -> Self {
        Self {
            beta,
            sites,
            names: names.iter().map(|&name| name.to_owned()).collect(),
            sweeps_between,
            replicas: Table::new(samples, replicas, FIRST_NAMED + names.len(), MAGNETIZATION),
            pairs: (overlaps && replicas >= 2).then(|| Table::new(samples, replicas / 2, PAIR_WIDTH, OVERLAP)),
            curves: Vec::new(),
            improved: None,
            histograms: None,
            unchanged: None,
        }
    }

    /// Also takes correlations along these axes, through [`record_correlations`](Self::record_correlations).
    pub(crate) fn with_correlations(self, directions: &[Direction]) -> Self {
        let tables = std::iter::once(&self.replicas).chain(&self.pairs);
        Self { curves: tables.map(|table| Curves::new(directions, table.samples(), table.copies())).collect(), ..self }
    }

    /// Also takes improved estimators if they are wanted, through [`record_improved`](Self::record_improved).
    pub(crate) fn with_improved(self, wanted: bool) -> Self {
        Self { improved: wanted.then(|| Table::new(self.replicas.samples(), self.replicas.copies(), 2, 0)), ..self }
    }

    /// Also keeps histograms of the energy, if they are wanted.
    pub(crate) fn with_histograms(self, wanted: bool) -> Self {
        let (samples, replicas) = (self.replicas.samples(), self.replicas.copies());
        let histograms = wanted.then(|| Histograms::new(self.beta, self.sites, samples, replicas, self.names.len()));
        Self { histograms, ..self }
    }

    pub(crate) fn histograms(&self) -> Option<&Histograms> {
        self.histograms.as_ref()
    }

    /// Lets all that it takes so far allow for runs of this many samples that share random numbers.
    pub(crate) fn with_bundles(mut self, samples: usize) -> Self {
        let curves = self.curves.iter_mut().flat_map(Curves::tables).chain(&mut self.improved);
        curves.chain([&mut self.replicas]).chain(&mut self.pairs).for_each(|table| table.bundle = samples);
        self
    }

    /// Lets all that it takes so far allow for an update that couples the two replicas of each pair, if there is one.
    pub(crate) fn with_coupled_pairs(mut self, coupled: bool) -> Self {
        if coupled {
            let curves = self.curves.iter_mut().take(1).flat_map(Curves::tables);
            curves.chain([&mut self.replicas]).chain(&mut self.improved).for_each(Table::join_pairs);
            self.histograms.iter_mut().for_each(Histograms::join_pairs);
        }
        self
    }

    /// The memory that it can grow to.
    pub(crate) fn most_bytes(&self) -> f64 {
        let curves: f64 = self.curves.iter().map(Curves::most_bytes).sum();
        let histograms = self.histograms().map_or(0.0, Histograms::most_bytes);
        let optional: f64 = self.pairs.iter().chain(&self.improved).map(Table::most_bytes).sum();
        self.replicas.most_bytes() + optional + curves + histograms
    }

    /// Adds one measurement of every replica. Both slices list all of one sample before the next.
    ///
    /// `rows` holds the energy, |m| and the named observables of each replica, all per site. `overlaps` holds the spin
    /// overlap and the link overlap of each of `replicas / 2` disjoint pairs, and is ignored unless asked for.
    ///
    /// # Panics
    ///
    /// If a slice has the wrong length.
    pub(crate) fn record(&mut self, rows: &[f64], overlaps: &[f64]) {
        if self.replicas.measurements() == 0 {
            self.unchanged = Some(self.digest(rows));
        } else if self.unchanged.is_some_and(|first| first != self.digest(rows)) {
            self.unchanged = None;
        }
        self.replicas.record(rows);
        if let Some(histograms) = &mut self.histograms {
            histograms.record(rows);
        }
        if let Some(pairs) = &mut self.pairs {
            pairs.record(overlaps);
        }
    }

    /// Adds the correlations of every replica and of every pair, which are ordered as for [`record`](Self::record).
    pub(crate) fn record_correlations(&mut self, rows: &[f64], overlaps: &[f64]) {
        self.curves.iter_mut().zip([rows, overlaps]).for_each(|(curves, rows)| curves.record(rows));
    }

    /// Adds the estimates of m² and m⁴ of every replica, in the order of [`record`](Self::record).
    pub(crate) fn record_improved(&mut self, rows: &[f64]) {
        self.improved.iter_mut().for_each(|table| table.record(rows));
    }

    /// The results so far, averaged over the samples.
    pub(crate) fn point(&self) -> Point {
        self.point_of(0..self.replicas.samples())
    }

    /// The results so far of each sample by itself.
    pub(crate) fn samples(&self) -> Vec<Point> {
        (0..self.replicas.samples()).map(|sample| self.point_of(sample..sample + 1)).collect()
    }

    /// A digest of the energies and magnetizations. Checkpoints hold it, so it cannot use the unstable `std` hasher.
    fn digest(&self, rows: &[f64]) -> u64 {
        let values = rows.chunks_exact(self.replicas.width()).flat_map(|row| &row[..FIRST_NAMED]);
        values.fold(0, |digest: u64, value| {
            (digest ^ value.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
        })
    }

    fn point_of(&self, samples: Range<usize>) -> Point {
        let column = |table, index| Column { table, samples: samples.clone(), index };
        let mut warnings = Vec::new();
        let mut mean = |name: &str, column: Column| self.checked_mean(name, &column, &mut warnings);

        let replicas = &self.replicas;
        let energy = mean("energy", column(replicas, ENERGY));
        let magnetization = mean("magnetization", column(replicas, MAGNETIZATION));
        let energy_variance = column(replicas, ENERGY).variance();
        let m_variance = column(replicas, MAGNETIZATION).variance();
        let m_ratio = column(replicas, replicas.square_column()).moment_ratio();

        let mut observables = Vec::new();
        if let Some(pairs) = &self.pairs {
            let squares = column(pairs, pairs.square_column());
            let binder = linear(1.5, -0.5, squares.moment_ratio());
            observables.push(("overlap_squared".to_owned(), mean("overlap_squared", squares)));
            observables.push(("overlap_binder".to_owned(), binder));
            observables.push(("link_overlap".to_owned(), mean("link_overlap", column(pairs, LINK_OVERLAP))));
        }
        for (curves, name) in self.curves.iter().zip(["correlation_length", "overlap_correlation_length"]) {
            observables.push((name.to_owned(), curves.length(&samples)));
        }
        if let Some(table) = &self.improved {
            let [second, fourth] = [0, 1].map(|index| mean(IMPROVED_NAMES[index], column(table, index)));
            let binder = column(table, 1).joined_with(0, |fourth, second| 1.0 - fourth / (3.0 * second * second));
            let values = [second, fourth, linear(0.0, self.beta * self.sites, second), binder];
            observables.extend(IMPROVED_NAMES.map(str::to_owned).into_iter().zip(values));
        }
        for (index, name) in (FIRST_NAMED..).zip(&self.names) {
            observables.push((name.clone(), mean(name, column(replicas, index))));
        }

        let mut axes = self.curves.iter().map(|curves| curves.axes(&samples, self.sweeps_between));
        let correlations =
            axes.next().map(|first| Correlations { axes: first, overlap_axes: axes.next().unwrap_or_default() });

        let frozen = self.unchanged.is_some() || (energy_variance.mean == 0.0 && m_variance.mean == 0.0);
        if frozen && replicas.measurements() >= MIN_MEASUREMENTS_FOR_FROZEN {
            warnings = vec![Warning::Frozen];
        }
        Point {
            beta: self.beta,
            energy,
            specific_heat: linear(0.0, self.beta, linear(0.0, self.beta * self.sites, energy_variance)),
            magnetization,
            susceptibility: linear(0.0, self.beta * self.sites, m_variance),
            binder: linear(1.0, -1.0 / 3.0, m_ratio),
            observables,
            correlations,
            measurements: replicas.measurements(),
            warnings,
        }
    }

    /// The mean of a column, adding each kind of warning that it earns and that is not yet there.
    fn checked_mean(&self, name: &str, column: &Column, warnings: &mut Vec<Warning>) -> Estimate {
        let mut warn = |warning: Warning| {
            if warnings.iter().all(|known| discriminant(known) != discriminant(&warning)) {
                warnings.push(warning);
            }
        };
        let mean = column.mean();
        let in_sweeps = |tau: f64| tau * self.sweeps_between as f64;
        if diagnostics::drifts(column) {
            warn(Warning::Drift { observable: name.to_owned() });
        }
        if diagnostics::replicas_disagree(column) {
            warn(Warning::ReplicasDisagree { observable: name.to_owned() });
        }
        if let Some(tau) = mean.tau.filter(|&tau| diagnostics::too_short(column, tau)) {
            warn(Warning::TooShort { observable: name.to_owned(), tau: in_sweeps(tau) });
        }
        Estimate { tau: mean.tau.map(in_sweeps), ..mean }
    }
}

/// `offset + factor * x`
fn linear(offset: f64, factor: f64, x: Estimate) -> Estimate {
    Estimate { mean: offset + factor * x.mean, error: x.error.map(|error| factor.abs() * error), tau: x.tau }
}
