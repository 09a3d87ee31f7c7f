//! Updates that cut the whole lattice into clusters, in the form that every back end takes.
//!
//! A pass draws a mirror, decides for each link whether it holds, and reflects a cluster if the coin of its lowest node
//! says so. No step of that depends on the order of the work.

use crate::description::{Plan, Program, Role, Spin};
use crate::layout::{Layout, Links, Pool, Wiring};
use crate::random::{Draw, Philox, Purpose, gaussians};

/// Nodes whose coins come from one place of the generator: a bit of each word of a block, in all the streams of a line.
pub(crate) const COINS: usize = 4 * 512;

pub(crate) struct Clusters {
    pub wiring: Wiring,
    pub links: Links,
    /// Packed spins need none, because their reflection flips the bit.
    pub reflection: Option<Wiring>,
    /// Whether the kernels count costs, for thresholds, instead of deciding by themselves.
    pub has_thresholds: bool,
    /// The bit of a lane's number that tells the two replicas of a pair apart, if they share their coins. Else 0.
    pub partner: usize,
    /// The times that the program visits each site. Each takes a step of the generator.
    pub visits: usize,
    spin: Spin,
}

impl Clusters {
    pub fn new(layout: &Layout, plan: &Plan, program: &'static Program, spin: Spin, pool: &mut Pool) -> Self {
        let is_houdayer = program.roles.contains(&Role::Differences);
        Self {
            wiring: Wiring::new(layout, program, pool),
            links: Links::new(layout, program),
            reflection: plan.program(Role::Reflect).map(|program| Wiring::new(layout, program, pool)),
            has_thresholds: layout.packing.is_packed() && !is_houdayer,
            partner: if is_houdayer { layout.copies.bundle() } else { 0 },
            visits: program.links.len() / layout.geometry.basis(),
            spin,
        }
    }

    /// The memory that one group needs during a pass: a label for each node, and two bits for each of its links.
    pub fn group_bytes(layout: &Layout, program: &Program) -> f64 {
        let links = (program.links.len() + 2) as f64;
        layout.nodes() as f64
            * (size_of::<u32>() as f64 + links * if layout.packing.is_packed() { 0.25 } else { 0.625 })
    }

    /// The numbers that name the reflection of a pass. All copies have the same, which correlates none of their averages.
    pub fn mirror(&self, philox: &Philox, step: u64) -> Vec<f64> {
        let block = |block: u32| philox.block(Draw::new(Purpose::Mirror, step).counter(0, 0, block));
        match self.spin.states() {
            // The other one would change nothing.
            Some(2) => vec![1.0],
            Some(states) => vec![((u64::from(block(0)[0]) * states as u64) >> 32) as f64],
            None => {
                let normal: Vec<f64> = (0..).flat_map(|k| gaussians(block(k))).take(self.spin.components()).collect();
                let length = normal.iter().map(|x| x * x).sum::<f64>().sqrt();
                normal.into_iter().map(|x| x / length).collect()
            }
        }
    }
}
