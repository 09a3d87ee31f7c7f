//! What a run computes, in the form that every back end takes.

use std::ops::Range;

use crate::analysis::Recorder;
use crate::annealing::BYTES_PER_REPLICA;
use crate::builder::{Builder, RoleOfCopies, check_betas};
use crate::clusters::Clusters;
use crate::correlation::{self, Correlator};
use crate::description::{Mask, Plan, Program, Role, Spin};
use crate::error::{Error, Result};
use crate::layout::{Colouring, Copies, Layout, MEASURED_TOGETHER, Pool, Tasks, Wiring};
use crate::options::{Boundary, Order, Sweep, Update};
use crate::random::Philox;
use crate::ranks::Share;
use crate::route::{Itinerary, Reads, Route};
use crate::serial;
use crate::storage::walk_bytes;
use crate::system::System;
use crate::tempering::Ladders;

/// Far beyond any memory, and few enough that each word of each group has a 32-bit stream number.
pub(crate) const MOST_COPIES: usize = 1 << 27;

/// The choices for a run. They take little time and memory, whatever its size.
pub(crate) struct Design {
    pub plan: &'static Plan,
    pub sweep: Sweep,
    pub layout: Layout,
    pub colouring: Colouring,
    pub share: Share,
    pub itinerary: Option<Itinerary>,
    /// The different programs that a sweep runs.
    pub updates: Vec<&'static Program>,
    /// Those that link the sites of clusters.
    pub clusters: Vec<&'static Program>,
    /// The measuring programs. That for the acceptance rate, if there is one, is the last.
    pub observers: Vec<&'static Program>,
    /// The program that proposes the moves of walkers, if there are any.
    pub proposer: Option<&'static Program>,
    /// Whether the width of the Metropolis moves is to be tuned.
    pub tunes: bool,
    pub correlations: bool,
    improved: bool,
    pub tempers: bool,
    spin: Spin,
    histograms: bool,
    role_of_copies: RoleOfCopies,
}

impl Design {
    pub fn new(builder: &Builder, system: &System) -> Result<Self> {
        let (description, sweep, replicas) = (system.model.description, builder.sweep.clone(), builder.replicas);
        check_betas(&builder.betas)?;
        let count = [system.samples, builder.betas.len()].into_iter().try_fold(replicas, usize::checked_mul);
        if count.is_none_or(|count| !(1..=MOST_COPIES).contains(&count)) {
            let message = format!("replicas times samples times temperatures must be from 1 to {MOST_COPIES}");
            return Err(Error::invalid("replicas", message));
        }
        builder.check_route()?;
        let plan = choose_plan(system, &sweep)?;
        serial::check(system, &sweep)?;
        let [updates, clusters] = [Update::is_local, Update::labels_clusters].map(|kind| programs(plan, &sweep, kind));
        let paired = !system.fields.is_empty() && replicas > 1 && builder.role_of_copies == RoleOfCopies::Replicas;
        if sweep.has(Update::Houdayer) && !(paired && replicas.is_multiple_of(2)) {
            return Err(Error::invalid(
                "update",
                "`houdayer` works on pairs of replicas, so it needs an even number of them",
            ));
        }
        let walks = builder.role_of_copies == RoleOfCopies::Walkers;
        let proposer = plan.program(Role::Propose).or(plan.program(Role::Metropolis)).filter(|_| walks);
        let (whole, shortest_tile) = (walks || builder.order == Order::Random, builder.shortest_tile());
        let shared = builder.share_random && plan.packing.is_packed() && system.samples > 1;
        let tunes = sweep.has(Update::Metropolis) && plan.program(Role::Acceptance).is_some();
        let wanted = [(Role::Measure, true), (Role::Overlap, paired), (Role::Acceptance, tunes)];
        let observers: Vec<&Program> =
            wanted.into_iter().filter_map(|(role, wanted)| plan.program(role).filter(|_| wanted)).collect();
        let copies = Copies {
            betas: builder.betas.len(),
            samples: system.samples,
            replicas,
            paired,
            shared,
            whole,
            shortest_tile,
        };
        let (planes, programs) =
            (plan.spin_planes + description.quenched_planes, [&updates[..], &clusters, &observers].concat());
        let layout = Layout::new(&system.geometry, plan, planes, copies, &updates, &programs)?;
        if !clusters.is_empty() {
            layout.check_nodes()?;
        }
        let colouring = Colouring::new(&layout, plan.spin_planes, &updates);
        let itinerary = Itinerary::new(builder, &layout, plan);
        let is_plain = itinerary.is_none() && !walks && sweep.passes.iter().all(|pass| pass.0.is_local());
        Ok(Self {
            share: Share::new(&builder.ranks, &layout, is_plain),
            itinerary,
            plan,
            sweep,
            layout,
            colouring,
            updates,
            clusters,
            observers,
            proposer,
            tunes,
            correlations: builder.correlations,
            improved: builder.improved,
            tempers: builder.exchange_every.is_some(),
            spin: description.spin,
            histograms: builder.histograms,
            role_of_copies: builder.role_of_copies,
        })
    }

    /// The memory of the list of tasks.
    pub fn task_bytes(&self) -> f64 {
        let blocks = self.itinerary.as_ref().map_or(0.0, |itinerary| itinerary.bytes(&self.layout));
        (self.layout.plane * size_of::<u32>()) as f64 + blocks
    }

    /// The memory that the host needs, if it holds the lines of this many groups and updates them on this many threads.
    pub fn host_bytes(&self, system: &System, groups: usize, threads: usize) -> f64 {
        let (layout, description) = (&self.layout, system.model.description);
        let (copies, names) = (layout.copies, description.observable_names());
        let mut recorder = Recorder::new(0.0, 1.0, copies.samples, copies.replicas, copies.paired, &names, 1);
        let mut work = if self.correlations || description.quenched_planes > 0 { walk_bytes(system) } else { 0.0 };
        if self.correlations {
            recorder = recorder.with_correlations(&correlation::directions(&system.geometry));
            work += Correlator::most_bytes(system, copies);
        }
        recorder = recorder.with_improved(self.improved);
        work += serial::most_bytes(system, &self.sweep, copies, self.improved);
        if self.tempers {
            work += Ladders::most_bytes(system, copies);
        }
        // Each thread labels a group at a time.
        let labelled = groups.min(threads) as f64;
        work += self.clusters.iter().map(|program| labelled * Clusters::group_bytes(layout, program)).sum::<f64>();
        let series = match self.role_of_copies {
            RoleOfCopies::Population => copies.count() as f64 * BYTES_PER_REPLICA as f64,
            _ => recorder.with_histograms(self.histograms).most_bytes() * copies.betas as f64,
        };
        let tallies = self.observers.iter().map(|program| program.kernels[0].tallies.len()).sum::<usize>();
        let sums = copies.slots() as f64 * ((2 * tallies + names.len() + 3) * size_of::<f64>()) as f64;
        layout.group_bytes() * groups as f64 + self.task_bytes() + series + sums + work
    }
}

/// The different programs of the sweep's updates of one kind.
fn programs(plan: &Plan, sweep: &Sweep, kind: fn(Update) -> bool) -> Vec<&'static Program> {
    let mut programs: Vec<&Program> = Vec::new();
    for program in sweep.passes.iter().filter(|pass| kind(pass.0)).filter_map(|pass| plan.program(pass.0.role())) {
        if !programs.iter().any(|&known| std::ptr::eq(known, program)) {
            programs.push(program);
        }
    }
    programs
}

/// The first plan that has the updates and the boundaries.
pub(crate) fn choose_plan(system: &System, sweep: &Sweep) -> Result<&'static Plan> {
    let description = system.model.description;
    if sweep.passes.is_empty() || sweep.passes.iter().any(|&(_, repeats)| repeats == 0) {
        return Err(Error::invalid("update", "a sweep needs at least one update, and each count must be at least 1"));
    }
    sweep.passes.iter().try_for_each(|&(update, _)| system.model.check_update(update))?;
    let negates = system.geometry.boundaries.contains(&Boundary::Antiperiodic);
    let serves = |plan: &&Plan| {
        let has = |(update, _): &(Update, u32)| update.is_serial() || plan.program(update.role()).is_some();
        (plan.antiperiodic || !negates) && sweep.passes.iter().all(has)
    };
    let none = || Error::invalid("update", format!("{} has no kernels for `{sweep}` here", description.name));
    description.plans.iter().find(serves).ok_or_else(none)
}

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
