//! The named sets of sites that sums run over.

use super::lattice::{Cell, Lattice, Site};
use crate::errors::{Place, all, unknown};
use crate::limits;
use crate::syntax::{Field, Kind, Node};
use proc_macro2::Ident;

pub struct Set {
    pub name: String,
    /// Not empty, and all of one length.
    pub entries: Vec<Vec<Site>>,
}

impl Set {
    pub fn arity(&self) -> usize {
        self.entries[0].len()
    }
}

pub struct Sets {
    /// In the order of their first use. Only these reach the runtime, so no other set restricts a run's size.
    pub used: Vec<Set>,
    declared: Vec<Set>,
}

impl std::ops::Index<usize> for Sets {
    type Output = Set;

    fn index(&self, index: usize) -> &Set {
        &self.used[index]
    }
}

const BUILT_IN: [&str; 3] = ["sites", "nn", "nnn"];

impl Sets {
    pub fn parse(node: Option<&Node>, lattice: &Lattice) -> syn::Result<Sets> {
        let fields = node.map_or(Ok(&[][..]), |node| node.record("{ third: shell(3) }"))?;
        Ok(Sets { used: Vec::new(), declared: all(fields.iter().map(|field| declared(field, lattice)))? })
    }

    pub fn find(&mut self, node: &Node, lattice: &Lattice) -> syn::Result<usize> {
        match &node.kind {
            Kind::Name(name) => self.named(name, lattice),
            _ => Err(node.place.error("expected the name of a set, such as `nn` or `sites`")),
        }
    }

    pub fn named(&mut self, name: &Ident, lattice: &Lattice) -> syn::Result<usize> {
        if let Some(index) = self.used.iter().position(|set| *name == set.name) {
            return Ok(index);
        }
        let entries = match BUILT_IN.iter().position(|known| name == known) {
            Some(0) => (0..lattice.basis.len()).map(|basis| vec![Site::origin(basis)]).collect(),
            Some(n) => shell(n, name.into(), lattice)?,
            None => match self.declared.iter().find(|set| *name == set.name) {
                Some(set) => set.entries.clone(),
                None => {
                    let declared = self.declared.iter().map(|set| set.name.as_str());
                    return Err(unknown("set", name, BUILT_IN.into_iter().chain(declared)));
                }
            },
        };
        self.used.push(Set { name: name.to_string(), entries });
        Ok(self.used.len() - 1)
    }
}

fn declared(field: &Field, lattice: &Lattice) -> syn::Result<Set> {
    let Field { name, value, .. } = field;
    if BUILT_IN.iter().any(|known| name == known) {
        return Err(Place::from(name).error(format!("the set `{name}` is built in; choose another name")));
    }
    let entries = match value.variant() {
        Some((kind, [n])) if kind == "shell" => {
            shell(n.integer("the shell", 1..=limits::SHELL)? as usize, value.place, lattice)?
        }
        Some((kind, [_])) => return Err(unknown("kind of set", kind, ["shell"])),
        Some(_) => {
            return Err(value.place.error("expected `shell(n)` or a list of entries such as `[[(0, 0), (1, 0)]]`"));
        }
        None => listed(value, lattice)?,
    };
    Ok(Set { name: name.to_string(), entries })
}

pub fn shell(n: usize, place: Place, lattice: &Lattice) -> syn::Result<Vec<Vec<Site>>> {
    let fits = |bonds: &Vec<Vec<Site>>| bonds.len() <= limits::ENTRIES && bonds.iter().all(|bond| in_range(bond));
    lattice.shell(n).filter(fits).ok_or_else(|| {
        let (range, entries) = (limits::RANGE, limits::ENTRIES);
        place.error(format!(
            "shell {n} is too far out to find, spans over {range} cells, or has over {entries} bonds in a cell"
        ))
    })
}

fn listed(node: &Node, lattice: &Lattice) -> syn::Result<Vec<Vec<Site>>> {
    let nodes = node.list("[[(0, 0), (1, 0)]]")?;
    if nodes.len() > limits::ENTRIES {
        return Err(node.place.error(format!("a set may have at most {} entries", limits::ENTRIES)));
    }
    let entries = all(nodes.iter().map(|node| entry(node, lattice)))?;
    let arity = entries[0].len();
    match entries.iter().position(|entry| entry.len() != arity) {
        Some(k) => Err(nodes[k].place.error(format!("every entry of a set needs as many sites as the first, {arity}"))),
        None => Ok(entries),
    }
}

fn entry(node: &Node, lattice: &Lattice) -> syn::Result<Vec<Site>> {
    let nodes = node.list("[(0, 0), (1, 0)]")?;
    if nodes.len() > limits::SITES_IN_ENTRY {
        return Err(node.place.error(format!("an entry may have at most {} sites", limits::SITES_IN_ENTRY)));
    }
    let sites = all(nodes.iter().map(|node| site(node, lattice)))?;
    if let Some(k) = (0..sites.len()).find(|&k| sites[..k].contains(&sites[k])) {
        return Err(nodes[k].place.error("this site is in the entry twice"));
    }
    if !in_range(&sites) {
        return Err(node.place.error(format!("an entry may span at most {} cells along an axis", limits::RANGE)));
    }
    Ok(sites)
}

fn in_range(sites: &[Site]) -> bool {
    sites.iter().all(|a| sites.iter().all(|b| a.from(b.cell).cell.iter().all(|&step| step <= limits::RANGE)))
}

fn site(node: &Node, lattice: &Lattice) -> syn::Result<Site> {
    let (offset, basis) = match &node.kind {
        Kind::Index(offset, basis) => {
            (&**offset, basis.integer("the basis index", 0..=lattice.basis.len() as i64 - 1)?)
        }
        _ => (node, 0),
    };
    let steps = match &offset.kind {
        Kind::Tuple(steps) => steps,
        _ => std::slice::from_ref(offset),
    };
    let d = lattice.dimensions();
    if steps.len() != d {
        return Err(offset.place.error(format!(
            "expected a cell offset such as `({})`, with a number for each axis",
            vec!["0"; d].join(", ")
        )));
    }
    let mut cell = Cell::default();
    for (axis, step) in steps.iter().enumerate() {
        cell[axis] = step.integer("a cell offset", (-limits::RANGE).into()..=limits::RANGE.into())? as i32;
    }
    Ok(Site { cell, basis: basis as usize })
}
