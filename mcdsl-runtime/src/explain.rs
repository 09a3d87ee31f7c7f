//! What the compiler and the runtime choose for a run, and why.

use std::fmt;

use serde::Serialize;

use crate::builder::Builder;
use crate::cpu::thread_count;
use crate::description::Packing;
use crate::design::Design;
use crate::error::Result;
use crate::memory::readable;
use crate::options::{Order, Update};

/// The choices for a run. It prints as a short report.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// The name of the model.
    pub model: String,
    /// Its spin, as `mc_model!` spells it.
    pub spin: String,
    /// The name of its lattice.
    pub lattice: String,
    /// The cells along each axis.
    pub size: Vec<usize>,
    /// The sites of one copy.
    pub sites: usize,
    /// β values times samples times replicas.
    pub copies: usize,
    /// The sets of sites that are updated one after another. No two sites of one set interact.
    pub colours: usize,
    /// The order in which local updates visit the sites.
    pub order: String,
    /// The checkerboard passes over a block before the next.
    pub hits: u32,
    /// The cells along each axis of the largest block of a tile, with `tiled-random` or several hits.
    pub block: Option<Vec<usize>>,
    /// Whether spins are stored as binary digits, many to a word.
    pub packed: bool,
    /// Why they are, or are not.
    pub reason: String,
    /// The bits that a spin takes, without its disorder.
    pub bits_per_spin: usize,
    /// The tiles along each axis that are updated side by side in one vector.
    pub tiles: Vec<usize>,
    /// The copies that a vector has room for.
    pub copies_per_vector: usize,
    /// The share of the vector lanes that hold spins.
    pub lane_use: f64,
    /// The bytes of memory that a run on the CPU needs.
    pub memory: f64,
    /// Each update, with the reason if it is not valid for the model.
    pub updates: Vec<(String, Option<String>)>,
    /// Each kernel of the run, with its vector operations for one site.
    pub kernels: Vec<(String, usize)>,
}

impl Builder {
    /// What a run with these settings would do. It needs no β, and no memory for the lattice.
    pub fn explain(&self) -> Result<Explanation> {
        let builder = self.or_any_beta();
        let system = builder.system()?;
        let (design, description) = (Design::new(&builder, &system)?, system.model.description);
        let (layout, geometry) = (&design.layout, &system.geometry);
        let lanes = layout.axes.iter().map(|axis| (axis.longest * axis.tiles) as f64).product::<f64>();
        let updates = [
            Update::Metropolis,
            Update::HeatBath,
            Update::Overrelax,
            Update::SwendsenWang,
            Update::Wolff,
            Update::Houdayer,
            Update::NFold,
        ];
        let kernels = design.updates.iter().chain(&design.clusters).chain(&design.observers).map(|program| {
            (program.name.to_owned(), program.kernels.iter().map(|kernel| kernel.operations).max().unwrap_or(0))
        });
        let blocked = design.itinerary.as_ref().filter(|itinerary| itinerary.order != Order::Random);
        Ok(Explanation {
            model: description.name.to_owned(),
            spin: description.spin.to_string(),
            lattice: geometry.lattice.name.to_owned(),
            size: geometry.size.clone(),
            sites: geometry.sites(),
            copies: layout.copies.count(),
            colours: design.colouring.count,
            order: builder.order.to_string(),
            hits: builder.hits,
            block: blocked.map(|itinerary| itinerary.cuts.widths(layout).collect()),
            packed: matches!(layout.packing, Packing::Bits(_)),
            reason: design.plan.reason.to_owned(),
            bits_per_spin: design.plan.spin_planes * layout.packing.lane_bits(),
            tiles: layout.axes.iter().map(|axis| axis.tiles).collect(),
            copies_per_vector: layout.per_line,
            lane_use: geometry.cells() as f64 / lanes * layout.copies.count() as f64
                / (layout.groups * layout.per_line) as f64,
            memory: design.host_bytes(&system, layout.groups, thread_count(self.threads)?),
            updates: updates.map(|update| (update.to_string(), system.model.refusal(update).map(str::to_owned))).into(),
            kernels: kernels.collect(),
        })
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shape = |lengths: &[usize]| lengths.iter().map(usize::to_string).collect::<Vec<_>>().join("x");
        let counted = |count: usize, one: &str, many: &str| format!("{count} {}", if count == 1 { one } else { many });
        let (copies, storage) =
            (|count| counted(count, "copy", "copies"), if self.packed { "packed" } else { "unpacked" });
        writeln!(f, "model     {}: {} spins on {}", self.model, self.spin, self.lattice)?;
        writeln!(
            f,
            "size      {} cells, {}, {}",
            shape(&self.size),
            counted(self.sites, "site", "sites"),
            copies(self.copies)
        )?;
        writeln!(f, "colours   {}, each a set of sites that do not interact and are updated together", self.colours)?;
        let hits = if self.hits > 1 { format!(", {} hits", self.hits) } else { String::new() };
        let block = self.block.as_ref().map(|block| format!(", in blocks of up to {} cells", shape(block)));
        writeln!(f, "order     {}{hits}{}", self.order, block.unwrap_or_default())?;
        writeln!(f, "packing   {storage}, {} per spin: {}", counted(self.bits_per_spin, "bit", "bits"), self.reason)?;
        let (tiles, room, used) = (shape(&self.tiles), copies(self.copies_per_vector), 100.0 * self.lane_use);
        writeln!(f, "vectors   {tiles} tiles of {room} side by side; {used:.1}% of the lanes hold spins")?;
        writeln!(f, "memory    {}", readable(self.memory))?;
        let kernels: Vec<String> =
            self.kernels.iter().map(|(name, count)| format!("{name} ({count} operations)")).collect();
        write!(f, "kernels   {}", kernels.join(", "))?;
        for (index, (update, refusal)) in self.updates.iter().enumerate() {
            let verdict = refusal.as_ref().map_or("valid".to_owned(), |why| format!("not valid, because {why}"));
            write!(f, "\n{:10}{update}: {verdict}", if index == 0 { "updates" } else { "" })?;
        }
        Ok(())
    }
}
