//! Moves configurations between slots on the GPU.

use cudarc::driver::{LaunchConfig, PushKernelArg};

use super::Gpu;
use super::device::Doing;
use super::launch::{MOST_ROWS, launch};
use crate::error::Result;
use crate::layout::{Mode, Transfer};

impl Gpu {
    pub(super) fn launch_transfers(&self, transfers: &[Transfer], mode: Mode) -> Result<()> {
        if transfers.is_empty() {
            return Ok(());
        }
        let first_group = self.schedule.share.groups().start as u32;
        let rows = transfers.iter().flat_map(|this| {
            [
                this.from_group - first_group,
                this.to_group - first_group,
                u32::from_le_bytes([this.from_word, this.to_word, this.rotation, 0]),
                this.mask,
            ]
        });
        let (rows, count) = (self.device.upload(&rows.collect::<Vec<u32>>())?, transfers.len() as u32);
        let (function, stream) = (self.module.load_function("transfer").doing("find a kernel")?, &self.device.stream);
        let lines = self.schedule.spin_lines();
        let grid = (transfers.len().div_ceil(self.block), lines.div_ceil(4).min(MOST_ROWS));
        let (run, swaps) = (self.arguments(), u32::from(mode == Mode::Swap));
        launch!(stream, &function, grid, self.block, run, rows, count, swaps);
        Ok(stream.synchronize().doing("run a kernel")?)
    }
}
