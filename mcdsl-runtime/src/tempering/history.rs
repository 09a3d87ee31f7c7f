//! The coldest rung over logarithmic time, which shows whether it has reached equilibrium.

use serde::{Deserialize, Serialize};

use crate::analysis::Estimate;

/// Spans for each doubling of the time. So any run of this many covers a factor of two.
const SPANS: usize = 16;
/// The last bins, which must agree.
const COMPARED: usize = 3;
/// A difference of this many standard errors is a disagreement.
const SIGMAS: f64 = 4.0;
/// Smaller relative differences may be rounding.
const ROUNDING: f64 = 1e-9;

/// Averages at the largest β over a stretch of time that is as long as all before it.
///
/// The errors are those of the thermal noise. They leave out the spread between samples, which all bins share.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TimeBin {
    /// The sweeps before it, warm-up included.
    pub start: u64,
    /// The sweeps at its end.
    pub end: u64,
    /// The energy per site.
    pub energy: Estimate,
    /// The squared overlap, with disorder and at least two replicas.
    pub overlap_squared: Option<Estimate>,
}

/// Times count exchanges.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct History {
    /// The time at which it began.
    origin: u64,
    spans: Vec<Span>,
    open: Span,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Span {
    /// Counted from the origin.
    start: u64,
    length: u64,
    /// Of the energy and of the squared overlap.
    sums: [f64; 2],
}

impl History {
    pub(super) fn new(origin: u64) -> Self {
        Self { origin, ..Self::default() }
    }

    /// Adds one exchange's averages over the ladders.
    pub fn record(&mut self, energy: f64, overlap_squared: f64) {
        let Span { start, length, sums } = self.open;
        self.open = Span { start, length: length + 1, sums: [sums[0] + energy, sums[1] + overlap_squared] };
        if self.open.length == 1 << (self.spans.len() / SPANS).saturating_sub(1) {
            self.spans.push(self.open);
            self.open = Span { start: start + self.open.length, ..Span::default() };
        }
    }

    /// The earliest first. The last is about the second half of the run.
    pub(super) fn bins(&self, every: u64, overlaps: bool) -> Vec<TimeBin> {
        let bin = |spans: &[Span]| TimeBin {
            start: (self.origin + spans[0].start) * every,
            end: (self.origin + spans[SPANS - 1].start + spans[SPANS - 1].length) * every,
            energy: average(spans, 0),
            overlap_squared: overlaps.then(|| average(spans, 1)),
        };
        self.spans.get(SPANS..).unwrap_or_default().rchunks_exact(SPANS).rev().map(bin).collect()
    }
}

fn average(spans: &[Span], column: usize) -> Estimate {
    let length = spans.iter().map(|span| span.length as f64).sum::<f64>();
    let mean = spans.iter().map(|span| span.sums[column]).sum::<f64>() / length;
    let square = |span: &Span| (span.sums[column] - mean * span.length as f64).powi(2) / span.length as f64;
    let variance = spans.iter().map(square).sum::<f64>() / (spans.len() - 1) as f64 / length;
    Estimate { mean, error: Some(variance.sqrt()), tau: None }
}

/// Whether the last bins agree, if there are enough of them.
pub(super) fn is_level(bins: &[TimeBin]) -> Option<bool> {
    let [earlier @ .., last] = bins.last_chunk::<COMPARED>()?;
    let agree = |(a, b): (Estimate, Estimate)| {
        let error = a.error.unwrap_or(0.0).hypot(b.error.unwrap_or(0.0));
        (a.mean - b.mean).abs() <= SIGMAS * error + ROUNDING * b.mean.abs()
    };
    let is_like_last = |bin: &TimeBin| {
        agree((bin.energy, last.energy)) && bin.overlap_squared.zip(last.overlap_squared).is_none_or(agree)
    };
    Some(earlier.iter().all(is_like_last))
}
