//! Tests for runs whose results cannot be trusted.

use std::ops::Range;

use super::jackknife::Bin;
use super::series::Series;
use super::statistic::Column;

/// How many standard deviations make a finding. By chance, one test in 30 000 gets that far.
const SIGMAS: f64 = 4.0;
/// The tests that judge by the scatter over time need this many measurements.
const MIN_MEASUREMENTS: u64 = 64;
/// From this many independent histories on, their scatter is the better judge of a drift.
const MANY_HISTORIES: usize = 16;

/// Whether the run is too short, given its autocorrelation time in measurements.
pub(super) fn too_short(column: &Column, tau: f64) -> bool {
    let taus = column.table.measurements() as f64 / tau;
    match column.only_series() {
        // Bins that each hold whole replicas are independent however short the run is.
        Some(series) => series.spans > 1 && taus < 6.0 * series.spans as f64,
        // So are samples, but the variance within each one is then biased.
        None => taus < 40.0,
    }
}

/// Whether the start of the run differs from its second half.
pub(super) fn drifts(column: &Column) -> bool {
    const SPANS: usize = 32;
    let table = column.table;
    let spans = table.max_spans().min(SPANS);
    if spans < 2 {
        return false;
    }
    let histories = || column.samples.clone().flat_map(|sample| (0..table.groups()).map(move |group| (sample, group)));
    let bin = |(sample, group), range: &Range<usize>| {
        let blocks = table.span(range.start, spans).start..table.span(range.end - 1, spans).end;
        table.bin(sample, group, column.index, blocks)
    };
    // The first span shows a short transient best, and the first quarter a slow one.
    let starts = [0..1, 0..spans.div_ceil(4)];
    let second_half = spans / 2..spans;
    let history_count = column.samples.len() * table.groups();
    // Rare events make the observed scatter unreliable, so a change is never taken to be more certain than it would be
    // for independent measurements.
    let least_variance = |start: &Range<usize>| {
        let of_history = |history| {
            let (early, late) = (bin(history, start), bin(history, &second_half));
            Bin::merged([early, late]).variance() * (1.0 / early.count + 1.0 / late.count)
        };
        histories().map(of_history).sum::<f64>() / (history_count as f64).powi(2)
    };

    // Samples that share random numbers count as one history.
    let bundles = || {
        column.samples.clone().step_by(table.bundle).map(|first| first..column.samples.end.min(first + table.bundle))
    };
    if bundles().count() * table.groups() >= MANY_HISTORIES {
        return starts.iter().any(|start| {
            let change = |history| Bin::of(bin(history, start).mean() - bin(history, &second_half).mean());
            let of_bundle = |samples: Range<usize>| {
                (0..table.groups()).map(move |group| {
                    Bin::of(Bin::merged(samples.clone().map(|sample| change((sample, group)))).mean())
                })
            };
            let changes = Bin::merged(bundles().flat_map(of_bundle));
            let freedom = changes.count - 1.0;
            let variance = (changes.variance() / freedom).max(least_variance(start));
            significant(changes.mean().powi(2) / variance, 1.0, freedom)
        });
    }
    if table.measurements() < MIN_MEASUREMENTS {
        return false;
    }
    let mean = |range: &Range<usize>| Bin::merged(histories().map(|history| bin(history, range))).mean();
    let late = Bin::merged(second_half.clone().map(|span| Bin::of(mean(&(span..span + 1)))));
    if late.squares == 0.0 {
        // The run rests at its very first value, so anything in between was a rare excitation.
        return false;
    }
    let freedom = late.count - 1.0;
    starts.iter().any(|start| {
        let variance = late.variance() * late.count / freedom * (1.0 / start.len() as f64 + 1.0 / late.count);
        significant((mean(start) - late.mean()).powi(2) / variance.max(least_variance(start)), 1.0, freedom)
    })
}

/// Whether the replicas of a sample scatter more than their fluctuations over time explain.
pub(super) fn replicas_disagree(column: &Column) -> bool {
    const SPANS: usize = 8;
    // With many replicas even a harmless trace of autocorrelation is significant, so the excess must also be large.
    const MIN_RATIO: f64 = 4.0;
    let table = column.table;
    if table.groups() < 2 || table.measurements() < MIN_MEASUREMENTS {
        return false;
    }
    let spans = table.max_spans().min(SPANS);
    let (mut between, mut within) = (0.0, 0.0);
    for sample in column.samples.clone() {
        let series = Series::with_spans(table, sample, column.index, spans);
        let mean = series.total().mean();
        for bins in series.bins.chunks(spans) {
            let group = Bin::merged(bins.iter().copied());
            between += group.count * (group.mean() - mean).powi(2);
            within += bins.iter().map(|bin| bin.count * (bin.mean() - group.mean()).powi(2)).sum::<f64>();
        }
    }
    let between_freedom = (column.samples.len() * (table.groups() - 1)) as f64;
    let within_freedom = (column.samples.len() * table.groups() * (spans - 1)) as f64;
    let ratio = (between / between_freedom) / (within / within_freedom);
    ratio > MIN_RATIO && significant(ratio, between_freedom, within_freedom)
}

/// Whether a ratio of variances with these degrees of freedom is too large for chance.
///
/// The cube root of each variance is close to normal, which gives the tail of the F distribution.
fn significant(ratio: f64, numerator_freedom: f64, denominator_freedom: f64) -> bool {
    let (a, b) = (2.0 / (9.0 * numerator_freedom), 2.0 / (9.0 * denominator_freedom));
    let inverse_root = ratio.cbrt().recip();
    (1.0 - b) - (1.0 - a) * inverse_root > SIGMAS * (a * inverse_root * inverse_root + b).sqrt()
}
