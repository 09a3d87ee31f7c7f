//! Sums of measurements over blocks of time, in bounded memory.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::jackknife::Bin;

/// The number of (sample, group, block) cells to aim for. Only the minimum for each sample can exceed it.
const CELLS: usize = 1 << 17;
/// A wide table aims for this many cells times columns, but for no fewer cells than make an error bar.
const WIDE_SUMS: usize = 1 << 21;
const MIN_WIDE_CELLS: usize = 64;
const MAX_CELLS_PER_SAMPLE: usize = 4096;
const MAX_GROUPS: usize = 128;
const MIN_BLOCKS: usize = 4;
const MAX_BLOCKS: usize = 256;

/// Sums over time of rows of values, for independent copies of each of several samples.
///
/// The columns are the values of a row, then the square of one of them, which yields its fourth moment. Copies are
/// dealt in turn into a bounded number of groups, and time is cut into a bounded number of blocks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Table {
    samples: usize,
    /// Runs of this many samples share random numbers, so their thermal noise is correlated.
    pub bundle: usize,
    copies: usize,
    /// Runs of this many copies act on each other, so they go into one group.
    together: usize,
    groups: usize,
    /// The number of values in a row.
    width: usize,
    /// Which value is squared to make the last column.
    squared: usize,
    /// The first value of each sample and column. Sums are of deviations from it, so that variances do not cancel.
    origins: Vec<f64>,
    /// For each block, by sample, group and column: the sum of the deviations and of their squares.
    blocks: Vec<Vec<[f64; 2]>>,
    /// The number of blocks at which neighbours are merged. It is even.
    max_blocks: usize,
    /// The number of measurements in every block, except perhaps the last.
    block_length: u64,
    measurements: u64,
}

impl Table {
    pub fn new(samples: usize, copies: usize, width: usize, squared: usize) -> Self {
        Self::with_cells(CELLS, samples, copies, width, squared)
    }

    /// A table for rows of very many values, which has fewer blocks and groups the more there are.
    pub fn wide(samples: usize, copies: usize, width: usize) -> Self {
        Self::with_cells((WIDE_SUMS / width).clamp(MIN_WIDE_CELLS, CELLS), samples, copies, width, 0)
    }

    fn with_cells(cells: usize, samples: usize, copies: usize, width: usize, squared: usize) -> Self {
        assert!(samples > 0 && copies > 0, "there must be something to measure");
        let cells = (cells / samples).min(MAX_CELLS_PER_SAMPLE);
        let groups = copies.min((cells / 8).clamp(2, MAX_GROUPS));
        Self {
            samples,
            bundle: 1,
            copies,
            together: 1,
            groups,
            width,
            squared,
            origins: Vec::new(),
            blocks: Vec::new(),
            max_blocks: (cells / groups).clamp(MIN_BLOCKS, MAX_BLOCKS) / 2 * 2,
            block_length: 1,
            measurements: 0,
        }
    }

    /// Keeps each pair of copies in one group. There must be an even number, and no measurement yet.
    pub fn join_pairs(&mut self) {
        (self.together, self.groups) = (2, self.groups.min(self.copies / 2));
    }

    /// The memory that it can grow to.
    pub fn most_bytes(&self) -> f64 {
        let cells = self.samples as f64 * (self.groups * self.max_blocks + 1) as f64;
        cells * (self.width + 1) as f64 * size_of::<[f64; 2]>() as f64
    }

    /// Adds one measurement: a row for each copy of the first sample, then of the second, and so on.
    pub fn record(&mut self, rows: &[f64]) {
        assert_eq!(rows.len(), self.samples * self.copies * self.width, "a measurement has one row for each copy");
        if self.measurements == self.blocks.len() as u64 * self.block_length {
            self.start_block(rows);
        }
        self.measurements += 1;
        // A constant width unrolls the innermost loop.
        match self.width {
            2 => self.add(rows, 2),
            3 => self.add(rows, 3),
            width => self.add(rows, width),
        }
    }

    #[inline(always)]
    fn add(&mut self, mut rows: &[f64], width: usize) {
        let Self { samples, copies, together, groups, squared, .. } = *self;
        let Some(block) = self.blocks.last_mut() else { return };
        let add = |sums: &mut [f64; 2], deviation: f64| *sums = [sums[0] + deviation, sums[1] + deviation * deviation];
        let columns = width + 1;
        // Slicing by hand avoids the divisions in `chunks`, which cost more than a row does.
        for sample in 0..samples {
            let origins = &self.origins[sample * columns..][..columns];
            let mut group = 0;
            for copy in 1..=copies {
                let row;
                (row, rows) = rows.split_at(width);
                let cell = &mut block[(sample * groups + group) * columns..][..columns];
                for ((sums, value), origin) in cell.iter_mut().zip(row).zip(origins) {
                    add(sums, value - origin);
                }
                add(&mut cell[width], row[squared] * row[squared] - origins[width]);
                if copy & (together - 1) == 0 {
                    group = if group + 1 == groups { 0 } else { group + 1 };
                }
            }
        }
    }

    #[cold]
    fn start_block(&mut self, rows: &[f64]) {
        if self.measurements == 0 {
            for sample in rows.chunks_exact(self.copies * self.width) {
                self.origins.extend(&sample[..self.width]);
                self.origins.push(sample[self.squared] * sample[self.squared]);
            }
        }
        if self.blocks.len() == self.max_blocks {
            let mut blocks = std::mem::take(&mut self.blocks).into_iter();
            while let (Some(mut first), Some(second)) = (blocks.next(), blocks.next()) {
                first.as_flattened_mut().iter_mut().zip(second.as_flattened()).for_each(|(a, b)| *a += b);
                self.blocks.push(first);
            }
            self.block_length *= 2;
        }
        self.blocks.push(vec![[0.0; 2]; self.samples * self.groups * (self.width + 1)]);
    }

    pub fn samples(&self) -> usize {
        self.samples
    }

    pub fn copies(&self) -> usize {
        self.copies
    }

    pub fn groups(&self) -> usize {
        self.groups
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// The column that holds the square of a value.
    pub fn square_column(&self) -> usize {
        self.width
    }

    pub fn measurements(&self) -> u64 {
        self.measurements
    }

    /// The most spans that time can be cut into: the number of full blocks.
    pub fn max_spans(&self) -> usize {
        (self.measurements / self.block_length) as usize
    }

    /// The blocks of one of `spans` nearly equal stretches of time. The last takes in any unfinished block.
    pub fn span(&self, index: usize, spans: usize) -> Range<usize> {
        let start = |index| if index == spans { self.blocks.len() } else { index * self.max_spans() / spans };
        start(index)..start(index + 1)
    }

    /// The value from which the bins of this sample and column count deviations.
    pub fn origin(&self, sample: usize, column: usize) -> f64 {
        self.origins.get(sample * (self.width + 1) + column).copied().unwrap_or(f64::NAN)
    }

    /// The deviations of one group over some blocks.
    pub fn bin(&self, sample: usize, group: usize, column: usize, blocks: Range<usize>) -> Bin {
        let copies = (self.copies / self.together - group).div_ceil(self.groups) * self.together;
        let cell = (sample * self.groups + group) * (self.width + 1) + column;
        Bin::merged(blocks.map(|block| {
            let length = self.block_length.min(self.measurements - block as u64 * self.block_length);
            let [sum, squares] = self.blocks[block][cell];
            Bin { count: length as f64 * copies as f64, sum, squares }
        }))
    }
}
