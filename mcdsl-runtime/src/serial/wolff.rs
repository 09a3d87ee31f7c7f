//! A sweep of single clusters (Wolff, 1989).

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

use super::growth::{Embedding, Grower, Room, Task};
use super::pairs::Graph;
use super::stream::Source;

/// What some sweeps have done.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Tally {
    pub clusters: u64,
    /// The sites of all clusters, and of those that were reflected.
    pub grown: u64,
    pub flipped: u64,
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.clusters += other.clusters;
        self.grown += other.grown;
        self.flipped += other.flipped;
    }
}

/// How long a sweep is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Length {
    pub clusters: u64,
    /// It ends early once its clusters have this many sites. That favours the states after large clusters, so there
    /// must be no such limit while measuring.
    pub most_sites: u64,
}

pub(super) struct Wolff<'a> {
    pub length: Length,
    pub source: Source<'a>,
    pub room: &'a mut Room,
}

impl Task for Wolff<'_> {
    type Output = Tally;

    fn run(self, graph: &Graph, mut embedding: impl Embedding) -> Tally {
        let (mut grower, mut tally) = (Grower::new(graph, self.source, self.room), Tally::default());
        while tally.clusters < self.length.clusters && tally.grown < self.length.most_sites {
            let seed = grower.bulk.below(graph.sites()) as u32;
            embedding.choose(Some(seed), &mut grower.bulk);
            let size = grower.grow(&mut embedding, seed, 0);
            let (cluster, mut reflects) = (&grower.queue[..size], true);
            if embedding.has_field() {
                let cost: f64 = cluster.iter().map(|&site| embedding.field(site)).sum();
                reflects = cost <= 0.0 || grower.bulk.uniform() < (-cost).exp();
            }
            // A fixed number of single flips, as at β = 0, would never change the parity of the magnetization.
            if size == 1 && tally.clusters + 1 == self.length.clusters {
                reflects &= grower.bulk.below(2) == 0;
            }
            embedding.release(cluster, reflects);
            tally += Tally { clusters: 1, grown: size as u64, flipped: if reflects { size as u64 } else { 0 } };
        }
        tally
    }
}
