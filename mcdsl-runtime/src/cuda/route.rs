//! The tables, the source and the launches of passes that go block by block.

use cudarc::driver::{CudaFunction, CudaStream, LaunchConfig, PushKernelArg};

use super::device::Doing;
use super::launch::{Run, launch};
use super::source::entry;
use super::tables::{Constants, Words};
use crate::error::GpuError;
use crate::random::Purpose;
use crate::route::{Phase, Reads, Route, STAGED_LINES};
use crate::schedule::Schedule;

const HITS: &str = include_str!("device_code/hits.cuh");
const SCATTER: &str = include_str!("device_code/scatter.cuh");
const ROUTE: &str = include_str!("device_code/route.cuh");

/// The device code of a route, with the entry of each pass.
pub(super) fn source(route: &Route, passes: usize) -> String {
    let entries = (0..passes).map(|index| format!("VISIT({}, Pass{index})\n", entry("update", index)));
    format!("{}\n{ROUTE}\n{}", if route.is_random { SCATTER } else { HITS }, entries.collect::<String>())
}

/// One pass over some groups, which are the rows of the grid.
pub(super) fn launch_phases(
    stream: &CudaStream,
    function: &CudaFunction,
    (rows, threads): (usize, usize),
    (run, first_group, step): (Run, u32, u64),
    phases: Vec<Phase>,
) -> Result<(), GpuError> {
    for Phase { blocks, round, origin } in phases {
        let (first, round) = (blocks.start as u32, round as u32);
        launch!(stream, function, (blocks.len(), rows), threads, run, first_group, step, first, round, origin);
    }
    Ok(())
}

impl Words {
    pub(super) fn route(&mut self, schedule: &Schedule, route: &Route) -> Constants {
        if route.is_random { self.random_sites(route) } else { self.hits(schedule, route) }
    }

    pub(super) fn reads(&mut self, reads: &Reads) -> Constants {
        vec![
            ("READS", self.section(reads.offsets.iter().map(|offset| offset.cast_unsigned()))),
            ("READS_EACH", reads.each),
        ]
    }

    fn random_sites(&mut self, route: &Route) -> Constants {
        let (blocks, rounds) = (&route.blocks, route.rounds());
        let rings = blocks
            .rings
            .iter()
            .scan(0, |start, ring| Some([std::mem::replace(start, *start + ring.len()), ring.len()]));
        let starts = (0..blocks.count() * rounds).map(|index| route.attempts(index / rounds, index % rounds).start);
        let edges = starts.chain([blocks.numbers(0..blocks.count()).end]);
        vec![
            ("SITES", Purpose::Site as usize),
            ("RINGS", self.rows(rings)),
            ("RING_COUNT", blocks.rings.len()),
            ("PLACES", self.section(blocks.rings.iter().flatten().flat_map(|place| [place.position, place.patch]))),
            ("SPANS", self.section(blocks.spans.iter().flat_map(|span| [span.start, span.width]))),
            ("BLOCK_ATTEMPTS", self.section(edges.map(|edge| edge as u32))),
            ("BLOCK_ROUNDS", rounds),
        ]
    }

    fn hits(&mut self, schedule: &Schedule, route: &Route) -> Constants {
        let (tasks, blocks) = (&schedule.tasks, &route.blocks);
        let mut of_position = vec![u32::MAX; schedule.layout.plane];
        tasks.positions.iter().zip(0..).for_each(|(&position, task)| of_position[position as usize] = task);
        let rows = (0..blocks.count()).map(|block| {
            let (own, colours) = (blocks.numbers(block..block + 1), route.colours(tasks, block));
            [own.start, own.end, colours.start, colours.end]
        });
        vec![
            ("HITS", route.hits as usize),
            ("STAGED", (STAGED_LINES / schedule.plan.spin_planes).max(1)),
            ("BLOCK_ROWS", self.rows(rows)),
            ("POSITION_TASKS", self.section(of_position)),
        ]
    }
}
