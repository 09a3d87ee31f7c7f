//! The measurements at one β, added up by energy in bins that widen as they must.

use serde::{Deserialize, Serialize};

use crate::spectrum::Bin;

const MOST_BINS: usize = 256;
const MOST_BLOCKS: usize = 32;
/// The first bins are narrower than the energies by this many binary digits, so that distinct levels stay apart.
const DIGITS: i32 = 40;

/// A histogram for each sample.
///
/// With one sample, a block is a group of neighbouring replicas over a span of time. Several samples need no blocks,
/// because their errors come from their scatter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Histograms {
    pub beta: f64,
    sites: f64,
    replicas: usize,
    observables: usize,
    /// Runs of this many replicas act on each other, so they stay in one group.
    together: usize,
    groups: usize,
    /// When they are all full, neighbours are merged. It is 1 or even.
    spans: usize,
    span_length: u64,
    pub(super) measurements: u64,
    pub(super) samples: Vec<Histogram>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Histogram {
    /// A power of two.
    pub width: f64,
    /// For each bin that is not empty, its lower edge in widths. They rise.
    keys: Vec<i64>,
    pub bins: Vec<Bin>,
}

impl Histograms {
    pub fn new(beta: f64, sites: f64, samples: usize, replicas: usize, observables: usize) -> Self {
        let blocks = if samples == 1 { MOST_BLOCKS } else { 1 };
        let groups = replicas.min(blocks);
        let spans = (blocks / groups / 2 * 2).max(1);
        let samples = vec![Histogram { width: f64::MIN_POSITIVE, keys: Vec::new(), bins: Vec::new() }; samples];
        Self {
            beta,
            sites,
            replicas,
            observables,
            together: 1,
            groups,
            spans,
            span_length: 1,
            measurements: 0,
            samples,
        }
    }

    /// The memory that they can grow to.
    pub fn most_bytes(&self) -> f64 {
        let bin = Bin::bytes(self.groups * self.spans, self.observables) + size_of::<i64>();
        self.samples.len() as f64 * (MOST_BINS * bin) as f64
    }

    /// Keeps each pair of replicas in one group. There must be an even number, and no measurement yet.
    pub fn join_pairs(&mut self) {
        let fewer = Self::new(self.beta, self.sites, self.samples.len(), self.replicas / 2, self.observables);
        *self = Self { replicas: self.replicas, together: 2, ..fewer };
    }

    /// The blocks that have measurements.
    pub(super) fn blocks(&self) -> usize {
        self.groups * self.spans.min(self.measurements.div_ceil(self.span_length) as usize)
    }

    /// The mean energy of each bin of the first sample, and its share of the measurements.
    pub fn shares(&self) -> Vec<(f64, f64)> {
        let total = self.measurements as f64 * self.replicas as f64;
        self.samples[0].bins.iter().filter_map(|bin| Some((bin.means(None)?.energy, bin.count(None) / total))).collect()
    }

    /// Adds a measurement of every replica, in the rows that a recorder takes.
    pub fn record(&mut self, rows: &[f64]) {
        self.record_relatives(rows, |replica| replica);
    }

    /// Counts each replica of the first sample in the block of its `ancestor`, so that blocks stay independent.
    pub fn record_relatives(&mut self, rows: &[f64], ancestor: impl Fn(usize) -> usize) {
        let Self { beta, sites, replicas, observables, together, groups, spans, .. } = *self;
        if self.measurements == spans as u64 * self.span_length {
            self.span_length *= 2;
            let bins = self.samples.iter_mut().flat_map(|histogram| &mut histogram.bins).filter(|_| spans > 1);
            bins.for_each(|bin| bin.merge_blocks(|block| block / groups / 2 * groups + block % groups));
        }
        let span = (self.measurements / self.span_length) as usize;
        for (histogram, rows) in self.samples.iter_mut().zip(rows.chunks(replicas * (2 + observables))) {
            for (replica, row) in rows.chunks(2 + observables).enumerate() {
                let energy = row[0] * sites;
                let bin = histogram.bin(energy, || Bin::new(energy, beta, groups * spans, observables));
                bin.add(span * groups + ancestor(replica) / together * together * groups / replicas, energy, &row[1..]);
            }
        }
        self.measurements += 1;
    }
}

impl Histogram {
    fn bin(&mut self, energy: f64, new: impl FnOnce() -> Bin) -> &mut Bin {
        if energy.abs() > self.width * 2_f64.powi(DIGITS + 1) {
            self.widen((energy.abs().log2() - self.width.log2()) as i32 - DIGITS);
        }
        loop {
            let key = (energy / self.width).floor() as i64;
            match self.keys.binary_search(&key) {
                Ok(index) => return &mut self.bins[index],
                Err(_) if self.keys.len() == MOST_BINS => self.widen(1),
                Err(index) => {
                    self.keys.insert(index, key);
                    self.bins.insert(index, new());
                    return &mut self.bins[index];
                }
            }
        }
    }

    fn widen(&mut self, doublings: i32) {
        // One factor could overflow.
        self.width = self.width * 2_f64.powi(doublings / 2) * 2_f64.powi(doublings - doublings / 2);
        for (key, bin) in std::mem::take(&mut self.keys).into_iter().zip(std::mem::take(&mut self.bins)) {
            let key = key >> doublings.min(63);
            match self.bins.last_mut().filter(|_| self.keys.last() == Some(&key)) {
                Some(last) => last.absorb(&bin),
                None => {
                    self.keys.push(key);
                    self.bins.push(bin);
                }
            }
        }
    }
}
