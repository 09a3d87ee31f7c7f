//! What a run computes, in the form that every back end takes.

use std::ops::Range;

use crate::builder::RoleOfCopies;
use crate::clusters::Clusters;
use crate::description::{Mask, Plan, Program};
use crate::design::Design;
use crate::layout::{Layout, MEASURED_TOGETHER, Pool, Tasks, Wiring};
use crate::options::Update;
use crate::random::Philox;
use crate::ranks::Share;
use crate::route::{Reads, Route};

/// A design with all its tables.
pub(crate) struct Schedule {
    pub plan: &'static Plan,
    pub layout: Layout,
    pub tasks: Tasks,
    pub share: Share,
    /// With slabs, the rank that takes each batch of tasks.
    pub owners: Vec<usize>,
    /// That of the local passes, unless they follow the plain checkerboard.
    pub route: Option<Route>,
    pub pool: Pool,
    pub updates: Vec<Wiring>,
    pub clusters: Vec<Clusters>,
    pub passes: Vec<Pass>,
    pub observers: Vec<Observer>,
    pub proposer: Option<Proposer>,
    /// Whether the copies are populations.
    pub resamples: bool,
    pub philox: Philox,
}

/// What walkers need to visit sites in any order.
pub(crate) struct Proposer {
    pub wiring: Wiring,
    /// The patch of each task.
    pub patches: Vec<u32>,
    /// Binary digits of the classes of packed moves, for the kernel with the most.
    pub digits: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Pass {
    pub update: Update,
    pub repeats: u32,
    /// The steps of the generator that each repeat takes.
    pub steps: u64,
    pub kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// With its wiring among the updates.
    Local(usize),
    /// With its place among the cluster updates.
    Clusters(usize),
    Serial,
}

impl Pass {
    /// Among the updates, if it is a local one.
    pub fn wiring(&self) -> Option<usize> {
        if let Kind::Local(wiring) = self.kind { Some(wiring) } else { None }
    }
}

/// A measuring program, and how its rows add up to totals.
pub(crate) struct Observer {
    pub wiring: Wiring,
    pub accumulators: Vec<Accumulator>,
    /// For each kernel and row, its accumulator and the power of two that it counts in.
    pub rows: Vec<Vec<(usize, usize)>>,
}

/// A sum of rows. Its quantity gains `coefficient * (sum + offset)`.
pub(crate) struct Accumulator {
    pub quantity: usize,
    pub coefficient: usize,
    pub offset: f64,
    /// The most that one packed site can add.
    pub most: u32,
}

impl Schedule {
    pub fn new(design: Design, philox: Philox) -> Self {
        let Design { plan, sweep, layout, colouring, updates, clusters, observers, proposer, spin, .. } = design;
        let mut route = design.itinerary.map(|itinerary| Route::new(&itinerary, &layout));
        let tasks = match &route {
            Some(route) if !route.is_random => Tasks::by_blocks(&route.blocks, &colouring),
            _ => Tasks::new(&layout, &colouring),
        };
        let (hits, mut pool) = (route.as_ref().map_or(1, |route| route.hits.into()), Pool::new(&layout));
        let clusters: Vec<Clusters> =
            clusters.iter().map(|program| Clusters::new(&layout, plan, program, spin, &mut pool)).collect();
        let pass = |&(update, repeats): &(Update, u32)| {
            let serves = |program: &Program| program.roles.contains(&update.role());
            let kind = match update {
                _ if update.is_serial() => Kind::Serial,
                _ if update.is_local() => Kind::Local(updates.iter().position(|program| serves(program))?),
                _ => Kind::Clusters(clusters.iter().position(|clusters| serves(clusters.wiring.program))?),
            };
            let steps = match kind {
                Kind::Local(_) => hits,
                Kind::Clusters(index) => clusters[index].visits as u64,
                Kind::Serial => 1,
            };
            Some(Pass { update, repeats, steps, kind })
        };
        let passes = sweep.passes.iter().filter_map(pass).collect();
        let updates: Vec<Wiring> = updates.iter().map(|program| Wiring::new(&layout, program, &mut pool)).collect();
        if let Some(route) = route.as_mut().filter(|route| route.is_random) {
            route.reads = updates.iter().map(|wiring| Reads::new(&layout, plan, wiring, &pool)).collect();
        }
        let observers = observers.iter().map(|program| Observer::new(&layout, program, &mut pool)).collect();
        let proposer = proposer.map(|program| {
            let patches = tasks.pieces(0..tasks.count()).flat_map(|(patch, tasks)| tasks.map(move |_| patch as u32));
            let digits = program.kernels.iter().map(|kernel| kernel.tallies.iter().map(|tally| tally.rows).sum()).max();
            Proposer {
                wiring: Wiring::new(&layout, program, &mut pool),
                patches: patches.collect(),
                digits: digits.unwrap_or(0),
            }
        });
        let resamples = design.role_of_copies == RoleOfCopies::Population;
        let (owners, share) = (design.share.owners(&layout, &tasks), design.share);
        Self {
            plan,
            layout,
            tasks,
            share,
            owners,
            route,
            pool,
            updates,
            clusters,
            passes,
            observers,
            proposer,
            resamples,
            philox,
        }
    }

    /// The lines of a group that hold spins. They come first.
    pub fn spin_lines(&self) -> usize {
        self.plan.spin_planes * self.layout.plane
    }

    /// The batches of tasks in this rank's slab.
    pub fn own_batches(&self) -> Vec<Range<usize>> {
        let own = (0..self.owners.len()).filter(|&batch| self.owners[batch] == self.share.rank);
        own.map(|batch| batch * MEASURED_TOGETHER..self.tasks.count().min((batch + 1) * MEASURED_TOGETHER)).collect()
    }

    /// Those of these tasks that this rank does.
    pub fn own_tasks(&self, tasks: Range<usize>) -> Vec<Range<usize>> {
        if !self.share.is_slab {
            return vec![tasks];
        }
        let batches = self.own_batches();
        let joined = batches.chunk_by(|a, b| a.end == b.start);
        let within = joined.map(|run| run[0].start.max(tasks.start)..run[run.len() - 1].end.min(tasks.end));
        within.filter(|tasks| !tasks.is_empty()).collect()
    }

    /// The steps of the generator that a sweep takes.
    pub fn steps(&self) -> u64 {
        self.passes.iter().map(|pass| u64::from(pass.repeats) * pass.steps).sum()
    }

    /// The updates of each site that a sweep attempts, without those of Wolff clusters.
    pub fn attempts(&self) -> u64 {
        let hits = |pass: &Pass| if pass.update.is_local() { pass.steps } else { 1 };
        let counted = self.passes.iter().filter(|pass| pass.update != Update::Wolff);
        counted.map(|pass| u64::from(pass.repeats) * hits(pass)).sum()
    }

    pub fn has_serial(&self) -> bool {
        self.passes.iter().any(|pass| pass.kind == Kind::Serial)
    }

    /// The wiring of a pass whose packed moves or links are decided by thresholds.
    pub fn with_thresholds(&self, pass: &Pass) -> Option<&Wiring> {
        match pass.kind {
            Kind::Local(index) if self.layout.packing.is_packed() => Some(&self.updates[index]),
            Kind::Clusters(index) if self.clusters[index].has_thresholds => Some(&self.clusters[index].wiring),
            _ => None,
        }
    }

    /// How many passes of the same kind come before this one.
    pub fn rank(&self, pass: usize) -> usize {
        let kind = |pass: &Pass| std::mem::discriminant(&pass.kind);
        self.passes[..pass].iter().filter(|earlier| kind(earlier) == kind(&self.passes[pass])).count()
    }

    /// The local passes, each with its wiring among the updates.
    pub fn local_passes(&self) -> impl Iterator<Item = (&Pass, usize)> {
        self.passes.iter().filter_map(|pass| Some((pass, pass.wiring()?)))
    }

    /// The sums that these observers give for one group.
    pub fn sums(&self, observers: &Range<usize>) -> usize {
        let accumulators = self.observers[observers.clone()].iter().map(|observer| observer.accumulators.len());
        accumulators.sum::<usize>() * self.layout.per_line
    }
}

impl Observer {
    fn new(layout: &Layout, program: &'static Program, pool: &mut Pool) -> Self {
        let (mut accumulators, mut rows) = (Vec::<Accumulator>::new(), vec![Vec::new(); program.kernels.len()]);
        for binding in program.sites {
            rows[binding.kernel].clear();
            for tally in program.kernels[binding.kernel].tallies {
                let key = (tally.quantity, tally.coefficient);
                let index = accumulators.iter().position(|known| (known.quantity, known.coefficient) == key);
                let index = index.unwrap_or_else(|| {
                    accumulators.push(Accumulator { quantity: key.0, coefficient: key.1, offset: 0.0, most: 0 });
                    accumulators.len() - 1
                });
                for &(slot, offset) in tally.offsets {
                    let cells = match slot.map(|slot| &binding.masks[slot]) {
                        Some(Mask::Present(sites)) => layout.geometry.translates(sites),
                        _ => layout.geometry.cells(),
                    };
                    accumulators[index].offset += offset * cells as f64;
                }
                accumulators[index].most = accumulators[index].most.max(tally.most);
                rows[binding.kernel].extend((0..tally.rows).map(|place| (index, place)));
            }
        }
        Self { wiring: Wiring::new(layout, program, pool), accumulators, rows }
    }

    /// Adds to each quantity's total, given the sum of each accumulator.
    pub fn add_totals(&self, coefficients: &[f64], sum: impl Fn(usize) -> f64, totals: &mut [f64]) {
        for (index, accumulator) in self.accumulators.iter().enumerate() {
            if let Some(total) = totals.get_mut(accumulator.quantity) {
                *total += coefficients[accumulator.coefficient] * (sum(index) + accumulator.offset);
            }
        }
    }
}
