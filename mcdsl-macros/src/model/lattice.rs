//! Lattices, their neighbour shells and their two-colouring.

use crate::errors::{all, unknown};
use crate::limits;
use crate::syntax::{Field, Kind, Node};

/// A displacement in cells. Axes that the lattice lacks are zero.
pub type Cell = [i32; limits::DIMENSIONS];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Site {
    pub cell: Cell,
    pub basis: usize,
}

impl Site {
    pub fn origin(basis: usize) -> Site {
        Site { cell: Cell::default(), basis }
    }

    /// This site as seen from `cell`.
    pub fn from(self, cell: Cell) -> Site {
        Site { cell: difference(self.cell, cell), basis: self.basis }
    }
}

pub fn difference(a: Cell, b: Cell) -> Cell {
    std::array::from_fn(|axis| a[axis] - b[axis])
}

pub struct Lattice {
    pub name: String,
    pub vectors: Vec<Vec<f64>>,
    /// In fractions of the vectors.
    pub basis: Vec<Vec<f64>>,
}

/// `stagger` is -1 where an odd number of these apply: an odd coordinate on a marked axis, a marked basis site.
pub struct Stagger {
    pub axes: Vec<bool>,
    pub basis: Vec<bool>,
}

const NAMES: [&str; 12] = [
    "chain",
    "square",
    "triangular",
    "honeycomb",
    "kagome",
    "cubic",
    "bcc",
    "fcc",
    "diamond",
    "pyrochlore",
    "hypercubic",
    "cell",
];
const FCC: [[f64; 3]; 4] = [[0.0, 0.0, 0.0], [0.0, 0.5, 0.5], [0.5, 0.0, 0.5], [0.5, 0.5, 0.0]];
/// Pairs of sites that the search for a shell may look at.
const CANDIDATES: usize = 1_000_000;

impl Lattice {
    pub fn parse(node: &Node) -> syn::Result<Lattice> {
        if let Kind::Record(Some(name), fields) = &node.kind {
            return if name == "cell" { Lattice::cell(node, fields) } else { Err(unknown("lattice", name, ["cell"])) };
        }
        let (name, arguments) =
            node.variant().ok_or_else(|| node.place.error("expected a lattice such as `square`"))?;
        let cube = |d: usize| (0..d).map(|a| (0..d).map(|b| f64::from(u8::from(a == b))).collect()).collect();
        let hexagonal = vec![vec![1.0, 0.0], vec![0.5, 0.75_f64.sqrt()]];
        let fcc_with = |motif: &[[f64; 3]]| {
            FCC.iter().flat_map(|at| motif.iter().map(|site| (0..3).map(|a| at[a] + site[a]).collect())).collect()
        };
        let (vectors, basis) = match (name.to_string().as_str(), arguments) {
            ("chain", []) => (cube(1), vec![vec![0.0]]),
            ("square", []) => (cube(2), vec![vec![0.0; 2]]),
            ("cubic", []) => (cube(3), vec![vec![0.0; 3]]),
            ("triangular", []) => (hexagonal, vec![vec![0.0; 2]]),
            ("honeycomb", []) => (hexagonal, vec![vec![0.0; 2], vec![1.0 / 3.0; 2]]),
            ("kagome", []) => (hexagonal, vec![vec![0.0; 2], vec![0.5, 0.0], vec![0.0, 0.5]]),
            ("bcc", []) => (cube(3), vec![vec![0.0; 3], vec![0.5; 3]]),
            ("fcc", []) => (cube(3), fcc_with(&[[0.0; 3]])),
            ("diamond", []) => (cube(3), fcc_with(&[[0.0; 3], [0.25; 3]])),
            ("pyrochlore", []) => (cube(3), fcc_with(&FCC.map(|site| site.map(|x| x / 2.0)))),
            ("hypercubic", [d]) => {
                let d = d.integer("the dimension", 1..=limits::DIMENSIONS as i64)? as usize;
                (cube(d), vec![vec![0.0; d]])
            }
            ("hypercubic", _) => {
                return Err(node.place.error("`hypercubic` takes the dimension, as in `hypercubic(4)`"));
            }
            ("cell", _) => return Err(node.place.error("write `cell { vectors: [...], basis: [...] }`")),
            (known, _) if NAMES.contains(&known) => {
                return Err(node.place.error(format!("`{known}` takes no arguments")));
            }
            _ => return Err(unknown("lattice", name, NAMES)),
        };
        Ok(Lattice { name: name.to_string(), vectors, basis })
    }

    fn cell(node: &Node, fields: &[Field]) -> syn::Result<Lattice> {
        if let Some(other) = fields.iter().find(|field| field.name != "vectors" && field.name != "basis") {
            return Err(unknown("key", &other.name, ["vectors", "basis"]));
        }
        let value = |key: &str| fields.iter().find(|field| field.name == key).map(|field| &field.value);
        let given = value("vectors").ok_or_else(|| node.place.error("a `cell` needs `vectors`"))?;
        let d = given.list("[[1, 0], [0, 1]]")?.len();
        let rows = |node: &Node, most: usize, what: &str| {
            let rows = node.list("[[0, 0], [0.5, 0.5]]")?;
            if rows.len() > most {
                return Err(node.place.error(format!("a `cell` may have at most {most} {what}")));
            }
            all(rows.iter().map(|row| match row.list("[0.5, 0.5]")? {
                numbers if numbers.len() == d => all(numbers.iter().map(Node::number)),
                _ => Err(row.place.error(format!("expected as many numbers as there are lattice vectors, {d}"))),
            }))
        };
        let vectors = rows(given, limits::DIMENSIONS, "vectors")?;
        let basis =
            value("basis").map_or_else(|| Ok(vec![vec![0.0; d]]), |basis| rows(basis, limits::BASIS, "basis sites"))?;
        let lattice = Lattice { name: "cell".to_owned(), vectors, basis };
        if !lattice.heights().iter().all(|&height| height > 1e-6 * lattice.shortest_vector()) {
            return Err(given.place.error("these vectors are not linearly independent"));
        }
        let coincide = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a - b - (a - b).round()).abs() < 1e-4);
        match (0..lattice.basis.len()).find(|&k| lattice.basis[..k].iter().any(|b| coincide(b, &lattice.basis[k]))) {
            Some(k) => Err(node.place.error(format!("basis site {k} lies on top of an earlier one"))),
            None => Ok(lattice),
        }
    }

    pub fn dimensions(&self) -> usize {
        self.vectors.len()
    }

    /// The Cartesian vector from one site to another.
    pub fn offset(&self, from: Site, to: Site) -> Vec<f64> {
        let mut offset = vec![0.0; self.dimensions()];
        for (a, vector) in self.vectors.iter().enumerate() {
            let steps = f64::from(to.cell[a] - from.cell[a]) + self.basis[to.basis][a] - self.basis[from.basis][a];
            offset.iter_mut().zip(vector).for_each(|(sum, x)| *sum += steps * x);
        }
        // A component that should vanish would otherwise be a coupling of its own.
        let noise = 1e-14 * offset.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
        offset.iter_mut().filter(|x| x.abs() < noise).for_each(|x| *x = 0.0);
        offset
    }

    fn shortest_vector(&self) -> f64 {
        self.vectors.iter().map(|vector| length(vector)).fold(f64::INFINITY, f64::min)
    }

    /// For each axis, the distance between the lattice planes that the other vectors span.
    fn heights(&self) -> Vec<f64> {
        let height = |axis: usize| {
            let mut vectors = self.vectors.clone();
            vectors.rotate_left(axis + 1);
            for k in 1..vectors.len() {
                let (done, rest) = vectors.split_at_mut(k);
                for other in done {
                    let part = dot(other, &rest[0]) / dot(other, other);
                    rest[0].iter_mut().zip(other).for_each(|(x, y)| *x -= part * *y);
                }
            }
            length(&vectors[vectors.len() - 1])
        };
        (0..self.dimensions()).map(height).collect()
    }

    /// The bonds to the `n`-th neighbours, each once, or `None` if they lie beyond the limits.
    pub fn shell(&self, n: usize) -> Option<Vec<Vec<Site>>> {
        let unit = self.shortest_vector();
        let mut radius = 0.52 * unit;
        loop {
            let bonds = self.bonds_within(radius)?;
            // Coordinates typed to three digits split a shell by about this much.
            let same = |a: &(f64, _), b: &(f64, _)| b.0 - a.0 < 0.002 * unit + 0.0005 * b.0;
            if let Some(shell) =
                bonds.chunk_by(same).nth(n - 1).filter(|shell| shell[shell.len() - 1].0 < 0.98 * radius)
            {
                let mut entries: Vec<Vec<Site>> = shell.iter().map(|(_, bond)| bond.to_vec()).collect();
                entries.sort_by_key(|bond| (bond[0].basis, reversed(bond[1].cell), bond[1].basis));
                return Some(entries);
            }
            radius *= 1.25;
        }
    }

    /// Bonds by length. Each points along the first axis on which its ends differ, so the square lattice has (1, 0),
    /// (0, 1), (1, 1) and (1, -1); within a cell it points to the later basis site.
    fn bonds_within(&self, radius: f64) -> Option<Vec<(f64, [Site; 2])>> {
        let heights = self.heights();
        let (mut bonds, mut candidates) = (Vec::new(), 0_usize);
        for (from, to) in (0..self.basis.len()).flat_map(|a| (0..self.basis.len()).map(move |b| (a, b))) {
            let mut cells = vec![Cell::default()];
            for (a, height) in heights.iter().enumerate() {
                let (centre, reach) = (self.basis[from][a] - self.basis[to][a], radius / height);
                if centre.abs() + reach > 1e4 || candidates + cells.len() * (2.0 * reach) as usize > CANDIDATES {
                    return None;
                }
                let steps = (centre - reach).ceil() as i32..=(centre + reach).floor() as i32;
                let moved = |mut cell: Cell, step: i32| {
                    cell[a] = step;
                    cell
                };
                cells = cells.iter().flat_map(|&cell| steps.clone().map(move |step| moved(cell, step))).collect();
            }
            candidates += cells.len();
            let ends = cells.into_iter().map(|cell| [Site::origin(from), Site { cell, basis: to }]);
            let forward =
                ends.filter(|[from, to]| from < to).map(|bond| (length(&self.offset(bond[0], bond[1])), bond));
            bonds.extend(forward.filter(|(distance, _)| *distance <= radius));
        }
        bonds.sort_by(|a, b| a.0.total_cmp(&b.0));
        Some(bonds)
    }

    /// The two-colouring in which nearest neighbours differ and site 0 is +1, if there is one.
    pub fn stagger(&self) -> Option<Stagger> {
        let bonds = self.shell(1)?;
        let d = self.dimensions();
        (0..1_u32 << d).rev().find_map(|marks| {
            let axes: Vec<bool> = (0..d).map(|a| marks >> a & 1 == 1).collect();
            let differ = |bond: &[Site]| (0..d).filter(|&a| axes[a] && bond[1].cell[a] % 2 != 0).count() % 2 == 0;
            let mut basis: Vec<Option<bool>> = vec![None; self.basis.len()];
            while let Some(unset) = basis.iter().position(Option::is_none) {
                let mut ends =
                    bonds.iter().flat_map(|bond| [(0, 1), (1, 0)].map(|(a, b)| (bond, bond[a].basis, bond[b].basis)));
                let next =
                    ends.find_map(|(bond, a, b)| Some((b, basis[a].filter(|_| basis[b].is_none())? ^ differ(bond))));
                let (site, mark) = next.unwrap_or((unset, false));
                basis[site] = Some(mark);
            }
            let basis: Vec<bool> = basis.into_iter().flatten().collect();
            let fits = bonds.iter().all(|bond| (basis[bond[0].basis] != basis[bond[1].basis]) == differ(bond));
            fits.then_some(Stagger { axes, basis })
        })
    }

    /// A site as users write it.
    pub fn show(&self, site: Site) -> String {
        let cell: Vec<String> = site.cell[..self.dimensions()].iter().map(i32::to_string).collect();
        let basis = if self.basis.len() > 1 { format!("[{}]", site.basis % self.basis.len()) } else { String::new() };
        format!("({}){basis}{}", cell.join(", "), if self.is_partner(site) { "'" } else { "" })
    }

    /// The same site in the other replica of a pair, whose basis is numbered after this one's.
    pub fn partner(&self, site: Site) -> Site {
        Site { basis: site.basis + self.basis.len(), ..site }
    }

    pub fn is_partner(&self, site: Site) -> bool {
        site.basis >= self.basis.len()
    }
}

fn reversed(mut cell: Cell) -> Cell {
    cell.reverse();
    cell
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn length(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}
