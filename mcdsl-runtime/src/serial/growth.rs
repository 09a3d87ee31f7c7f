//! Growing one cluster of the Ising model that a reflection embeds in any model.
//!
//! Each spin is either as it is or reflected. From the four energies of a coupling come the cost of reflecting only
//! one of its spins, which makes the bond, and a field on each of the two.

use std::sync::LazyLock;

use super::pairs::Graph;
use super::stream::{Bulk, Singles, Source};
use crate::cpu::Block;

/// For each k, the cost at which a bond's chance is k / 256.
pub(super) type Bounds = [f64; 257];

static BOUNDS: LazyLock<Bounds> = LazyLock::new(|| std::array::from_fn(|k| -(-(k as f64) / 256.0).ln_1p()));

/// What the first byte of a uniform number says about a bond.
pub(super) struct Verdict {
    pub joins: bool,
    /// Whether it takes further bits to tell.
    pub is_open: bool,
}

impl Verdict {
    #[inline(always)]
    pub fn of(cost: f64, is_free: bool, byte: u8, bounds: &Bounds) -> Self {
        let (may_join, joins) = (cost > bounds[usize::from(byte)], cost > bounds[usize::from(byte) + 1]);
        Self { joins: joins & is_free, is_open: (may_join != joins) & is_free }
    }
}

/// A configuration with a reflection, at some β. Costs and fields include the factor β.
pub(super) trait Embedding {
    /// What the bonds of a site need to know about its spin.
    type Own: Copy;

    /// Draws a reflection. If there is a seed, it is one that changes its spin.
    fn choose(&mut self, seed: Option<u32>, bulk: &mut Bulk);

    fn own(&self, site: u32) -> Self::Own;

    fn cost(&self, own: Self::Own, coupling: u32, other: u32) -> f64;

    /// A site that is held never joins.
    #[inline(always)]
    fn judge(&self, own: Self::Own, coupling: u32, other: u32, byte: u8, bounds: &Bounds) -> Verdict {
        Verdict::of(self.cost(own, coupling, other), !self.is_held(other), byte, bounds)
    }

    /// Whether it is in a cluster.
    fn is_held(&self, site: u32) -> bool;

    /// Takes a free site into a cluster if it `joins`, and else leaves any site as it is.
    fn hold(&mut self, site: u32, joins: bool);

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
        room.queue.resize(graph.kinds.len() + 1, 0);
        let bulk = source.bulk(&mut room.buffer, graph.degree);
        Self { graph, bulk, singles: source.singles(), queue: &mut room.queue }
    }

    /// Holds the cluster of a free site, and lists it in the queue from `start` to the place that it returns.
    #[inline(always)]
    pub fn grow(&mut self, embedding: &mut impl Embedding, seed: u32, start: usize) -> usize {
        self.queue[start] = seed;
        embedding.hold(seed, true);
        let Self { graph, bulk, singles, queue } = self;
        match graph.degree {
            4 => spread::<4>(graph, embedding, bulk, singles, queue, start),
            6 => spread::<6>(graph, embedding, bulk, singles, queue, start),
            _ => spread::<0>(graph, embedding, bulk, singles, queue, start),
        }
    }
}

/// Whether a bond holds cannot be predicted, so nothing branches on it. A `DEGREE` other than 0 unrolls the loop.
#[inline(never)]
fn spread<const DEGREE: usize>(
    graph: &Graph,
    embedding: &mut impl Embedding,
    bulk: &mut Bulk,
    singles: &mut Singles,
    queue: &mut [u32],
    start: usize,
) -> usize {
    let (degree, bounds) = (if DEGREE == 0 { graph.degree } else { DEGREE }, &*BOUNDS);
    let (mut next, mut end) = (start, start + 1);
    while next < end {
        let site = queue[next];
        let (own, links, bytes) = (embedding.own(site), &graph.links(graph.kind(site))[..degree], bulk.bytes(degree));
        for (link, &byte) in links.iter().zip(bytes) {
            let other = site.wrapping_add(link.step);
            let Verdict { mut joins, is_open } = embedding.judge(own, link.coupling, other, byte, bounds);
            if is_open {
                joins = settle(embedding.cost(own, link.coupling, other), byte, singles);
            }
            embedding.hold(other, joins);
            queue[end] = other;
            end += usize::from(joins);
        }
        next += 1;
    }
    end
}

#[cold]
fn settle(cost: f64, byte: u8, singles: &mut Singles) -> bool {
    singles.uniforms()[0] < 256.0 * chance(cost) - f64::from(byte)
}
