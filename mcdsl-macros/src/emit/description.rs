//! The model and its plans as the static data that the runtime reads.

use super::formulas::{self, index, number};
use super::{cuda, rust};
use crate::model::lattice::Site;
use crate::model::spin::Spin;
use crate::model::{Model, Quantity};
use crate::plan::{Binding, Fixed, Input, Kernel, Link, Plan, Plans, Program, Refusal, Role, Tally};
use crate::syntax::Header;
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};

/// Operations of a kernel beyond which masks cost it little.
const MOST_TUNED: usize = 400;

fn slice<T, U: ToTokens>(items: impl IntoIterator<Item = T>, each: impl FnMut(T) -> U) -> TokenStream {
    let items = items.into_iter().map(each);
    quote!(&[#(#items),*])
}

fn option(value: Option<impl ToTokens>) -> TokenStream {
    value.map_or(quote!(None), |value| quote!(Some(#value)))
}

/// The runtime's enums have variants of the same names.
fn variant(value: impl std::fmt::Debug) -> Ident {
    format_ident!("{}", format!("{value:?}"))
}

pub fn description(header: &Header, model: &Model, plans: &Plans) -> TokenStream {
    let writer = Writer { model };
    let Model { name, order_components, .. } = model;
    let text = header.text();
    let (spin, lattice) = (writer.spin(), writer.lattice());
    let parameters = slice(&model.parameters, |parameter| parameter.name.to_string());
    let sets = slice(&model.sets, |set| {
        let (name, entries) = (&set.name, slice(&set.entries, |sites| writer.sites(sites)));
        quote!(Set { name: #name, entries: #entries })
    });
    let disorder = slice(0..model.disorder.len(), |field| writer.disorder(field, &plans.disorder_arguments[field]));
    let coordinates = option(model.uses_coordinates.then(|| model.coordinate_plane(0)));
    let quenched_planes = model.quenched_planes();
    let quantities = slice(&model.quantities, |quantity| writer.quantity(quantity));
    let coefficients = plans.coefficients.0.iter().map(formulas::coefficient);
    let refusals = slice(&plans.refusals, |Refusal { role, why, unless_zero }| {
        let (role, unless_zero) = (variant(role), option(*unless_zero));
        quote!(Refusal { role: Role::#role, why: #why, unless_zero: #unless_zero })
    });
    let plans = slice(plans.plans.iter().enumerate(), |(number, plan)| writer.plan(number, plan));
    quote! {
        pub(super) static DESCRIPTION: Description = Description {
            name: #name,
            text: #text,
            spin: #spin,
            lattice: #lattice,
            parameters: #parameters,
            sets: #sets,
            disorder: #disorder,
            coordinates: #coordinates,
            quenched_planes: #quenched_planes,
            quantities: #quantities,
            order_components: #order_components,
            coefficients: |p| ::std::vec![#(#coefficients),*],
            refusals: #refusals,
            plans: #plans,
        };
    }
}

struct Writer<'a> {
    model: &'a Model,
}

impl Writer<'_> {
    fn cell(&self, cell: &[i32]) -> TokenStream {
        formulas::cell(cell, self.model.lattice.dimensions())
    }

    fn site(&self, site: &Site) -> TokenStream {
        let (cell, basis) = (self.cell(&site.cell), index(site.basis % self.model.lattice.basis.len()));
        quote!(Site { cell: &#cell, basis: #basis })
    }

    fn sites(&self, sites: &[Site]) -> TokenStream {
        slice(sites, |site| self.site(site))
    }

    fn spin(&self) -> TokenStream {
        match &self.model.spin {
            Spin::Ising => quote!(Spin::Ising),
            Spin::Values(values) => {
                let values = slice(values, |&value| number(value));
                quote!(Spin::Values(#values))
            }
            Spin::Potts(q) => quote!(Spin::Potts(#q)),
            Spin::Clock(q) => quote!(Spin::Clock(#q)),
            Spin::Vector(n) => quote!(Spin::Vector(#n)),
        }
    }

    fn lattice(&self) -> TokenStream {
        let lattice = &self.model.lattice;
        let rows = |rows: &[Vec<f64>]| slice(rows, |row| slice(row, |&value| number(value)));
        let (name, vectors, basis) = (&lattice.name, rows(&lattice.vectors), rows(&lattice.basis));
        let stagger = option(self.model.stagger.as_ref().map(|stagger| {
            let (axes, basis) = (&stagger.axes, &stagger.basis);
            quote!(Stagger { axes: &[#(#axes),*], basis: &[#(#basis),*] })
        }));
        quote!(Lattice { name: #name, vectors: #vectors, basis: #basis, stagger: #stagger })
    }

    fn disorder(&self, field: usize, arguments: &[usize]) -> TokenStream {
        let this = &self.model.disorder[field];
        let (name, set, distribution) = (this.name.to_string(), this.set, variant(this.distribution));
        let planes =
            slice(0..self.model.sets[set].entries.len(), |entry| index(self.model.disorder_plane(field, entry)));
        quote! {
            Disorder {
                name: #name,
                set: #set,
                distribution: Distribution::#distribution,
                arguments: &[#(#arguments),*],
                planes: #planes,
            }
        }
    }

    fn quantity(&self, Quantity { name, terms }: &Quantity) -> TokenStream {
        let terms = slice(terms, |term| {
            let (set, value) = (index(term.set), formulas::as_written(&term.body, self.model.lattice.dimensions()));
            quote!(Term { set: #set, value: |at| #value })
        });
        quote!(Quantity { name: #name, terms: #terms })
    }

    fn plan(&self, number: usize, plan: &Plan) -> TokenStream {
        let Plan { reason, spin_planes, antiperiodic, .. } = plan;
        let packing = match plan.packed {
            Some(width) => quote!(Packing::Bits(#width)),
            None if plan.arithmetic.double => quote!(Packing::Double),
            None => quote!(Packing::Single),
        };
        let programs = slice(&plan.programs, |program| self.program(number, plan, program));
        let cuda = cuda::source(plan);
        quote! {
            Plan {
                packing: #packing,
                reason: #reason,
                spin_planes: #spin_planes,
                antiperiodic: #antiperiodic,
                programs: #programs,
                cuda: #cuda,
            }
        }
    }

    fn program(&self, number: usize, plan: &Plan, program: &Program) -> TokenStream {
        let (name, cuda_type) = (program.name(), super::type_name(program));
        let roles = program.roles.iter().map(variant);
        let kernels = slice(program.kernels.iter().enumerate(), |(k, Kernel { function, tallies })| {
            let (path, tallies) = (rust::path(number, program, k), slice(tallies, tally));
            let (double, operations) = (plan.arithmetic.double, function.len());
            // Each version costs the user's build time, so only the short kernels of every sweep get more than one.
            let code = match program.roles[0] {
                role @ (Role::Metropolis | Role::Overrelax | Role::Measure) if operations <= MOST_TUNED => {
                    let twins = role == Role::Metropolis && plan.packed.is_none() && function.randoms() <= 2;
                    quote!(Code::tuned::<#path, #double, #twins>())
                }
                _ => quote!(Code::general::<#path, #double>()),
            };
            quote!(Kernel { code: #code, operations: #operations, tallies: #tallies })
        });
        let sites = slice(&program.sites, |binding| self.binding(binding));
        let links = slice(&program.links, |link| match link {
            Link::Nothing => quote!(Link::Nothing),
            Link::Ghost => quote!(Link::Ghost),
            Link::Bond(site) => {
                let site = self.site(site);
                quote!(Link::Bond(#site))
            }
        });
        quote! {
            Program {
                name: #name,
                cuda_type: #cuda_type,
                roles: &[#(Role::#roles),*],
                kernels: #kernels,
                sites: #sites,
                links: #links,
            }
        }
    }

    fn binding(&self, Binding { kernel, inputs, masks }: &Binding) -> TokenStream {
        let inputs = slice(inputs, |Input { plane, site }| {
            let (plane, partner, site) = (index(*plane), self.model.lattice.is_partner(*site), self.site(site));
            quote!(Input { plane: #plane, site: #site, partner: #partner })
        });
        let masks = slice(masks, |mask| {
            let (Fixed::Present(sites) | Fixed::Flip(_, sites) | Fixed::Stagger(sites)) = mask;
            let sites = self.sites(sites);
            match mask {
                Fixed::Present(_) => quote!(Mask::Present(#sites)),
                Fixed::Stagger(_) => quote!(Mask::Stagger(#sites)),
                Fixed::Flip(anchor, _) => {
                    let anchor = self.cell(anchor);
                    quote!(Mask::Flip(&#anchor, #sites))
                }
            }
        });
        quote!(Binding { kernel: #kernel, inputs: #inputs, masks: #masks })
    }
}

fn tally(Tally { quantity, coefficient, rows, most, offsets }: &Tally) -> TokenStream {
    let offsets = slice(offsets, |&(slot, offset)| {
        let (slot, offset) = (option(slot.map(index)), number(offset));
        quote!((#slot, #offset))
    });
    quote!(Tally { quantity: #quantity, coefficient: #coefficient, rows: #rows, most: #most, offsets: #offsets })
}
