//! Times sweeps. The work grows from a tiny start, so a slow device takes about as long as a fast one.

use std::time::Instant;

use super::cases::{first_valid, with_sites};
use super::{Speed, Target};
use crate::builder::Builder;
use crate::error::{Error, GpuError, Result};
use crate::options::Backend;
use crate::simulation::Simulation;

const SECONDS: f64 = 0.3;
const FIRST_SITES: usize = 1 << 8;
const MOST_BYTES: f64 = 6e8;

pub fn measure(target: Target, settings: &Builder) -> Result<Speed> {
    let builder = target.applied(settings);
    let mut simulation = if builder.size.is_empty() { grown(&builder)? } else { builder.build()? };
    let (before, mut sweeps, mut seconds) = (simulation.updates(), 1, 0.0);
    while seconds < SECONDS {
        seconds += timed(&mut simulation, sweeps)?;
        sweeps *= 2;
    }
    Ok(Speed {
        backend: target.name(),
        hardware: simulation.hardware().to_owned(),
        size: simulation.size().to_vec(),
        updates_per_ns: (simulation.updates() - before) as f64 / seconds / 1e9,
    })
}

/// On a lattice that keeps the hardware busy, or the largest of which a few sweeps fit in the time.
fn grown(builder: &Builder) -> Result<Simulation> {
    let enough = if builder.backend == Backend::Cuda { 1 << 26 } else { 1 << 20 };
    // Sides stay powers of two, and each step gives at least 8 times the sites.
    let axes = builder.model.dimensions() as u32;
    let factor = 1_usize << 3_u32.div_ceil(axes);
    let with = |side: usize| first_valid(builder, side..).map(|size| builder.clone().size(size));
    let mut simulation = with(with_sites(builder, FIRST_SITES)?[0].next_power_of_two())?.build()?;
    loop {
        // The first sweep also pays for what is set up on first use.
        simulation.sweep(1)?;
        let is_slow = timed(&mut simulation, 1)? * factor.pow(axes) as f64 > SECONDS / 3.0;
        if is_slow || simulation.sites() * simulation.copies() >= enough {
            return Ok(simulation);
        }
        let larger = with(simulation.size()[0] * factor)?;
        if larger.explain()?.memory > MOST_BYTES {
            return Ok(simulation);
        }
        simulation = match larger.build() {
            Err(Error::Gpu(GpuError::OutOfMemory(_)) | Error::Invalid { setting: "size", .. }) => {
                return Ok(simulation);
            }
            built => built?,
        };
    }
}

fn timed(simulation: &mut Simulation, sweeps: u64) -> Result<f64> {
    let start = Instant::now();
    simulation.sweep(sweeps)?;
    // A device may still be at work when `sweep` returns, but not once it has given a result.
    if simulation.backend() == Backend::Cuda {
        simulation.observe()?;
    }
    Ok(start.elapsed().as_secs_f64())
}
