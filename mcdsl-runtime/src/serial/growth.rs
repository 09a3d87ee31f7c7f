//! Growing one cluster of the Ising model that a reflection embeds in any model.
//!
//! Each spin is either as it is or reflected. From the four energies of a coupling come the cost of reflecting only
//! one of its spins, which makes the bond, and a field on each of the two.

use std::sync::LazyLock;

use wide::{i8x16, i16x16, u8x16};

use super::pairs::{Graph, Link};
use super::stream::{Bulk, Singles, Source};
use crate::cpu::Block;

/// So many links are tried, each for a bit of a word, before the sites that they bind are taken in.
const BATCH: usize = u64::BITS as usize;

/// For each k, the cost at which a bond's chance is k / 256.
pub(super) type Bounds = [f64; 257];

static BOUNDS: LazyLock<Bounds> = LazyLock::new(|| std::array::from_fn(|k| -(-(k as f64) / 256.0).ln_1p()));

/// A threshold that stands to this byte as the first byte of a bond's chance does: above it, below it, or equal.
#[inline(always)]
pub(super) fn threshold_of(cost: f64, is_free: bool, byte: u8, bounds: &Bounds) -> i16 {
    let [may_join, joins] = [0, 1].map(|more| i16::from((cost > bounds[usize::from(byte) + more]) & is_free));
    i16::from(byte) + may_join + joins - 1
}

/// A configuration with a reflection, at some β. Costs and fields include the factor β.
pub(super) trait Embedding {
    /// What the bonds of a site need to know about its spin.
    type Own: Copy;

    /// Draws a reflection. If there is a seed, it is one that changes its spin.
    fn choose(&mut self, seed: Option<u32>, bulk: &mut Bulk);

    fn own(&self, site: u32) -> Self::Own;

    fn cost(&self, own: Self::Own, coupling: u32, other: u32) -> f64;

    /// The bond holds if the first byte of a uniform number is below this, and further bits decide if it is equal.
    /// A site that is held never joins.
    #[inline(always)]
    fn threshold(&self, own: Self::Own, coupling: u32, other: u32, byte: u8, bounds: &Bounds) -> i16 {
        threshold_of(self.cost(own, coupling, other), !self.is_held(other), byte, bounds)
    }

    /// Whether it is in a cluster.
    fn is_held(&self, site: u32) -> bool;

    /// Takes a site into a cluster, and tells whether it was free.
    fn hold(&mut self, site: u32) -> bool;

    /// Whether any field can differ from zero.
    fn has_field(&self) -> bool;

    /// What its field adds to the energy if a site is reflected.
    fn field(&self, site: u32) -> f64;

    /// Frees the sites of a cluster, reflected or not.
    fn release(&mut self, sites: &[u32], reflects: bool);
}

/// What is done with an embedding, compiled for each kind of them.
pub(super) trait Task {
    type Output;

    fn run(self, graph: &Graph, embedding: impl Embedding) -> Self::Output;
}

/// From the energies of a coupling, by whether the own spin and then the other is reflected: its cost, and the field
/// on the own spin.
#[inline(always)]
pub(super) fn split([[neither, other], [own, both]]: [[f64; 2]; 2]) -> (f64, f64) {
    (0.5 * ((own - neither) + (other - both)), 0.5 * ((own - neither) - (other - both)))
}

/// The chance of a bond.
pub(super) fn chance(cost: f64) -> f64 {
    if cost > 0.0 { -(-cost).exp_m1() } else { 0.0 }
}

/// Memory that one growth leaves to the next.
#[derive(Default)]
pub(super) struct Room {
    queue: Vec<u32>,
    buffer: Vec<Block>,
}

pub(super) struct Grower<'a, 'g> {
    graph: &'g Graph,
    pub bulk: Bulk<'a>,
    singles: Singles<'a>,
    /// It has a spare place at the end.
    pub queue: &'a mut [u32],
}

impl<'a, 'g> Grower<'a, 'g> {
    pub fn new(graph: &'g Graph, source: Source<'a>, room: &'a mut Room) -> Self {
        let Room { queue, buffer } = room;
        queue.resize(graph.sites() + 1, 0);
        Self { graph, bulk: source.bulk(buffer, 2 * BATCH), singles: source.singles(), queue }
    }

    /// Holds the cluster of a free site, and lists it in the queue from `start` to the place that it returns.
    ///
    /// Whether a bond holds cannot be predicted, so nothing branches on it. Nor does the place of any store depend on
    /// it, since on some processors every later load would wait for that.
    #[inline(always)]
    pub fn grow<E: Embedding>(&mut self, embedding: &mut E, seed: u32, start: usize) -> usize {
        self.queue[start] = seed;
        embedding.hold(seed);
        match self.graph.degree {
            4 => self.spread::<4, E>(embedding, start),
            6 => self.spread::<6, E>(embedding, start),
            _ => self.spread::<0, E>(embedding, start),
        }
    }

    /// A `DEGREE` other than 0 unrolls the loop over the links.
    #[inline(never)]
    fn spread<const DEGREE: usize, E: Embedding>(&mut self, embedding: &mut E, start: usize) -> usize {
        let Self { graph, bulk, singles, queue } = self;
        let (degree, mut tried) = (if DEGREE == 0 { graph.degree } else { DEGREE }, Tried::EMPTY);
        let (mut next, mut end, batch) = (start, start + 1, (BATCH / degree.max(1)).max(1));
        while next < end {
            let taken = next..end.min(next + batch);
            next = taken.end;
            for first in (0..degree).step_by(BATCH) {
                let (sites, each) = (&queue[taken.clone()], (degree - first).min(BATCH));
                let (bytes, count) = (bulk.peek::<BATCH>(sites.len() * each), sites.len() * each);
                tried.fill::<DEGREE>(graph, embedding, sites, first, bytes);
                let [mut bound, mut open] = tried.verdicts(bytes, count);
                while open != 0 {
                    let index = open.trailing_zeros() as usize;
                    let site = sites[index / each];
                    let link = &graph.links(graph.kind(site))[first + index % each];
                    bound |= u64::from(settle(embedding, site, link, bytes[index], singles)) << index;
                    open &= open - 1;
                }
                end = take_in(embedding, &tried.others, bound, queue, end);
            }
        }
        end
    }
}

/// For each link of a batch, the site at its end and its threshold.
struct Tried {
    others: [u32; BATCH],
    thresholds: [i16; BATCH],
}

impl Tried {
    const EMPTY: Self = Self { others: [0; BATCH], thresholds: [0; BATCH] };

    /// Takes the links of these sites from the `first` on, as many as fit.
    #[inline(never)]
    fn fill<const DEGREE: usize>(
        &mut self,
        graph: &Graph,
        embedding: &impl Embedding,
        sites: &[u32],
        first: usize,
        bytes: &[u8; BATCH],
    ) {
        let (degree, first) = if DEGREE == 0 { (graph.degree, first) } else { (DEGREE, 0) };
        let (bounds, each) = (&*BOUNDS, (degree - first).min(BATCH));
        let places = self.others.chunks_exact_mut(each).zip(self.thresholds.chunks_exact_mut(each));
        for ((&site, bytes), (others, thresholds)) in sites.iter().zip(bytes.chunks_exact(each)).zip(places) {
            let (own, links) = (embedding.own(site), &graph.links_of_degree(graph.kind(site), degree)[first..][..each]);
            for (index, link) in links.iter().enumerate() {
                others[index] = site.wrapping_add(link.step);
                thresholds[index] = embedding.threshold(own, link.coupling, others[index], bytes[index], bounds);
            }
        }
    }

    /// A bit for each of the first links whose bond holds, and one for each that takes further bits to tell.
    #[inline(always)]
    fn verdicts(&self, bytes: &[u8; BATCH], count: usize) -> [u64; 2] {
        let (mut bound, mut open) = (0, 0);
        let pieces = self.thresholds.as_chunks::<16>().0.iter().zip(bytes.as_chunks::<16>().0);
        for (index, (thresholds, bytes)) in pieces.enumerate() {
            let margins = i16x16::from(*thresholds) - i16x16::from(u8x16::from(*bytes));
            let signs = i8x16::from_i16x16_saturate(margins);
            bound |= u64::from(signs.simd_gt(i8x16::ZERO).to_bitmask()) << (16 * index);
            open |= u64::from(signs.simd_eq(i8x16::ZERO).to_bitmask()) << (16 * index);
        }
        [bound, open].map(|bits| bits & u64::MAX >> (BATCH - count))
    }
}

#[cold]
#[inline(never)]
fn settle(embedding: &impl Embedding, site: u32, link: &Link, byte: u8, singles: &mut Singles) -> bool {
    let cost = embedding.cost(embedding.own(site), link.coupling, site.wrapping_add(link.step));
    singles.uniforms()[0] < 256.0 * chance(cost) - f64::from(byte)
}

/// Holds the sites that have a bit, appends each once to the queue, and gives its new end.
#[inline(always)]
fn take_in(
    embedding: &mut impl Embedding,
    sites: &[u32; BATCH],
    mut bits: u64,
    queue: &mut [u32],
    mut end: usize,
) -> usize {
    // Each site is read a turn early, before the store whose place is not known yet.
    let read = |bits: u64| sites[bits.trailing_zeros() as usize % BATCH];
    let mut site = read(bits);
    while bits != 0 {
        bits &= bits - 1;
        let next = read(bits);
        queue[end] = site;
        end += usize::from(embedding.hold(site));
        site = next;
    }
    end
}
