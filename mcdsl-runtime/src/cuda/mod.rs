//! The CUDA back end. The spins stay on the device, and a job's measurements come back in one copy.

mod cache;
mod clusters;
mod compile;
mod device;
mod discovery;
mod launch;
mod nvrtc;
mod resample;
mod route;
mod rules;
mod slab;
mod source;
mod tables;
mod transfer;
mod walk;

use std::ops::Range;
use std::sync::Arc;

use cudarc::driver::{CudaModule, CudaSlice, DevicePtr};

use crate::engine::{Engine, Job, Walk};
use crate::error::Result;
use crate::layout::{Mode, Transfer};
use crate::line::{Line, WORDS};
use crate::resampling::Resampling;
use crate::rules::Rules;
use crate::schedule::Schedule;
use compile::Unit;
use device::Doing;
use launch::{Kernels, Run};
use tables::Tables;

pub use compile::KernelCode;
pub(crate) use device::Device;
pub use source::cuda_source;

/// The most tasks and the most passes in a job, which keep it far below the time limit of a GPU that drives a display.
const APPETITE: (usize, usize) = (1 << 25, 1 << 13);
/// Lines that go between host and device at once, unless one group has more.
const MOST_COPIED: usize = 1 << 20;

pub(crate) struct Gpu {
    device: Device,
    schedule: Arc<Schedule>,
    module: Arc<CudaModule>,
    kernels: Kernels,
    /// Threads in a block.
    block: usize,
    state: CudaSlice<u32>,
    tables: CudaSlice<u32>,
    rules: CudaSlice<u32>,
    partial_sums: CudaSlice<f64>,
}

impl Gpu {
    pub fn new(device: Device, schedule: Arc<Schedule>, fast_math: bool) -> Result<Self> {
        Self::with_source(device, schedule, fast_math, |source| source)
    }

    /// With a chance to change the source, which lets tests plant faults.
    pub fn with_source(
        device: Device,
        schedule: Arc<Schedule>,
        fast_math: bool,
        edit: impl FnOnce(String) -> String,
    ) -> Result<Self> {
        let (layout, tables) = (&schedule.layout, Tables::new(&schedule));
        let groups = schedule.share.groups().len();
        let state = device.zeros(groups * layout.lines() * WORDS)?;
        let mut unit = Unit::new(&schedule, &tables, fast_math);
        unit.source = edit(unit.source);
        let module = device.load(&unit)?;
        Ok(Self {
            kernels: Kernels::new(&device, &module, &schedule, &tables)?,
            module,
            block: tables.block,
            state,
            tables: device.upload(&tables.words.0)?,
            rules: device.zeros(0)?,
            partial_sums: device.zeros(groups * tables.partial_sums)?,
            device,
            schedule,
        })
    }

    pub fn name(&self) -> &str {
        &self.device.name
    }

    fn arguments(&self) -> Run {
        let stream = &self.device.stream;
        let [state, tables, rules] = [&self.state, &self.tables, &self.rules].map(|words| words.device_ptr(stream).0);
        Run {
            state,
            tables,
            rules,
            partial_sums: self.partial_sums.device_ptr(stream).0,
            keys: self.schedule.philox.keys,
        }
    }

    /// Gives `launch` the address of zeros for the job's sums, and fetches them when the GPU is done.
    fn with_sums(&self, job: &Job, launch: impl FnOnce(u64) -> Result<()>) -> Result<Vec<f64>> {
        let (schedule, stream) = (&*self.schedule, &self.device.stream);
        let mut sums = vec![0.0; job.rounds * schedule.share.groups().len() * schedule.sums(&job.observers)];
        let on_device = self.device.zeros::<f64>(sums.len())?;
        launch(on_device.device_ptr(stream).0)?;
        if !sums.is_empty() {
            stream.memcpy_dtoh(&on_device, &mut sums).doing("run a kernel")?;
        }
        stream.synchronize().doing("run a kernel")?;
        Ok(sums)
    }

    /// The groups in as few copies as their size allows.
    fn portions(&self, groups: Range<usize>) -> impl Iterator<Item = Range<usize>> + use<> {
        let each = (MOST_COPIED / self.schedule.layout.lines()).max(1);
        groups.clone().step_by(each).map(move |first| first..groups.end.min(first + each))
    }

    fn words(&self, groups: &Range<usize>) -> Range<usize> {
        let (first, each) = (self.schedule.share.groups().start, self.schedule.layout.lines() * WORDS);
        (groups.start - first) * each..(groups.end - first) * each
    }

    fn download(&self, groups: &Range<usize>) -> Result<Vec<Line>> {
        let mut lines = self.schedule.layout.empty_lines(groups.len())?;
        let (stream, words): (_, &mut [u32]) = (&self.device.stream, bytemuck::cast_slice_mut(&mut lines));
        let copied = stream.memcpy_dtoh(&self.state.slice(self.words(groups)), words);
        copied.and_then(|()| stream.synchronize()).doing("hand back the spins")?;
        Ok(lines)
    }
}

impl Drop for Gpu {
    /// The buffers are freed in the thread's current context, which may be another GPU's, or none.
    fn drop(&mut self) {
        let _ = self.device.stream.context().bind_to_thread();
    }
}

impl Engine for Gpu {
    fn appetite(&self) -> usize {
        APPETITE.0.min(APPETITE.1 * self.schedule.tasks.count().max(8) * self.schedule.layout.groups)
    }

    fn set_rules(&mut self, rules: Rules) -> Result<()> {
        self.rules = self.device.upload(&rules::words(&self.schedule, &rules)?)?;
        Ok(())
    }

    fn run(&mut self, job: &Job) -> Result<Vec<f64>> {
        self.with_sums(job, |sums| {
            Ok(self.kernels.launch(&self.device.stream, &self.schedule, self.arguments(), job, sums)?)
        })
    }

    fn walk(&mut self, job: &Job, walk: &mut Walk) -> Result<Vec<f64>> {
        self.with_sums(job, |sums| self.launch_walk(job, walk, sums))
    }

    fn transfer(&mut self, transfers: &[Transfer], mode: Mode) -> Result<()> {
        self.launch_transfers(transfers, mode)
    }

    fn resample(&mut self, resampling: &Resampling) -> Result<Vec<u32>> {
        self.launch_resampling(resampling)
    }

    fn read(&self, groups: Range<usize>, reader: &mut dyn FnMut(usize, &[Line])) -> Result<()> {
        for groups in self.portions(groups) {
            let lines = self.download(&groups)?;
            groups.zip(lines.chunks(self.schedule.layout.lines())).for_each(|(group, lines)| reader(group, lines));
        }
        Ok(())
    }

    fn modify(&mut self, groups: Range<usize>, writer: &mut dyn FnMut(usize, &mut [Line])) -> Result<()> {
        for groups in self.portions(groups) {
            let (mut lines, words) = (self.download(&groups)?, self.words(&groups));
            groups.zip(lines.chunks_mut(self.schedule.layout.lines())).for_each(|(group, lines)| writer(group, lines));
            let (stream, source): (_, &[u32]) = (&self.device.stream, bytemuck::cast_slice(&lines));
            let copied = stream.memcpy_htod(source, &mut self.state.slice_mut(words));
            copied.and_then(|()| stream.synchronize()).doing("take the spins")?;
        }
        Ok(())
    }
}
