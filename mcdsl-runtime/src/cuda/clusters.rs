//! Cluster updates on the GPU: their tables, their source and their launches.

use std::sync::Arc;

use cudarc::driver::{
    CudaFunction, CudaModule, CudaSlice, CudaStream, DevicePtr, DeviceRepr, LaunchConfig, PushKernelArg,
};

use super::device::{Device, Doing};
use super::launch::{Run, launch};
use super::source::{entry, enumeration, structs};
use super::tables::{Constants, Tables};
use crate::clusters::{COINS, Clusters};
use crate::error::GpuError;
use crate::layout::Tie;
use crate::random::Purpose;
use crate::schedule::{Kind, Schedule};

const CLUSTERS: &str = include_str!("device_code/clusters.cuh");
/// The most components of a spin.
const MIRROR_NUMBERS: usize = 16;

/// `Mirror` of the device code.
#[derive(Clone, Copy)]
#[repr(C)]
struct Mirror([f64; MIRROR_NUMBERS]);

// SAFETY: it is plain data with the layout of the device's struct.
unsafe impl DeviceRepr for Mirror {}

/// The update of each cluster pass.
fn passes(schedule: &Schedule) -> impl Iterator<Item = &Clusters> {
    schedule
        .passes
        .iter()
        .filter_map(|pass| if let Kind::Clusters(k) = pass.kind { Some(&schedule.clusters[k]) } else { None })
}

impl Tables {
    /// Gives the constants of each cluster update.
    pub(super) fn add_clusters(&mut self, schedule: &Schedule) -> Vec<Constants> {
        let Some(first) = schedule.clusters.first() else { return Vec::new() };
        self.reflection = first.reflection.iter().flat_map(|wiring| self.words.wiring(wiring)).collect();
        self.constants.push(("LOCALS", self.words.section(first.links.locals.iter().copied())));
        let constants = |clusters: &Clusters| {
            let ties = clusters.links.ties.iter().map(|tie| match *tie {
                Tie::Nothing => !0,
                Tie::Ghost => !1,
                Tie::Bond { table, .. } => table,
            });
            let own = [
                ("TIES", self.words.section(ties)),
                ("SHIFTS", self.words.section(clusters.links.shifts.iter().copied())),
                ("VISITS", clusters.visits),
                ("HAS_THRESHOLDS", clusters.has_thresholds.into()),
                ("PARTNER", clusters.partner),
            ];
            [&self.words.wiring(&clusters.wiring)[..], &own].concat()
        };
        schedule.clusters.iter().map(constants).collect()
    }

    fn chunks(&self) -> usize {
        self.colours.last().map_or(0, |chunks| chunks.end)
    }
}

/// The blocks of source that a run with cluster passes needs.
pub(super) fn source(schedule: &Schedule, tables: &Tables) -> Vec<String> {
    let Some(first) = schedule.clusters.first() else { return Vec::new() };
    let shape = [
        ("LANES", schedule.layout.packing.lanes()),
        ("SPAN", first.links.span),
        ("PATCH_COUNT", schedule.layout.patches()),
        ("CHUNK_TOTAL", tables.chunks()),
        ("MIRROR_NUMBERS", MIRROR_NUMBERS),
        ("COINS", COINS),
        ("COIN", Purpose::Coin as usize),
    ];
    let programs = passes(schedule).map(|clusters| clusters.wiring.program);
    let reflection = match &first.reflection {
        Some(wiring) => {
            structs("Reflection", "Reflections", [wiring.program].into_iter(), std::slice::from_ref(&tables.reflection))
        }
        None => "struct Reflection0;\n".to_owned(),
    };
    let entries = (0..tables.cluster_passes.len()).flat_map(|index| {
        ["link", "reflect"].map(|kind| format!("{}({}, Linking{index})\n", kind.to_uppercase(), entry(kind, index)))
    });
    let structs = structs("Linking", "Linkings", programs, &tables.cluster_passes);
    vec![enumeration(&shape, "") + "\n", structs, reflection, CLUSTERS.to_owned(), entries.collect()]
}

pub(super) struct Labeller {
    plant: CudaFunction,
    /// For each cluster pass, the kernel that links and the one that reflects.
    stages: Vec<[CudaFunction; 2]>,
    parents: CudaSlice<u32>,
    /// Those that have a team for each chunk.
    blocks: usize,
    threads: usize,
}

impl Labeller {
    /// There is none without a cluster pass.
    pub fn new(
        device: &Device,
        module: &Arc<CudaModule>,
        schedule: &Schedule,
        tables: &Tables,
    ) -> Result<Option<Self>, GpuError> {
        if schedule.clusters.is_empty() {
            return Ok(None);
        }
        let function = |name: &str| module.load_function(name).doing("find a kernel");
        let stages = |index: usize| Ok([function(&entry("link", index))?, function(&entry("reflect", index))?]);
        Ok(Some(Self {
            plant: function("plant")?,
            stages: (0..tables.cluster_passes.len()).map(stages).collect::<Result<_, GpuError>>()?,
            parents: device.zeros(schedule.share.groups().len() * schedule.layout.nodes())?,
            blocks: tables.chunks().div_ceil(tables.block / tables.team),
            threads: tables.block,
        }))
    }

    /// One of the cluster passes, over `rows` groups from `first_group` on.
    pub fn launch(
        &self,
        stream: &CudaStream,
        schedule: &Schedule,
        run: Run,
        pass: usize,
        (first_group, rows): (u32, usize),
        step: u64,
    ) -> Result<(), GpuError> {
        let (numbers, parents) =
            (schedule.clusters[0].mirror(&schedule.philox, step), self.parents.device_ptr(stream).0);
        let mirror = Mirror(std::array::from_fn(|k| numbers.get(k).copied().unwrap_or(0.0)));
        let grid = (schedule.layout.nodes().div_ceil(self.threads), rows);
        launch!(stream, &self.plant, grid, self.threads, parents, first_group);
        for function in &self.stages[pass] {
            launch!(stream, function, (self.blocks, rows), self.threads, run, first_group, step, parents, mirror);
        }
        Ok(())
    }
}
