//! For each patch, where a program's inputs lie and what its masks are.

use std::collections::HashMap;

use super::Layout;
use super::axis::Segment;
use crate::description::{Input, Mask, Program, Site};
use crate::line::Line;
use crate::options::Boundary;

/// The most that a patch asks of its kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Complication {
    Plain,
    /// Some inputs come from other lanes.
    Gathered,
    /// Some terms cross an open or antiperiodic boundary.
    Masked,
}

/// Where one input lies.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Wire {
    /// In lines from the task's position.
    pub offset: i32,
    /// The first of the parts that it is gathered from, or 0 if it is that line as it stands.
    pub parts: u32,
}

/// The lanes of a gathered input that come from one line and move alike.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Part {
    /// Added to that of the wire.
    pub offset: i32,
    /// In the pool: for each word, the word that it is taken from.
    pub words: u32,
    /// Bits by which each word is then rotated to the left.
    pub rotation: u32,
    /// In the pool: the bits that are kept.
    pub mask: u32,
    pub is_last: bool,
}

/// Constant lines, each stored once, and the parts that refer to them.
pub(crate) struct Pool {
    pub lines: Vec<Line>,
    pub parts: Vec<Part>,
    known: HashMap<Line, u32>,
    /// By the place and step on each axis, and whether the input is the partner's.
    wires: HashMap<(Vec<(usize, i32)>, bool), Wire>,
    /// For each axis, the lanes of each tile.
    tiles: Vec<Vec<Line>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Patch {
    pub kernel: usize,
    pub complication: Complication,
    /// In the pool: the lanes whose tiles are long enough to have these positions. The others hold no spins.
    pub active: u32,
    pub variant: usize,
}

/// Patches that have the same kernel, and whose tallies have the same offsets in each lane.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Variant {
    pub kernel: usize,
    /// In the pool: the mask of each offset of each tally.
    pub presences: Vec<u32>,
}

pub(crate) struct Wiring {
    pub program: &'static Program,
    /// Those of the layout, once for each time that the program visits a site.
    pub patches: Vec<Patch>,
    pub variants: Vec<Variant>,
    /// Each patch has as many wires and masks as the kernel with the most.
    pub wires_each: usize,
    pub masks_each: usize,
    wires: Vec<Wire>,
    masks: Vec<u32>,
}

impl Wiring {
    pub fn new(layout: &Layout, program: &'static Program, pool: &mut Pool) -> Self {
        let wires_each = program.sites.iter().map(|binding| binding.inputs.len()).max().unwrap_or(0);
        let masks_each = program.sites.iter().map(|binding| binding.masks.len()).max().unwrap_or(0);
        let (mut patches, mut variants, mut wires, mut masks) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut known = HashMap::new();
        let visits = program.sites.chunks(layout.geometry.basis());
        for (sites, patch) in visits.flat_map(|sites| (0..layout.patches()).map(move |patch| (sites, patch))) {
            let (basis, segments) = layout.patch(patch);
            let (binding, place) = (&sites[basis], Place { layout, basis, segments });
            let (first_wire, first_mask) = (wires.len(), masks.len());
            wires.extend(binding.inputs.iter().map(|input| place.wire(input, pool)));
            masks.extend(binding.masks.iter().map(|mask| pool.index(place.mask(mask, &pool.tiles))));
            let matters = |(mask, &index): (&Mask, &u32)| match mask {
                Mask::Present(_) => index != Pool::FULL,
                Mask::Flip(..) => index != Pool::EMPTY,
                Mask::Stagger(_) => false,
            };
            let complication = if binding.masks.iter().zip(&masks[first_mask..]).any(matters) {
                Complication::Masked
            } else if wires[first_wire..].iter().any(|wire| wire.parts != 0) {
                Complication::Gathered
            } else {
                Complication::Plain
            };
            let kernel = binding.kernel;
            let offsets = program.kernels[kernel].tallies.iter().flat_map(|tally| tally.offsets);
            let presences = offsets.map(|(slot, _)| slot.map_or(Pool::FULL, |slot| masks[first_mask + slot])).collect();
            let variant = *known.entry(Variant { kernel, presences }).or_insert_with_key(|variant| {
                variants.push(variant.clone());
                variants.len() - 1
            });
            let active = pool.index(!place.absent(&pool.tiles));
            patches.push(Patch { kernel, complication, active, variant });
            wires.resize(first_wire + wires_each, Wire::default());
            masks.resize(first_mask + masks_each, Pool::EMPTY);
        }
        Self { program, patches, variants, wires_each, masks_each, wires, masks }
    }

    pub fn wires(&self, patch: usize) -> &[Wire] {
        &self.wires[patch * self.wires_each..][..self.wires_each]
    }

    pub fn masks(&self, patch: usize) -> &[u32] {
        &self.masks[patch * self.masks_each..][..self.masks_each]
    }
}

impl Pool {
    pub const EMPTY: u32 = 0;
    pub const FULL: u32 = 1;

    pub fn new(layout: &Layout) -> Self {
        let tile = |axis: usize, tile: usize| layout.packing.mask(|lane| layout.tile(axis, lane) == tile);
        let tiles = |axis: usize| (0..layout.axes[axis].tiles).map(|this| tile(axis, this)).collect();
        Self {
            lines: vec![Line::EMPTY, Line::FULL],
            parts: vec![Part::default()],
            known: [(Line::EMPTY, Self::EMPTY), (Line::FULL, Self::FULL)].into(),
            wires: HashMap::new(),
            tiles: (0..layout.axes.len()).map(tiles).collect(),
        }
    }

    fn index(&mut self, line: Line) -> u32 {
        *self.known.entry(line).or_insert_with(|| {
            self.lines.push(line);
            self.lines.len() as u32 - 1
        })
    }
}

/// The first position of a patch, which stands for all of them.
struct Place<'a> {
    layout: &'a Layout,
    basis: usize,
    segments: Vec<Segment>,
}

/// A part while its lanes are being collected.
struct Draft {
    offset: i32,
    rotation: u32,
    words: Line,
    mask: Line,
}

impl Place<'_> {
    fn wire(&self, input: &Input, pool: &mut Pool) -> Wire {
        let step = |(segment, &step): (&Segment, &i32)| (if step == 0 { 0 } else { segment.first }, step);
        let key = (self.segments.iter().zip(input.site.cell).map(step).collect::<Vec<_>>(), input.partner);
        let wire = pool.wires.get(&key).copied().unwrap_or_else(|| {
            let wire = self.gather(&key.0, input.partner, pool);
            pool.wires.insert(key, wire);
            wire
        });
        let Layout { plane, basis_stride, .. } = *self.layout;
        let offset =
            (input.plane * plane + input.site.basis * basis_stride) as i32 - (self.basis * basis_stride) as i32;
        Wire { offset: wire.offset + offset, ..wire }
    }

    /// Follows every lane to its source, and puts those that move alike in one part.
    fn gather(&self, steps: &[(usize, i32)], partner: bool, pool: &mut Pool) -> Wire {
        let (layout, packing) = (self.layout, self.layout.packing);
        let (mut drafts, mut moves) = (Vec::<Draft>::new(), false);
        for lane in 0..packing.lanes() {
            let Some((offset, source)) = self.source(lane, steps) else { continue };
            let source = if partner { source ^ layout.copies.bundle() } else { source };
            moves |= source != lane;
            let (to, from) = (lane * packing.lane_bits(), source * packing.lane_bits());
            let (word, from_word, rotation) = (to / 32, (from / 32) as u32, (to.wrapping_sub(from) % 32) as u32);
            let fits = |draft: &Draft| {
                let is_free = draft.mask.0[word] == 0 || draft.words.0[word] == from_word;
                is_free && (draft.offset, draft.rotation) == (offset, rotation)
            };
            let index = drafts.iter().position(fits).unwrap_or_else(|| {
                drafts.push(Draft { offset, rotation, words: Line::INDICES, mask: Line::EMPTY });
                drafts.len() - 1
            });
            packing.set(&mut drafts[index].mask, lane, u64::MAX);
            for next in 0..packing.lane_bits().div_ceil(32) {
                drafts[index].words.0[word + next] = from_word + next as u32;
            }
        }
        if let ([only], false) = (&drafts[..], moves) {
            return Wire { offset: only.offset, parts: 0 };
        }
        let wire = Wire { offset: 0, parts: pool.parts.len() as u32 };
        for (index, &Draft { offset, rotation, words, mask }) in drafts.iter().enumerate() {
            let (words, mask) = (pool.index(words), pool.index(mask));
            pool.parts.push(Part { offset, words, rotation, mask, is_last: index + 1 == drafts.len() });
        }
        wire
    }

    /// The offset and lane of the cell that these steps lead to, if the lane's tile has the place that they start from.
    fn source(&self, lane: usize, steps: &[(usize, i32)]) -> Option<(i32, usize)> {
        let (layout, mut offset, mut source) = (self.layout, 0, lane);
        for (index, (axis, &(x, step))) in layout.axes.iter().zip(steps).enumerate() {
            let (tile, stride) = (layout.tile(index, lane), layout.strides[index].tile);
            let (new_tile, new_x) = axis.locate(axis.coordinate(tile, x)?, step);
            offset += layout.offset(index, new_x) as i32 - layout.offset(index, x) as i32;
            source = source + new_tile * stride - tile * stride;
        }
        Some((offset, source))
    }

    /// For each axis that `matters`, the lanes whose coordinate on it passes `test`.
    fn lanes<'a>(
        &'a self,
        tiles: &'a [Vec<Line>],
        matters: impl Fn(usize) -> bool + 'a,
        test: impl Fn(usize, Option<i64>) -> bool + 'a,
    ) -> impl Iterator<Item = Line> + 'a {
        (0..tiles.len()).filter(move |&axis| matters(axis)).map(move |axis| {
            let coordinate = |tile: usize| self.layout.axes[axis].coordinate(tile, self.segments[axis].first);
            let passing = (0..tiles[axis].len()).filter(|&tile| test(axis, coordinate(tile).map(|at| at as i64)));
            passing.fold(Line::EMPTY, |lanes, tile| lanes | tiles[axis][tile])
        })
    }

    fn absent(&self, tiles: &[Vec<Line>]) -> Line {
        self.lanes(tiles, |_| true, |_, at| at.is_none()).fold(Line::EMPTY, |a, b| a | b)
    }

    fn mask(&self, mask: &Mask, tiles: &[Vec<Line>]) -> Line {
        let geometry = &self.layout.geometry;
        let has = |boundary: Boundary| move |axis: usize| geometry.boundaries[axis] == boundary;
        let is_odd = |sites: &[Site], count: &dyn Fn(&Site) -> i64| sites.iter().map(count).sum::<i64>() % 2 != 0;
        let negated = match *mask {
            Mask::Present(sites) => {
                let is_cut = |axis: usize, at: Option<i64>| at.is_some_and(|at| !geometry.keeps(axis, at, sites));
                return !self.lanes(tiles, has(Boundary::Open), is_cut).fold(Line::EMPTY, |a, b| a | b);
            }
            Mask::Flip(anchor, sites) => {
                let flips = |axis: usize, at: Option<i64>| {
                    let beyond = |at: i64, cell: &[i32]| geometry.crossings(axis, at, cell[axis]);
                    at.is_some_and(|at| is_odd(sites, &|site| beyond(at, site.cell) - beyond(at, anchor)))
                };
                self.lanes(tiles, has(Boundary::Antiperiodic), flips).fold(Line::EMPTY, |a, b| a ^ b)
            }
            Mask::Stagger(sites) => {
                let Some(stagger) = &geometry.lattice.stagger else { return Line::EMPTY };
                let flips = |axis: usize, at: Option<i64>| {
                    let wrapped =
                        |at: i64, site: &Site| (at + i64::from(site.cell[axis])).rem_euclid(geometry.size[axis] as i64);
                    at.is_some_and(|at| is_odd(sites, &|site| wrapped(at, site)))
                };
                let first =
                    if is_odd(sites, &|site| stagger.basis[site.basis].into()) { Line::FULL } else { Line::EMPTY };
                self.lanes(tiles, |axis| stagger.axes[axis], flips).fold(first, |a, b| a ^ b)
            }
        };
        if negated == Line::EMPTY { negated } else { negated & self.layout.packing.signs() }
    }
}
