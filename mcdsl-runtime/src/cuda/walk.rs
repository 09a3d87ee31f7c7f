//! Sweeps of walkers on the GPU.

use cudarc::driver::{DevicePtr, DeviceRepr, LaunchConfig, PushKernelArg};

use super::Gpu;
use super::device::Doing;
use super::launch::launch;
use crate::engine::{Job, Walk};
use crate::error::Result;

/// `Thresholds` of the device code.
#[derive(Clone, Copy, Default)]
#[repr(C)]
struct Thresholds {
    moves: u64,
    limits: u64,
    digits: u32,
    each: u32,
}

// SAFETY: it is plain data with the layout of the device's struct.
unsafe impl DeviceRepr for Thresholds {}

impl Gpu {
    /// `sums` is the address of zeros for all the job's sums.
    pub(super) fn launch_walk(&self, job: &Job, walk: &mut Walk, sums: u64) -> Result<()> {
        let (schedule, stream, run) = (&*self.schedule, &self.device.stream, self.arguments());
        let (groups, function) =
            (schedule.share.groups().len(), self.module.load_function("walk").doing("find a kernel")?);
        let walkers = self.device.upload(bytemuck::cast_slice(&walk.walkers))?;
        let cells = self.device.upload(bytemuck::cast_slice(&walk.cells))?;
        let changes = self.device.upload(bytemuck::cast_slice(&walk.changes))?;
        let [walkers_at, cells_at, changes_at] = [&walkers, &cells, &changes].map(|words| words.device_ptr(stream).0);
        let (count, each, keeps) = (walk.walkers.len() as u32, (walk.cells.len() / groups) as u32, walk.keeps as u32);
        let mut thresholds = Thresholds::default();
        // They must outlive the launches.
        let tables;
        if let Some(given) = &walk.thresholds {
            tables = [self.device.upload(&given.moves)?, self.device.upload(&given.limits)?];
            let [moves, limits] = tables.each_ref().map(|words| words.device_ptr(stream).0);
            thresholds = Thresholds { moves, limits, digits: given.digits, each: given.each as u32 };
        }
        let threads = Walk::per_group(schedule.layout.packing).max(32);
        for round in 0..job.rounds {
            let step = job.step + round as u64 * job.sweeps;
            launch!(
                stream,
                &function,
                (groups, 1),
                threads,
                run,
                step,
                job.sweeps,
                walkers_at,
                count,
                cells_at,
                each,
                changes_at,
                walk.scale,
                keeps,
                thresholds
            );
            let (measuring, earlier) =
                (Job { rounds: 1, sweeps: 0, ..job.clone() }, round * groups * schedule.sums(&job.observers));
            self.kernels.launch(stream, schedule, run, &measuring, sums + (earlier * size_of::<f64>()) as u64)?;
        }
        stream.memcpy_dtoh(&walkers, bytemuck::cast_slice_mut::<_, u32>(&mut walk.walkers)).doing("run a kernel")?;
        stream.memcpy_dtoh(&cells, bytemuck::cast_slice_mut::<_, u32>(&mut walk.cells)).doing("run a kernel")?;
        Ok(stream.synchronize().doing("run a kernel")?)
    }
}
