//! What the compiler tells the runtime about a model. Generated code fills in these types.
#![allow(missing_docs)]

use crate::cpu::Code;
use crate::error::Error;

pub struct Description {
    pub name: &'static str,
    /// The model as its author wrote it.
    pub text: &'static str,
    pub spin: Spin,
    pub lattice: Lattice,
    pub parameters: &'static [&'static str],
    pub sets: &'static [Set],
    pub disorder: &'static [Disorder],
    /// The quenched plane that holds the first cell coordinate, if a term uses `coord`.
    pub coordinates: Option<usize>,
    pub quenched_planes: usize,
    /// The energy, then the components of the order parameter, then the model's own observables.
    pub quantities: &'static [Quantity],
    pub order_components: usize,
    /// From the parameters, the numbers that kernels, tallies and distributions refer to by index.
    pub coefficients: fn(&[f64]) -> Vec<f64>,
    pub refusals: &'static [Refusal],
    /// A run takes the first that has its updates and boundaries.
    pub plans: &'static [Plan],
}

impl Description {
    pub(crate) fn observable_names(&self) -> Vec<&'static str> {
        self.quantities[1 + self.order_components..].iter().map(|quantity| quantity.name).collect()
    }

    /// The error for a quantity whose total is not finite.
    pub(crate) fn undefined(&self, quantity: usize) -> Error {
        Error::Undefined(self.quantities[quantity].name.to_owned())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spin {
    Ising,
    Values(&'static [f64]),
    Potts(usize),
    Clock(usize),
    Vector(usize),
}

pub struct Lattice {
    pub name: &'static str,
    pub vectors: &'static [&'static [f64]],
    /// In fractions of the vectors.
    pub basis: &'static [&'static [f64]],
    /// Present if a term uses `stagger`.
    pub stagger: Option<Stagger>,
}

/// `stagger` is -1 where the basis site's flag and the coordinates on the flagged axes add up to an odd number.
pub struct Stagger {
    pub axes: &'static [bool],
    pub basis: &'static [bool],
}

/// A site, counted from some cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Site {
    pub cell: &'static [i32],
    pub basis: usize,
}

pub struct Set {
    pub name: &'static str,
    pub entries: &'static [&'static [Site]],
}

pub struct Disorder {
    pub name: &'static str,
    pub set: usize,
    pub distribution: Distribution,
    /// Coefficients.
    pub arguments: &'static [usize],
    /// For each entry of the set, the quenched plane in which its first site holds the value.
    pub planes: &'static [usize],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distribution {
    Bimodal,
    Bernoulli,
    Gaussian,
    Uniform,
}

/// A total over the lattice, as it was written.
pub struct Quantity {
    pub name: &'static str,
    pub terms: &'static [Term],
}

/// One `sum`, with its coefficient taken inside.
pub struct Term {
    pub set: usize,
    pub value: fn(&dyn Entry) -> f64,
}

/// What a term can ask about one translate of an entry. `site` counts the sites of the entry.
pub trait Entry {
    fn parameter(&self, index: usize) -> f64;
    /// Negated beyond an antiperiodic boundary.
    fn spin(&self, site: usize, component: usize) -> f64;
    /// `reads` has an item for each entry of the summed set: an entry of the disorder's set, and its cell as counted
    /// from this translate's.
    fn disorder(&self, field: usize, reads: &[(usize, &[i32])]) -> f64;
    fn stagger(&self, site: usize) -> f64;
    fn basis(&self, site: usize) -> f64;
    fn coordinate(&self, site: usize, axis: usize) -> f64;
    fn offset(&self, from: usize, to: usize, axis: usize) -> f64;
}

/// Why an update is not offered.
pub struct Refusal {
    pub role: Role,
    pub why: &'static str,
    /// It is offered after all while this coefficient is zero.
    pub unless_zero: Option<usize>,
}

/// The kernels for one way of storing spins.
pub struct Plan {
    pub packing: Packing,
    /// Why the spins are stored so.
    pub reason: &'static str,
    /// Words that one spin takes. The quenched planes follow them.
    pub spin_planes: usize,
    pub antiperiodic: bool,
    pub programs: &'static [Program],
    pub cuda: &'static str,
}

impl Plan {
    pub(crate) fn program(&self, role: Role) -> Option<&'static Program> {
        self.programs.iter().find(|program| program.roles.contains(&role))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packing {
    /// Each plane holds one binary digit of a state, and a GPU thread takes this many spins at once.
    Bits(u32),
    /// Each plane holds one `f32`.
    Single,
    /// Each plane holds one `f64`.
    Double,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Metropolis,
    HeatBath,
    Overrelax,
    /// The chance that a Metropolis move would be accepted, for tuning its width.
    Acceptance,
    /// The planes of a proposed spin, and then the change of the energy.
    Propose,
    /// Whether a link holds under a reflection: the tallies of the cost of breaking it, or unpacked, 1 where it holds.
    Bonds,
    /// A row that is not zero where two replicas differ at both ends of a link.
    Differences,
    /// The planes of an unpacked spin after a reflection.
    Reflect,
    /// The tallies of all quantities.
    Measure,
    /// Between two replicas: the overlap of the spins, that of the bonds, and the number of bonds.
    Overlap,
}

/// One job, for every site of the cell.
///
/// An unpacked update writes the planes of the new spin. A packed one writes the tallies of ΔE and then, if there are
/// more than two states, the digits that the move would change. The others write what their [`Role`] says.
pub struct Program {
    pub name: &'static str,
    pub cuda_type: &'static str,
    pub roles: &'static [Role],
    pub kernels: &'static [Kernel],
    pub sites: &'static [Binding],
    /// A cluster program goes through the sites of the cell several times, and has a link for each visit.
    pub links: &'static [Link],
}

/// What a site may be tied to in a cluster.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    Nothing,
    /// A spin that never flips.
    Ghost,
    /// A site that has a lower number, unless a boundary lies between.
    Bond(Site),
}

pub struct Kernel {
    pub code: Code,
    pub operations: usize,
    pub tallies: &'static [Tally],
}

/// Some rows of a kernel's output, which stand for `coefficient * (count + offsets)`.
pub struct Tally {
    pub quantity: usize,
    pub coefficient: usize,
    /// A packed count is in binary over this many rows, lowest first. An unpacked one is one row, or none.
    pub rows: usize,
    /// The largest packed count.
    pub most: u32,
    /// Each counts where the mask in its slot, if it has one, is set.
    pub offsets: &'static [(Option<usize>, f64)],
}

/// What the slots of a kernel mean on one basis site. Cells are counted from that site's.
pub struct Binding {
    pub kernel: usize,
    pub inputs: &'static [Input],
    pub masks: &'static [Mask],
}

pub struct Input {
    pub plane: usize,
    pub site: Site,
    /// Whether it comes from the other replica of a pair.
    pub partner: bool,
}

pub enum Mask {
    /// Set where no open boundary parts these sites.
    Present(&'static [Site]),
    /// Set where these sites lie beyond an odd number of antiperiodic boundaries in all, seen from the cell.
    Flip(&'static [i32], &'static [Site]),
    /// Set where the product of their staggers is -1.
    Stagger(&'static [Site]),
}
