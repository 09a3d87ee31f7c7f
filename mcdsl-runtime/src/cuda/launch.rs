//! The launches that make up a job. Nothing here waits for the GPU.

use std::ops::Range;
use std::sync::Arc;

use cudarc::driver::{CudaFunction, CudaModule, CudaStream, DeviceRepr, LaunchConfig, PushKernelArg};

use super::clusters::Labeller;
use super::device::{Device, Doing};
use super::route::launch_phases;
use super::source::entry;
use super::tables::Tables;
use crate::engine::Job;
use crate::error::GpuError;
use crate::random::MOST_ROUNDS;
use crate::schedule::{Kind, Schedule};

/// The limit of a grid's second dimension.
pub(super) const MOST_ROWS: usize = 65_535;

/// `Run` of the device code.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Run {
    pub state: u64,
    pub tables: u64,
    pub rules: u64,
    pub partial_sums: u64,
    pub keys: [[u32; 2]; MOST_ROUNDS],
}

// SAFETY: it is plain data with the layout of the device's struct.
unsafe impl DeviceRepr for Run {}

pub(super) enum Kernels {
    Resident { job: CudaFunction, threads: usize },
    Spread(Spread),
}

pub(super) struct Spread {
    updates: Vec<CudaFunction>,
    labeller: Option<Labeller>,
    /// For each observer its kernel and, for reals, that of its reduction, each with its blocks for a group.
    observers: Vec<Vec<(CudaFunction, usize)>>,
    colours: Vec<Range<usize>>,
    threads: usize,
    teams_per_block: usize,
}

/// Launches `$function` with `$arguments`.
macro_rules! launch {
    ($stream:expr, $function:expr, $grid:expr, $threads:expr, $($argument:expr),*) => {{
        let (columns, rows): (usize, usize) = $grid;
        let (grid_dim, block_dim) = ((columns as u32, rows as u32, 1), ($threads as u32, 1, 1));
        let shape = LaunchConfig { grid_dim, block_dim, shared_mem_bytes: 0 };
        // SAFETY: the arguments are those of the device code, whose tables name only memory allocated for them.
        unsafe { $stream.launch_builder($function)$(.arg(&$argument))*.launch(shape) }.doing("launch a kernel")?;
    }};
}

pub(super) use launch;

impl Kernels {
    pub fn new(
        device: &Device,
        module: &Arc<CudaModule>,
        schedule: &Schedule,
        tables: &Tables,
    ) -> Result<Self, GpuError> {
        let function = |name: &str| module.load_function(name).doing("find a kernel");
        if tables.is_resident {
            return Ok(Self::Resident { job: function("job")?, threads: tables.block });
        }
        let teams_per_block = tables.block / tables.team;
        let observer = |(index, chunks): (usize, &usize)| {
            let stages = [("observe", chunks.div_ceil(teams_per_block)), ("reduce", 1)];
            let stages = stages.into_iter().take(if tables.partial_sums > 0 { 2 } else { 1 });
            stages.map(|(kind, blocks)| Ok((function(&entry(kind, index))?, blocks))).collect()
        };
        Ok(Self::Spread(Spread {
            updates: (0..tables.passes.len())
                .map(|index| function(&entry("update", index)))
                .collect::<Result<_, _>>()?,
            labeller: Labeller::new(device, module, schedule, tables)?,
            observers: tables.observer_chunks.iter().enumerate().map(observer).collect::<Result<_, GpuError>>()?,
            colours: tables.colours.clone(),
            threads: tables.block,
            teams_per_block,
        }))
    }

    /// One colour of a local pass, for a run with slabs.
    pub fn launch_colour(
        &self,
        stream: &CudaStream,
        run: Run,
        pass_and_colour: (usize, usize),
        groups: usize,
        step: u64,
    ) -> Result<(), GpuError> {
        let Self::Spread(spread) = self else { unreachable!("slabs are never resident") };
        let rows = |first: usize| (first as u32, (groups - first).min(MOST_ROWS));
        (0..groups)
            .step_by(MOST_ROWS)
            .try_for_each(|first| spread.update(stream, run, pass_and_colour, rows(first), step))
    }

    /// `sums` is the address of zeros for all the job's sums.
    pub fn launch(
        &self,
        stream: &CudaStream,
        schedule: &Schedule,
        run: Run,
        job: &Job,
        sums: u64,
    ) -> Result<(), GpuError> {
        let (groups, each) = (schedule.share.groups().len(), schedule.sums(&job.observers) as u32);
        let spread = match self {
            Self::Spread(spread) => spread,
            Self::Resident { job: function, threads } => {
                let (rounds, observers) =
                    (job.rounds as u32, job.observers.clone().map(|index| 1 << index).sum::<u32>());
                launch!(
                    stream,
                    function,
                    (groups, 1),
                    *threads,
                    run,
                    job.step,
                    job.sweeps,
                    rounds,
                    observers,
                    sums,
                    each
                );
                return Ok(());
            }
        };
        let threads = spread.threads;
        for first_group in (0..groups).step_by(MOST_ROWS) {
            let (rows, first_group, mut step) = ((groups - first_group).min(MOST_ROWS), first_group as u32, job.step);
            for round in 0..job.rounds {
                for index in (0..job.sweeps).flat_map(|_| 0..schedule.passes.len()) {
                    let (pass, rank) = (schedule.passes[index], schedule.rank(index));
                    for _ in 0..pass.repeats {
                        if let (Kind::Clusters(_), Some(labeller)) = (pass.kind, &spread.labeller) {
                            labeller.launch(stream, schedule, run, rank, (first_group, rows), step)?;
                        } else if let Some(route) = &schedule.route {
                            let (function, phases) = (&spread.updates[rank], route.phases(&schedule.philox, step));
                            launch_phases(stream, function, (rows, threads), (run, first_group, step), phases)?;
                        } else {
                            for colour in 0..spread.colours.len() {
                                spread.update(stream, run, (rank, colour), (first_group, rows), step)?;
                            }
                        }
                        step += pass.steps;
                    }
                }
                for observer in job.observers.clone() {
                    let earlier = round * groups * each as usize + schedule.sums(&(job.observers.start..observer));
                    let sums = sums + (earlier * size_of::<f64>()) as u64;
                    for (function, blocks) in spread.observers[observer].iter().filter(|(_, blocks)| *blocks > 0) {
                        launch!(stream, function, (*blocks, rows), threads, run, first_group, step, sums, each);
                    }
                }
            }
        }
        Ok(())
    }
}

impl Spread {
    /// One colour of one of the local passes, over `rows` groups from `first_group` on.
    fn update(
        &self,
        stream: &CudaStream,
        run: Run,
        (pass, colour): (usize, usize),
        (first_group, rows): (u32, usize),
        step: u64,
    ) -> Result<(), GpuError> {
        let chunks = &self.colours[colour];
        let (grid, first, end) =
            ((chunks.len().div_ceil(self.teams_per_block), rows), chunks.start as u32, chunks.end as u32);
        if first < end {
            launch!(stream, &self.updates[pass], grid, self.threads, run, first_group, step, first, end);
        }
        Ok(())
    }
}
