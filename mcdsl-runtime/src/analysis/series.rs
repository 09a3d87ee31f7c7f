//! Cuts the history of one column of one sample into bins that are close to independent.

use super::LEAST_BLOCKS;
use super::jackknife::{Bin, jackknife};
use super::table::Table;

/// The number of bins to aim for, which fixes an error bar to about 9%.
const BINS: usize = 64;
/// Bins are made longer until they span this many autocorrelation times.
const TAUS_PER_BIN: f64 = 12.0;
/// Bins are also made longer while neighbours are correlated by this many standard deviations.
const CORRELATION_SIGMAS: f64 = 2.0;

/// One column of one sample, as a bin for each group of copies and span of time.
pub(super) struct Series {
    /// By group, then by span. They hold deviations from `origin`.
    pub bins: Vec<Bin>,
    pub spans: usize,
    pub origin: f64,
}

impl Series {
    /// Cuts time into this many spans, which the table must be able to resolve.
    pub fn with_spans(table: &Table, sample: usize, column: usize, spans: usize) -> Self {
        let bins = (0..table.groups())
            .flat_map(|group| (0..spans).map(move |span| table.bin(sample, group, column, table.span(span, spans))))
            .collect();
        Self { bins, spans, origin: table.origin(sample, column) }
    }

    /// Cuts time no finer than is needed for `BINS` bins, and coarser where the data are correlated.
    pub fn independent(table: &Table, sample: usize, column: usize) -> Self {
        let mut spans = BINS.div_ceil(table.groups()).min(table.max_spans());
        loop {
            let series = Self::with_spans(table, sample, column, spans);
            let fewer = spans.div_ceil(2);
            if fewer == spans || fewer * table.groups() < LEAST_BLOCKS {
                return series;
            }
            let span_length = table.measurements() as f64 / spans as f64;
            let too_short = series.noise().tau().is_some_and(|tau| span_length < TAUS_PER_BIN * tau);
            if !too_short && !series.neighbours_are_correlated() {
                return series;
            }
            spans = fewer;
        }
    }

    pub fn total(&self) -> Bin {
        Bin::merged(self.bins.iter().copied())
    }

    pub fn noise(&self) -> Noise {
        let error = jackknife(&self.bins, Bin::mean).error.unwrap_or(f64::NAN);
        let total = self.total();
        // The scatter about the measured mean falls short of the true variance by the variance of that mean.
        Noise { long_run: total.count * error * error, single: total.variance() + error * error }
    }

    /// This finds a slow mode whose amplitude is too small to make the autocorrelation time long.
    fn neighbours_are_correlated(&self) -> bool {
        let mean = self.total().mean();
        let deviation = |bin: &Bin| (bin.mean() - mean) * bin.count.sqrt();
        let variance = self.bins.iter().map(|bin| deviation(bin).powi(2)).sum::<f64>() / self.bins.len() as f64;
        let pairs = self.bins.chunks(self.spans).flat_map(|group| group.windows(2));
        let products = Bin::merged(pairs.map(|pair| Bin::of(deviation(&pair[0]) * deviation(&pair[1]))));
        products.sum > CORRELATION_SIGMAS * variance * products.count.sqrt()
    }
}

/// The two variances whose ratio gives the autocorrelation time. Sums of them pool several samples.
#[derive(Clone, Copy, Default)]
pub(super) struct Noise {
    /// The variance of the mean, times the number of values.
    long_run: f64,
    /// The variance of a single value.
    single: f64,
}

impl Noise {
    pub fn add(&mut self, other: Self) {
        self.long_run += other.long_run;
        self.single += other.single;
    }

    /// The integrated autocorrelation time in measurements, unless the values are constant.
    pub fn tau(self) -> Option<f64> {
        Some(self.long_run / (2.0 * self.single)).filter(|tau| tau.is_finite())
    }
}
