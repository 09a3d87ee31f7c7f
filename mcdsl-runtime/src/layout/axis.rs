//! One axis of the lattice, cut into tiles that lie in different lanes.

/// What the kernels of a run ask of an axis.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Needs {
    /// Sites of one basis that are this many cells apart, or more, never interact.
    pub period: usize,
    /// The most cells that any kernel looks along it.
    pub reach: usize,
}

/// Coordinates within a tile, one period apart, that all see the same surroundings.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Segment {
    pub first: usize,
    pub count: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub length: usize,
    /// A power of two.
    pub tiles: usize,
    pub needs: Needs,
    /// The first `long_tiles` are `longest` cells long, and the others `shortest`.
    pub shortest: usize,
    pub longest: usize,
    long_tiles: usize,
    /// Coordinates from here on are the seam that the period leaves over. Each is a class of its own.
    seam: usize,
}

impl Axis {
    /// There must be one tile, or room for a period in each.
    pub fn new(length: usize, tiles: usize, needs: Needs) -> Self {
        let has_seam = !length.is_multiple_of(needs.period);
        let unit = if has_seam { 1 } else { needs.period };
        let (shortest, long_tiles) = (length / unit / tiles * unit, length / unit % tiles);
        let longest = if long_tiles == 0 { shortest } else { shortest + unit };
        let seam = if has_seam { shortest - shortest % needs.period } else { longest };
        Self { length, tiles, needs, shortest, longest, long_tiles, seam }
    }

    /// The coordinate at which a tile begins.
    pub fn start(&self, tile: usize) -> usize {
        tile * self.shortest + tile.min(self.long_tiles) * (self.longest - self.shortest)
    }

    /// The coordinate of the cell at `x` in a tile, if the tile is long enough.
    pub fn coordinate(&self, tile: usize, x: usize) -> Option<usize> {
        Some(self.start(tile) + x).filter(|&coordinate| coordinate < self.start(tile + 1))
    }

    /// The tile and the place in it that lie `step` cells from a coordinate, around the ends if need be.
    pub fn locate(&self, coordinate: usize, step: i32) -> (usize, usize) {
        let coordinate = (coordinate as i64 + i64::from(step)).rem_euclid(self.length as i64) as usize;
        let tile = match coordinate.checked_sub(self.start(self.long_tiles)) {
            None => coordinate / self.longest,
            Some(rest) => self.long_tiles + rest / self.shortest,
        };
        (tile, coordinate - self.start(tile))
    }

    /// No kernel looks across this many consecutive places of the longest tile, even where shorter ones lack some.
    pub fn gap(&self) -> usize {
        (self.needs.reach + self.longest - self.shortest).max(1)
    }

    /// Two different cells of one class are at least a period apart.
    pub fn class(&self, x: usize) -> usize {
        if x < self.seam { x % self.needs.period } else { self.seam.min(self.needs.period) + x - self.seam }
    }

    pub fn classes(&self) -> usize {
        self.seam.min(self.needs.period) + self.longest - self.seam
    }

    /// Cells that are out of reach of the seam and of the tile's ends go by class, and the others one by one.
    pub fn segments(&self) -> Vec<Segment> {
        let Needs { period, reach } = self.needs;
        let end = self.shortest.min(self.seam).saturating_sub(reach);
        let start = reach.min(end);
        let inner = (start..end).take(period).map(|first| Segment { first, count: (end - first).div_ceil(period) });
        inner.chain((0..start).chain(end..self.longest).map(|first| Segment { first, count: 1 })).collect()
    }
}
