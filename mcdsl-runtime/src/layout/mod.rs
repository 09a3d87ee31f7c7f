//! Where each spin is stored, and in which order the spins are updated.
//!
//! The lanes of a [`Line`] hold the same *position* of several copies and of several *tiles* of each copy, so the
//! neighbours of a line are whole lines, with their lanes moved where a tile ends. Copies that share lines are a
//! *group*. A *patch* is a set of positions that all see the same surroundings, and a *task* is the update of one
//! position. `docs/architecture.md` has the whole picture.

mod axis;
mod blocks;
mod colouring;
mod copies;
mod links;
mod tasks;
mod tiling;
mod transfers;
mod wiring;

use crate::description::{Mask, Packing, Plan, Program};
use crate::error::{Error, Result};
use crate::geometry::Geometry;
use crate::line::Line;
use axis::{Needs, Segment};

pub(crate) use axis::Axis;
pub(crate) use blocks::{Blocks, Cuts, Place};
pub(crate) use colouring::Colouring;
pub(crate) use copies::{Copies, Member};
pub(crate) use links::{GHOST, Links, Tie};
pub(crate) use tasks::{MEASURED_TOGETHER, Tasks};
pub(crate) use transfers::{Mode, Transfer};
pub(crate) use wiring::{Complication, Pool, Wire, Wiring};

/// Offsets between the lines of a group are `i32`.
const MOST_LINES: f64 = i32::MAX as f64;
/// Patches times the slots of their kernels.
const MOST_WIRES: f64 = (1 << 26) as f64;

pub(crate) struct Layout {
    pub geometry: Geometry,
    pub packing: Packing,
    pub copies: Copies,
    pub axes: Vec<Axis>,
    /// Slots in a line. They are the low bits of a lane's number, and the tiles of each axis follow.
    pub per_line: usize,
    pub groups: usize,
    pub planes: usize,
    /// Lines in a plane.
    pub plane: usize,
    /// Positions of one basis site and one residue on every axis lie together, in this many lines.
    sublattice: usize,
    basis_stride: usize,
    strides: Vec<Strides>,
    segments: Vec<Vec<Segment>>,
}

/// What one more does to a position or a lane.
struct Strides {
    residue: usize,
    period: usize,
    tile: usize,
}

impl Layout {
    /// `updates` must be among `programs`.
    pub fn new(
        geometry: &Geometry,
        plan: &Plan,
        planes: usize,
        copies: Copies,
        updates: &[&Program],
        programs: &[&Program],
    ) -> Result<Self> {
        let (packing, basis) = (plan.packing, geometry.basis());
        let needs: Vec<Needs> =
            (0..geometry.size.len()).map(|axis| needs(geometry, axis, plan, updates, programs)).collect();
        let (copies, axes) =
            tiling::Problem { size: &geometry.size, needs: &needs, packing, basis, planes }.solve(copies);
        let per_line = packing.lanes() / axes.iter().map(|axis| axis.tiles).product::<usize>();
        let residues = |axis: &Axis| axis.needs.period.min(axis.longest);
        let periods = |axis: &Axis| axis.longest.div_ceil(axis.needs.period);
        // An odd distance keeps neighbours out of each other's cache sets.
        let padded = |lines: usize| if lines < 16 { lines } else { lines | 1 };
        let sublattice = padded(axes.iter().map(periods).product());
        let segments: Vec<Vec<Segment>> = axes.iter().map(Axis::segments).collect();

        let too_large = |why: &str| Error::invalid("size", format!("{} cells {why}", geometry.shape()));
        let lines = axes.iter().map(|axis| residues(axis) as f64).product::<f64>() * sublattice as f64 * basis as f64;
        if (lines + 1.0) * planes as f64 > MOST_LINES {
            let bytes = crate::memory::readable(lines * (planes * size_of::<Line>()) as f64);
            return Err(too_large(&format!("need {bytes} of memory, and one lattice may have 137 GB at most")));
        }
        let slots = programs.iter().flat_map(|program| program.sites).map(|site| site.inputs.len() + site.masks.len());
        if segments.iter().map(|axis| axis.len() as f64).product::<f64>() * slots.sum::<usize>() as f64 > MOST_WIRES {
            return Err(too_large("have too many kinds of surroundings for a stencil of this range on so many axes"));
        }

        let mut strides = vec![Strides { residue: sublattice, period: 1, tile: per_line }];
        for axis in &axes {
            let Strides { residue, period, tile } = strides[strides.len() - 1];
            strides.push(Strides {
                residue: residue * residues(axis),
                period: period * periods(axis),
                tile: tile * axis.tiles,
            });
        }
        let basis_stride = strides[axes.len()].residue;
        let (groups, plane, geometry) =
            (copies.slots().div_ceil(per_line), padded(basis_stride * basis), geometry.clone());
        Ok(Self {
            geometry,
            packing,
            copies,
            axes,
            per_line,
            groups,
            planes,
            plane,
            sublattice,
            basis_stride,
            strides,
            segments,
        })
    }

    /// Lines in a group.
    pub fn lines(&self) -> usize {
        self.planes * self.plane
    }

    /// The memory of one group.
    pub fn group_bytes(&self) -> f64 {
        (self.lines() * size_of::<Line>()) as f64
    }

    /// The lines of this many groups.
    pub fn empty_lines(&self, groups: usize) -> Result<Vec<Line>> {
        bytemuck::try_zeroed_vec(groups * self.lines()).map_err(|()| {
            let bytes = crate::memory::readable(self.group_bytes() * groups as f64);
            Error::invalid("size", format!("the system refused the {bytes} of memory that the lattices need"))
        })
    }

    /// What the place `x` in a tile adds to a position.
    fn offset(&self, axis: usize, x: usize) -> usize {
        let (period, strides) = (self.axes[axis].needs.period, &self.strides[axis]);
        x % period * strides.residue + x / period * strides.period
    }

    fn tile(&self, axis: usize, lane: usize) -> usize {
        lane / self.strides[axis].tile % self.axes[axis].tiles
    }

    pub fn patches(&self) -> usize {
        self.segments.iter().map(Vec::len).product::<usize>() * self.geometry.basis()
    }

    /// The basis site of a patch, and its segment on each axis.
    fn patch(&self, patch: usize) -> (usize, Vec<Segment>) {
        let mut rest = patch / self.geometry.basis();
        let next = |segments: &Vec<Segment>| {
            let segment = segments[rest % segments.len()];
            rest /= segments.len();
            segment
        };
        (patch % self.geometry.basis(), self.segments.iter().map(next).collect())
    }

    /// Calls `visit` with the number of each site in turn, its position, and its lane in the first slot.
    pub fn for_each_site(&self, mut visit: impl FnMut(usize, usize, usize)) {
        let places = |(axis, this): (usize, &Axis)| -> Vec<(usize, usize)> {
            let place = |(tile, x): (usize, usize)| (self.offset(axis, x), tile * self.strides[axis].tile);
            (0..this.length).map(|coordinate| place(this.locate(coordinate, 0))).collect()
        };
        let places: Vec<Vec<(usize, usize)>> = self.axes.iter().enumerate().map(places).collect();
        let mut site = 0;
        for row in (0..self.geometry.cells()).step_by(self.axes[0].length) {
            let others = places.iter().zip(self.geometry.cell(row)).skip(1).map(|(axis, at)| axis[at as usize]);
            let (row_position, row_lane) = others.fold((0, 0), |sum, place| (sum.0 + place.0, sum.1 + place.1));
            for &(position, lane) in &places[0] {
                for basis in 0..self.geometry.basis() {
                    visit(site, row_position + position + basis * self.basis_stride, row_lane + lane);
                    site += 1;
                }
            }
        }
    }

    /// The position of a site, and its lane in the first slot.
    pub fn locate(&self, site: usize) -> (usize, usize) {
        let (basis, cell) = (site % self.geometry.basis(), self.geometry.cell(site / self.geometry.basis()));
        self.axes.iter().enumerate().fold((basis * self.basis_stride, 0), |(position, lane), (axis, this)| {
            let (tile, x) = this.locate(cell[axis] as usize, 0);
            (position + self.offset(axis, x), lane + tile * self.strides[axis].tile)
        })
    }

    /// What one more on each axis adds to the number of a site.
    fn site_strides(&self) -> impl Iterator<Item = usize> {
        self.axes
            .iter()
            .scan(self.geometry.basis(), |stride, axis| Some(std::mem::replace(stride, *stride * axis.length)))
    }

    /// The number of the first site of a lane's tile.
    pub fn first_site(&self, lane: usize) -> usize {
        self.site_strides()
            .enumerate()
            .map(|(axis, stride)| stride * self.axes[axis].start(self.tile(axis, lane)))
            .sum()
    }

    /// The positions of a patch in ascending order, each with its site's number as counted from the tile's first.
    pub fn positions(&self, patch: usize) -> Vec<(usize, usize)> {
        let (basis, segments) = self.patch(patch);
        let mut found = vec![(basis * self.basis_stride, basis)];
        for ((axis, segment), stride) in segments.iter().enumerate().zip(self.site_strides()) {
            let mut longer = Vec::with_capacity(found.len() * segment.count);
            for x in (segment.first..).step_by(self.axes[axis].needs.period).take(segment.count) {
                let offset = self.offset(axis, x);
                longer.extend(found.iter().map(|(position, site)| (position + offset, site + x * stride)));
            }
            found = longer;
        }
        found
    }
}

fn needs(geometry: &Geometry, axis: usize, plan: &Plan, updates: &[&Program], programs: &[&Program]) -> Needs {
    let cells = |cell: &[i32]| cell[axis].unsigned_abs() as usize;
    let (mut period, mut reach) = (1, 0);
    for (basis, binding) in updates.iter().flat_map(|program| program.sites.iter().enumerate()) {
        let alike = binding.inputs.iter().filter(|input| input.site.basis == basis && input.plane < plan.spin_planes);
        period = alike.map(|input| cells(input.site.cell) + 1).fold(period, usize::max);
    }
    for binding in programs.iter().flat_map(|program| program.sites) {
        reach = binding.inputs.iter().map(|input| cells(input.site.cell)).fold(reach, usize::max);
        for mask @ (Mask::Present(sites) | Mask::Flip(_, sites) | Mask::Stagger(sites)) in binding.masks {
            let anchor = if let Mask::Flip(anchor, _) = mask { cells(anchor) } else { 0 };
            reach = sites.iter().map(|site| cells(site.cell)).fold(reach.max(anchor), usize::max);
        }
    }
    let is_staggered = geometry.lattice.stagger.as_ref().is_some_and(|stagger| stagger.axes[axis]);
    Needs { period: if is_staggered { period.next_multiple_of(2) } else { period }, reach }
}
