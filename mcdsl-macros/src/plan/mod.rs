//! A checked model to kernels: the choice of packing, and one lowering for each.

mod boolean;
mod clusters;
mod counter;
mod discrete;
mod energy;
mod instances;
mod overlap;
mod packed;
mod show;
mod site;
mod unpacked;
mod vector;

use crate::algebra::{Poly, expand_parameters};
use crate::ir::Function;
use crate::ir::math::{Arithmetic, Math};
use crate::limits;
use crate::model::lattice::{Cell, Site};
use crate::model::spin::Spin;
use crate::model::{Model, Multispin};
use instances::Expanded;

pub struct Plans {
    /// The runtime takes the first that has the updates and boundaries of a run.
    pub plans: Vec<Plan>,
    /// Functions of the parameters, which the host works out for the kernels.
    pub coefficients: Coefficients,
    /// For each disorder, the coefficients that are the arguments of its distribution.
    pub disorder_arguments: Vec<Vec<usize>>,
    pub refusals: Vec<Refusal>,
}

/// Why an update is not offered.
#[derive(PartialEq)]
pub struct Refusal {
    pub role: Role,
    pub why: String,
    /// It is offered after all while this coefficient is zero.
    pub unless_zero: Option<usize>,
}

pub struct Plan {
    /// The width of a packed word, or `None` for one number per word.
    pub packed: Option<u32>,
    pub arithmetic: Arithmetic,
    pub reason: String,
    /// Words that one spin takes. The quenched planes follow them.
    pub spin_planes: usize,
    pub antiperiodic: bool,
    pub programs: Vec<Program>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Metropolis,
    HeatBath,
    Overrelax,
    /// The chance that a Metropolis move would be accepted, for tuning its width.
    Acceptance,
    /// A move with its change of the energy, for a method that decides by itself.
    Propose,
    /// Whether a link holds under a reflection.
    Bonds,
    /// Whether two replicas differ at both ends of a link.
    Differences,
    Reflect,
    Measure,
    Overlap,
}

/// One job, for every site of the cell.
pub struct Program {
    pub roles: Vec<Role>,
    /// Basis sites with the same function share it.
    pub kernels: Vec<Kernel>,
    pub sites: Vec<Binding>,
    /// A cluster program goes through the sites of the cell several times, and has a link for each visit.
    pub links: Vec<Link>,
}

/// What a site may be tied to in a cluster.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Link {
    Nothing,
    /// A spin that never flips.
    Ghost,
    /// A site that has a lower number, unless a boundary lies between.
    Bond(Site),
}

#[derive(PartialEq)]
pub struct Kernel {
    pub function: Function,
    pub tallies: Vec<Tally>,
}

/// Some rows of a kernel's output, which stand for `coefficient * (count + offsets)`.
#[derive(Debug, PartialEq)]
pub struct Tally {
    pub quantity: usize,
    pub coefficient: usize,
    /// The count is in binary over this many rows, lowest first; unpacked, it is one row.
    pub rows: usize,
    pub most: u32,
    /// Each counts where the mask in its slot, if it has one, is set.
    pub offsets: Vec<(Option<usize>, f64)>,
}

/// What the slots of a kernel mean on one basis site. Cells are counted from that site's.
pub struct Binding {
    pub kernel: usize,
    pub inputs: Vec<Input>,
    pub masks: Vec<Fixed>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Input {
    pub plane: usize,
    pub site: Site,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fixed {
    /// Set where no open boundary parts these sites.
    Present(Vec<Site>),
    /// Set where these sites lie beyond an odd number of antiperiodic boundaries in all, seen from the cell.
    Flip(Cell, Vec<Site>),
    /// Set where the product of their staggers is -1.
    Stagger(Vec<Site>),
}

/// What each measuring program adds up. The first begins with the Hamiltonian.
type Totals = [(Role, Expanded)];

#[derive(Default)]
pub struct Coefficients(pub Vec<Poly>);

impl Coefficients {
    fn index(&mut self, poly: Poly) -> usize {
        intern(&mut self.0, poly)
    }
}

fn intern<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

/// The value of `key`, which starts empty. Keys stay in the order of their first use.
fn group<K: PartialEq, V: Default>(groups: &mut Vec<(K, V)>, key: K) -> &mut V {
    let index = groups.iter().position(|(known, _)| *known == key).unwrap_or_else(|| {
        groups.push((key, V::default()));
        groups.len() - 1
    });
    &mut groups[index].1
}

impl Plan {
    /// The elementary functions that its kernels call.
    pub fn math(&self) -> impl Iterator<Item = Math> {
        let kernels = || self.programs.iter().flat_map(|program| &program.kernels);
        Math::ALL.into_iter().filter(move |&math| kernels().any(|kernel| kernel.function.calls(math)))
    }
}

impl Program {
    fn new(roles: &[Role], sites: Vec<site::Lowered>) -> Program {
        let mut kernels = Vec::new();
        let bind = |(kernel, inputs, masks)| Binding { kernel: intern(&mut kernels, kernel), inputs, masks };
        let sites = sites.into_iter().map(bind).collect();
        Program { roles: roles.to_vec(), kernels, sites, links: Vec::new() }
    }

    pub fn name(&self) -> &'static str {
        match self.roles[..] {
            [Role::Metropolis] => "metropolis",
            [Role::HeatBath] => "heat_bath",
            [Role::Overrelax] => "overrelax",
            [Role::Acceptance] => "acceptance",
            [Role::Propose] => "propose",
            [Role::Bonds] => "bonds",
            [Role::Differences] => "differences",
            [Role::Reflect] => "reflect",
            [Role::Measure] => "measure",
            [Role::Overlap] => "overlap",
            _ => "flip",
        }
    }
}

pub fn lower(model: &Model) -> syn::Result<Plans> {
    let mut totals = vec![(Role::Measure, Expanded::new(model)?)];
    if !model.disorder.is_empty() {
        totals.push((Role::Overlap, overlap::totals(model)?));
    }
    let mut coefficients = Coefficients::default();
    let packed = match model.multispin {
        Multispin::Off => Err("the model sets `multispin: off`".to_owned()),
        Multispin::Auto => packed::plan(model, &totals, None, &mut coefficients),
        Multispin::Width(width) => Ok(packed::plan(model, &totals, Some(width), &mut coefficients).map_err(|why| {
            model.multispin_place.error(format!("`multispin: {width}` cannot pack this model: {why}"))
        })?),
    };
    let (mut plans, unpacked_because) = match packed {
        Ok(plan) if model.spin == Spin::Ising => (vec![plan], None),
        Ok(plan) => (vec![plan], Some("the packed kernels lack this update or boundary".to_owned())),
        Err(why) => {
            coefficients.0.clear();
            (Vec::new(), Some(why))
        }
    };
    let mut refusals = Vec::new();
    if model.spin.states().is_some() {
        let why = "it reflects a continuous spin about its field, and these spins are discrete".to_owned();
        refusals.push(Refusal { role: Role::Overrelax, why, unless_zero: None });
    }
    if let Some(reason) = unpacked_because {
        plans.push(unpacked::plan(model, &totals, reason, &mut coefficients, &mut refusals));
    }
    let last = plans.last_mut().expect("a model is packed or unpacked");
    if let Err(why) = clusters::add(model, &totals[0].1, last, &mut coefficients, &mut refusals) {
        refusals.push(Refusal { role: Role::Bonds, why, unless_zero: None });
    }
    let kernels = plans.iter().flat_map(|plan| &plan.programs).flat_map(|program| &program.kernels);
    if kernels.map(|kernel| kernel.function.len()).sum::<usize>() > limits::OPERATIONS {
        return Err(model.quantities[0].terms[0]
            .place
            .error(format!("the kernels need more than {} operations", limits::OPERATIONS)));
    }
    let mut index = |argument| coefficients.index(expand_parameters(model, argument));
    let disorder_arguments =
        model.disorder.iter().map(|field| field.arguments.iter().map(&mut index).collect()).collect();
    Ok(Plans { plans, coefficients, disorder_arguments, refusals })
}
