//! The sizes, β and updates to check, where the settings leave them open.

use rand::SeedableRng;
use rand::rngs::StdRng;

use super::mean_and_deviation;
use super::replay::totals;
use crate::builder::Builder;
use crate::error::{Error, Result};
use crate::options::{Sweep, Update};

/// Sites of a lattice whose copies share vectors, and of one that is cut into tiles.
const SMALL: usize = 16;
const TILED: usize = 4096;
/// The reference sampler is too slow to give statistics on a user's lattice of more sites.
const TINY: usize = 256;
/// β in units of the energy's scale. It is 0.28 for the square Ising model, whose transition is at 0.44.
const MODERATE: f64 = 0.4;

pub struct Cases {
    /// The user's settings, with a β.
    pub settings: Builder,
    /// The runs for the exact checks.
    pub exact: Vec<Builder>,
    /// The system for the statistical check, and the updates for it.
    pub tiny: Builder,
    pub sweeps: Vec<Sweep>,
    /// For each total, how much one site adds to its fluctuations at β = 0.
    pub scales: Vec<f64>,
}

impl Cases {
    pub fn new(user: &Builder) -> Result<Self> {
        let given = match (user.size.is_empty(), user.given.is_empty()) {
            (true, false) => return Err(Error::invalid("size", "none was given, and the given disorder needs one")),
            (true, true) => None,
            (false, _) => Some(user.explain()?),
        };
        let tiny = match &given {
            Some(given) if given.sites <= TINY || !user.given.is_empty() => given.size.clone(),
            _ => with_sites(user, SMALL)?,
        };
        let scales = scales(&user.clone().size(tiny.clone()))?;
        let moderate = Some(MODERATE / scales[0]).filter(|beta| beta.is_normal()).unwrap_or(1.0);
        let moderate = format!("{moderate:.1e}").parse().unwrap_or(moderate);
        let settings = if user.betas.is_empty() { user.clone().beta(moderate) } else { user.clone() };

        let sized = |size: Vec<usize>| settings.clone().size(size);
        let systems = match given {
            Some(given) => vec![sized(given.size)],
            None => {
                let other_parity = first_valid(user, (tiny[0] + 1..).step_by(2)).ok();
                let small = [tiny.clone()].into_iter().chain(other_parity).map(|size| with_copies(sized(size)));
                small.chain([sized(with_sites(user, TILED)?)]).collect()
            }
        };
        let (tiny, sweeps) = (sized(tiny), sweeps(&systems[0]));
        let runs = systems.iter().flat_map(|system| sweeps.iter().map(|sweep| system.clone().update(sweep.clone())));
        Ok(Self { exact: runs.map(|run| run.measure_every(1)).collect(), settings, tiny, sweeps, scales })
    }
}

/// The smallest valid size with equal sides and at least this many sites.
pub fn with_sites(builder: &Builder, sites: usize) -> Result<Vec<usize>> {
    let cells = sites as f64 / builder.model.description.lattice.basis.len() as f64;
    let side = cells.powf(1.0 / builder.model.dimensions() as f64);
    first_valid(builder, (side - 1e-6).ceil() as usize..)
}

/// The size with the first of these sides that the model allows.
pub fn first_valid(builder: &Builder, sides: impl Iterator<Item = usize>) -> Result<Vec<usize>> {
    let mut outcome = Ok(Vec::new());
    for side in sides.take(64) {
        outcome = builder.clone().size([side]).explain().map(|explanation| explanation.size);
        if !matches!(outcome, Err(Error::Invalid { setting: "size", .. })) {
            break;
        }
    }
    outcome
}

/// Several replicas and samples, where the user asked for one.
fn with_copies(builder: Builder) -> Builder {
    let replicas = if builder.replicas == 1 { 10 } else { builder.replicas };
    let samples = if builder.samples == 1 && builder.model.disorder_names().count() > 0 { 3 } else { builder.samples };
    builder.replicas(replicas).samples(samples)
}

/// The user's update, or else the valid ones that both back ends have, and that treat each copy by itself.
fn sweeps(builder: &Builder) -> Vec<Sweep> {
    if builder.sweep != Sweep::default() {
        return vec![builder.sweep.clone()];
    }
    let overrelaxed = [(Update::Metropolis, 1), (Update::Overrelax, 2)].into();
    let singles = [Update::Metropolis, Update::HeatBath, Update::SwendsenWang].map(Sweep::from);
    let all = [Sweep::default()].into_iter().chain(singles).chain([overrelaxed]);
    all.filter(|sweep| builder.clone().update(sweep.clone()).explain().is_ok()).collect()
}

fn scales(builder: &Builder) -> Result<Vec<f64>> {
    let (mut reference, mut rng) = (builder.clone().beta(0.0).reference(0)?, StdRng::seed_from_u64(0));
    let sites = (reference.configuration().len() / builder.model.components()) as f64;
    let draw = |_| {
        reference.randomize(&mut rng);
        totals(&reference.observe())
    };
    let rows: Vec<Vec<f64>> = (0..200).map(draw).collect();
    let scale = |total: usize| mean_and_deviation(rows.iter().map(|row| row[total])).1 * sites.sqrt();
    Ok((0..rows[0].len()).map(scale).collect())
}
