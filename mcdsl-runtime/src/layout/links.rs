//! The sites of a group as the nodes of a forest of clusters, and the links of a cluster program between them.

use std::collections::HashMap;

use super::Layout;
use super::axis::Segment;
use crate::description::{Link, Program, Site};
use crate::error::{Error, Result};

/// The node that never flips. As the lowest, it is the root of every cluster that it is in.
pub(crate) const GHOST: u32 = 0;

/// The node of a site is `(lane + 1) * span + local`, where `local` numbers the sites of a tile in their usual order.
pub(crate) struct Links {
    /// In the largest tile.
    pub sites: usize,
    /// A multiple of 64.
    pub span: usize,
    /// For each position.
    pub locals: Vec<u32>,
    /// For each patch of the program's wiring.
    pub ties: Vec<Tie>,
    /// Tables of what a bond adds to a node, with a wrapping number for each lane.
    pub shifts: Vec<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tie {
    Nothing,
    Ghost,
    /// With where its table begins and, if it never leaves a tile, how many nodes it goes back.
    Bond {
        table: u32,
        distance: Option<u32>,
    },
}

impl Layout {
    fn tile_sites(&self) -> usize {
        self.axes.iter().map(|axis| axis.longest).product::<usize>() * self.geometry.basis()
    }

    /// An odd number of words keeps the tiles out of each other's cache sets.
    fn span(&self) -> usize {
        64 * (self.tile_sites().div_ceil(64) | 1)
    }

    /// In a group, with the ghost's empty tile.
    pub fn nodes(&self) -> usize {
        (self.packing.lanes() + 1) * self.span()
    }

    pub fn check_nodes(&self) -> Result<()> {
        let message =
            || format!("{} cells are too many for clusters, whose labels have 32 bits", self.geometry.shape());
        u32::try_from(self.nodes()).map(drop).map_err(|_| Error::invalid("size", message()))
    }

    /// What one more on each axis adds to the number of a site within its tile.
    fn local_strides(&self) -> impl Iterator<Item = usize> {
        let next = |stride: &mut usize, longest: usize| Some(std::mem::replace(stride, *stride * longest));
        self.axes.iter().map(|axis| axis.longest).scan(self.geometry.basis(), next)
    }

    fn locals(&self) -> Vec<u32> {
        let mut positions: Vec<usize> = (0..self.geometry.basis()).map(|basis| basis * self.basis_stride).collect();
        for (index, axis) in self.axes.iter().enumerate() {
            let offsets = (0..axis.longest).map(|x| self.offset(index, x));
            positions = offsets.flat_map(|offset| positions.iter().map(move |position| position + offset)).collect();
        }
        let mut locals = vec![0; self.plane];
        (0..).zip(positions).for_each(|(local, position)| locals[position] = local);
        locals
    }

    /// For each axis the step of a bond and, if that leaves some tile, the place that it starts from.
    fn crossings(&self, segments: &[Segment], other: Site) -> Vec<(i32, Option<usize>)> {
        let axis = |((axis, segment), &step): ((&super::Axis, &Segment), &i32)| {
            let end = segment.first.checked_add_signed(step as isize);
            let stays = end.is_some_and(|end| step <= 0 || end < axis.shortest);
            (step, (!stays).then_some(segment.first))
        };
        self.axes.iter().zip(segments).zip(other.cell).map(axis).collect()
    }

    /// What a bond adds to a node in one lane, apart from the change of the basis site.
    fn shift(&self, crossings: &[(i32, Option<usize>)], lane: usize) -> i64 {
        let along = |(index, (&(step, from), stride)): (usize, (&(i32, Option<usize>), usize))| {
            let (axis, tile) = (&self.axes[index], self.tile(index, lane));
            let Some((x, coordinate)) = from.and_then(|x| Some((x, axis.coordinate(tile, x)?))) else {
                return i64::from(step) * stride as i64;
            };
            let (new_tile, new_x) = axis.locate(coordinate, step);
            let lanes = (new_tile as i64 - tile as i64) * self.strides[index].tile as i64;
            lanes * self.span() as i64 + (new_x as i64 - x as i64) * stride as i64
        };
        crossings.iter().zip(self.local_strides()).enumerate().map(along).sum()
    }
}

impl Links {
    pub fn new(layout: &Layout, program: &Program) -> Self {
        let (mut ties, mut shifts, mut known) = (Vec::new(), Vec::new(), HashMap::new());
        for links in program.links.chunks(layout.geometry.basis()) {
            for (basis, segments) in (0..layout.patches()).map(|patch| layout.patch(patch)) {
                ties.push(match links[basis] {
                    Link::Nothing => Tie::Nothing,
                    Link::Ghost => Tie::Ghost,
                    Link::Bond(other) => {
                        let key = (layout.crossings(&segments, other), other.basis as i64 - basis as i64);
                        *known.entry(key).or_insert_with_key(|(crossings, step)| {
                            let table = shifts.len();
                            let lanes = 0..layout.packing.lanes();
                            shifts.extend(lanes.map(|lane| (layout.shift(crossings, lane) + step) as u32));
                            let stays = crossings.iter().all(|(_, from)| from.is_none());
                            Tie::Bond { table: table as u32, distance: stays.then(|| shifts[table].wrapping_neg()) }
                        })
                    }
                });
            }
        }
        Self { sites: layout.tile_sites(), span: layout.span(), locals: layout.locals(), ties, shifts }
    }
}
