//! Means, variances and moment ratios of a column, for one sample or averaged over many.

use std::ops::Range;

use super::Estimate;
use super::LEAST_BLOCKS;
use super::jackknife::{Bin, jackknife};
use super::series::{Noise, Series};
use super::table::Table;

/// Fewer measurements than this say nothing about the autocorrelation time.
const MIN_MEASUREMENTS_FOR_TAU: u64 = 8;

/// One column of a table, over a range of samples.
///
/// Errors come from the time series when there is one sample. Otherwise they come from the scatter between samples,
/// which includes the thermal noise of each.
#[derive(Clone)]
pub(super) struct Column<'a> {
    pub table: &'a Table,
    pub samples: Range<usize>,
    pub index: usize,
}

impl Column<'_> {
    /// `[<x>]`, with its autocorrelation time in measurements.
    pub fn mean(&self) -> Estimate {
        if let Some(series) = self.only_series() {
            let found = jackknife(&series.bins, Bin::mean);
            let error = found.error.filter(|_| series.bins.len() >= LEAST_BLOCKS);
            return Estimate { mean: series.origin + found.value, error, tau: error.and(self.tau(series.noise())) };
        }
        let mut noise = Noise::default();
        let average = self.average(self.series().map(|series| {
            noise.add(series.noise());
            series.origin + series.total().mean()
        }));
        Estimate { tau: self.tau(noise), ..average }
    }

    /// `[<x²> - <x>²]`, without the bias of a short series, which no number of samples would average away.
    pub fn variance(&self) -> Estimate {
        let of_sample = |series: Series| {
            let found = jackknife(&series.bins, Bin::variance);
            let error = found.error.filter(|_| series.bins.len() >= LEAST_BLOCKS);
            Estimate { mean: found.value + found.correction, error, tau: None }
        };
        match self.only_series() {
            Some(series) => of_sample(series),
            None => self.average(self.series().map(|series| of_sample(series).mean)),
        }
    }

    /// `[<x²>] / [<x>]²`
    pub fn moment_ratio(&self) -> Estimate {
        let (bins, origin) = match self.only_series() {
            Some(series) => (series.bins, series.origin),
            None => {
                let moments = |series: Series| {
                    let total = series.total();
                    let mean = series.origin + total.mean();
                    Bin { count: 1.0, sum: mean, squares: total.variance() + mean * mean }
                };
                (self.series().map(moments).collect(), 0.0)
            }
        };
        self.estimate(&bins, |bin| 1.0 + bin.variance() / (origin + bin.mean()).powi(2))
    }

    /// `[<x>] / [<y>]`, where y is another column of the table.
    pub fn ratio_to(&self, other: usize) -> Estimate {
        self.joined_with(other, |x, y| x / y)
    }

    /// A function of `[<x>]` and `[<y>]`, where y is another column of the table.
    pub fn joined_with(&self, other: usize, function: impl Fn(f64, f64) -> f64) -> Estimate {
        let other = Self { index: other, ..self.clone() };
        // A bin's second sum is that of y here, so that the jackknife leaves out both together.
        let bins: Vec<Bin> = match self.only_series().zip(other.only_series()) {
            Some((x, y)) => {
                let spans = x.spans.min(y.spans);
                let [x, y] = [self, &other].map(|of| Series::with_spans(of.table, of.samples.start, of.index, spans));
                let both = |(a, b): (&Bin, &Bin)| Bin {
                    count: a.count,
                    sum: a.sum + a.count * x.origin,
                    squares: b.sum + b.count * y.origin,
                };
                x.bins.iter().zip(&y.bins).map(both).collect()
            }
            None => {
                let mean = |series: Series| series.origin + series.total().mean();
                let both = |(x, y)| Bin { count: 1.0, sum: mean(x), squares: mean(y) };
                self.series().zip(other.series()).map(both).collect()
            }
        };
        self.estimate(&bins, |bin| function(bin.sum / bin.count, bin.squares / bin.count))
    }

    /// A function of averages, from the bins of one sample or from a bin for each.
    fn estimate(&self, bins: &[Bin], function: impl Fn(Bin) -> f64) -> Estimate {
        let found = jackknife(bins, &function);
        // With few bins the correction adds more noise than it removes bias.
        let enough = bins.len() >= LEAST_BLOCKS;
        let mean = if enough { found.value + found.correction } else { found.value };
        let error = if self.samples.len() > 1 {
            self.bundled(found.error, bins, function)
        } else {
            found.error.filter(|_| enough)
        };
        Estimate { mean, error, tau: None }
    }

    /// The mean and standard error of a value for each sample.
    fn average(&self, values: impl Iterator<Item = f64>) -> Estimate {
        let mut origin = None;
        let bins: Vec<Bin> = values.map(|value| Bin::of(value - *origin.get_or_insert(value))).collect();
        let total = Bin::merged(bins.iter().copied());
        let error = Some((total.variance() / (total.count - 1.0)).sqrt()).filter(|error| error.is_finite());
        Estimate { mean: origin.unwrap_or(0.0) + total.mean(), error: self.bundled(error, &bins, Bin::mean), tau: None }
    }

    /// Raises the error from single samples to that from whole bundles, which is rougher but sees their shared noise.
    fn bundled(&self, error: Option<f64>, samples: &[Bin], function: impl Fn(Bin) -> f64) -> Option<f64> {
        if self.table.bundle == 1 {
            return error;
        }
        let bundles: Vec<Bin> =
            samples.chunks(self.table.bundle).map(|bins| Bin::merged(bins.iter().copied())).collect();
        Some(error?.max(jackknife(&bundles, function).error.unwrap_or(0.0)))
    }

    /// The series of the sample, if there is just one.
    pub fn only_series(&self) -> Option<Series> {
        if self.samples.len() == 1 { self.series().next() } else { None }
    }

    fn series(&self) -> impl Iterator<Item = Series> {
        self.samples.clone().map(|sample| Series::independent(self.table, sample, self.index))
    }

    fn tau(&self, noise: Noise) -> Option<f64> {
        noise.tau().filter(|_| self.table.measurements() >= MIN_MEASUREMENTS_FOR_TAU)
    }
}
