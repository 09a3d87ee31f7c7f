//! The choices for a run: its kernels, its layout and the memory that it needs.

use crate::analysis::Recorder;
use crate::annealing::BYTES_PER_REPLICA;
use crate::builder::{Builder, RoleOfCopies, check_betas};
use crate::clusters::Clusters;
use crate::correlation::{self, Correlator};
use crate::description::{Plan, Program, Role, Spin};
use crate::error::{Error, Result};
use crate::layout::{Colouring, Copies, Layout};
use crate::options::{Boundary, Order, Sweep, Update};
use crate::ranks::Share;
use crate::route::Itinerary;
use crate::serial;
use crate::storage::walk_bytes;
use crate::system::System;
use crate::tempering::Ladders;

/// Far beyond any memory, and few enough that each word of each group has a 32-bit stream number.
pub(crate) const MOST_COPIES: usize = 1 << 27;

/// It takes little time and memory, whatever the size of the run.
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
    pub spin: Spin,
    histograms: bool,
    pub role_of_copies: RoleOfCopies,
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
