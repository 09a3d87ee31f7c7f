//! Resamples populations on the GPU: energies, weights, two scans, the parents, and the copy.

use cudarc::driver::{CudaFunction, CudaSlice, DevicePtr, DeviceRepr, LaunchConfig, PushKernelArg};

use super::Gpu;
use super::device::Doing;
use super::launch::{MOST_ROWS, launch};
use crate::engine::Job;
use crate::error::Result;
use crate::resampling::Resampling;

const WARP: usize = 32;

/// `Populations` of the device code.
#[derive(Clone, Copy)]
#[repr(C)]
struct Populations {
    own: u64,
    order: u64,
    size: u32,
    count: u32,
}

// SAFETY: it is plain data with the layout of the device's struct.
unsafe impl DeviceRepr for Populations {}

impl Gpu {
    pub(super) fn launch_resampling(&self, resampling: &Resampling) -> Result<Vec<u32>> {
        let (Self { device, schedule, block, .. }, count) = (self, resampling.order.len());
        let (stream, grid) = (&device.stream, (count.div_ceil(*block), 1));
        let own = device.upload(bytemuck::cast_slice(&resampling.populations))?;
        let order = device.upload(resampling.order)?;
        let (own_at, order_at) = (own.device_ptr(stream).0, order.device_ptr(stream).0);
        let all = Populations { own: own_at, order: order_at, size: resampling.size as u32, count: count as u32 };
        let (weights, fates, parents) = (device.zeros(count)?, device.zeros(count)?, device.zeros::<u32>(count)?);

        self.weigh(resampling, all, &weights)?;
        self.scan(&weights, count)?;
        launch!(stream, &self.function("breed")?, grid, *block, all, weights, fates);
        self.scan(&fates, count)?;
        launch!(stream, &self.function("find_parents")?, grid, *block, all, fates, parents);
        let (run, rows) = (self.arguments(), schedule.spin_lines().div_ceil(4));
        launch!(stream, &self.function("inherit")?, (grid.0, rows.min(MOST_ROWS)), *block, run, all, parents);

        let mut found = vec![0; count];
        stream.memcpy_dtoh(&parents, &mut found).and_then(|()| stream.synchronize()).doing("run a kernel")?;
        Ok(found)
    }

    fn function(&self, name: &str) -> Result<CudaFunction> {
        Ok(self.module.load_function(name).doing("find a kernel")?)
    }

    fn weigh(&self, resampling: &Resampling, all: Populations, weights: &CudaSlice<u64>) -> Result<()> {
        let (schedule, stream) = (&*self.schedule, &self.device.stream);
        let job = Job { step: 0, rounds: 1, sweeps: 0, observers: 0..1 };
        let each = schedule.sums(&job.observers);
        let sums = self.device.zeros::<f64>(schedule.layout.groups * each)?;
        self.kernels.launch(stream, schedule, self.arguments(), &job, sums.device_ptr(stream).0)?;

        let accumulators = (0..).zip(&schedule.observers[0].accumulators).filter(|(_, this)| this.quantity == 0);
        let terms: Vec<[f64; 3]> = accumulators
            .map(|(index, this)| [f64::from(index), resampling.coefficients[this.coefficient], this.offset])
            .collect();
        let (terms, count, each) = (self.device.upload(bytemuck::cast_slice(&terms))?, terms.len() as u32, each as u32);
        let (sites, step, digits) = (schedule.layout.geometry.sites() as f64, resampling.step, resampling.digits());
        let (function, grid) = (self.function("weigh")?, (resampling.order.len().div_ceil(self.block), 1));
        launch!(stream, &function, grid, self.block, all, sums, each, terms, count, sites, step, digits, *weights);
        Ok(())
    }

    /// Replaces each value with the sum of those up to it.
    fn scan(&self, values: &CudaSlice<u64>, count: usize) -> Result<()> {
        let (stream, grid, length) = (&self.device.stream, (count.div_ceil(self.block), 1), count as u32);
        let totals = self.device.zeros::<u64>(count.div_ceil(WARP))?;
        launch!(stream, &self.function("scan_warps")?, grid, self.block, *values, length, totals);
        if count > WARP {
            self.scan(&totals, count.div_ceil(WARP))?;
            launch!(stream, &self.function("join_warps")?, grid, self.block, *values, length, totals);
        }
        Ok(())
    }
}
