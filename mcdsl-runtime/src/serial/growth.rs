//! Growing one cluster of the Ising model that a reflection embeds in any model.
//!
//! Each spin is either as it is or reflected. From the four energies of a coupling come the cost of reflecting only
//! one of its spins, which makes the bond, and a field on each of the two.

use std::sync::LazyLock;

use super::pairs::{Graph, Link};
use super::stream::{Bulk, Singles, Source};
use crate::cpu::Block;

/// About so many links are tried before the sites that they bind are taken in.
const LINKS_IN_BATCH: usize = 128;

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
    bound: Vec<u32>,
    buffer: Vec<Block>,
}

pub(super) struct Grower<'a, 'g> {
    graph: &'g Graph,
    pub bulk: Bulk<'a>,
    singles: Singles<'a>,
    /// It has a spare place at the end.
    pub queue: &'a mut [u32],
    /// The sites whose links are tried together, and room for those that they bind.
    batch: usize,
    bound: &'a mut [u32],
}

impl<'a, 'g> Grower<'a, 'g> {
    pub fn new(graph: &'g Graph, source: Source<'a>, room: &'a mut Room) -> Self {
        let (Room { queue, bound, buffer }, batch) = (room, LINKS_IN_BATCH.div_ceil(graph.degree.max(1)));
        queue.resize(graph.sites() + 1, 0);
        bound.resize(batch * graph.degree, 0);
        Self { graph, bulk: source.bulk(buffer, bound.len()), singles: source.singles(), queue, batch, bound }
    }

    /// Holds the cluster of a free site, and lists it in the queue from `start` to the place that it returns.
    ///
    /// Whether a bond holds cannot be predicted, so nothing branches on it. And no site is taken in while links are
    /// being tried, so that no link has to wait for the one before.
    #[inline(always)]
    pub fn grow<E: Embedding>(&mut self, embedding: &mut E, seed: u32, start: usize) -> usize {
        let Self { graph, bulk, singles, queue, batch, bound } = self;
        let try_links = match graph.degree {
            4 => try_links::<4, E>,
            6 => try_links::<6, E>,
            _ => try_links::<0, E>,
        };
        queue[start] = seed;
        embedding.hold(seed);
        let (mut next, mut end) = (start, start + 1);
        while next < end {
            let sites = &queue[next..end.min(next + *batch)];
            let count = try_links(graph, embedding, sites, bulk.bytes(sites.len() * graph.degree), singles, bound);
            next += sites.len();
            end = take_in(embedding, &bound[..count], queue, end);
        }
        end
    }
}

/// Lists the free sites that bonds tie to these, and counts them. A `DEGREE` other than 0 unrolls the loop.
#[inline(never)]
fn try_links<const DEGREE: usize, E: Embedding>(
    graph: &Graph,
    embedding: &E,
    sites: &[u32],
    mut bytes: &[u8],
    singles: &mut Singles,
    bound: &mut [u32],
) -> usize {
    let (degree, bounds, mut count) = (if DEGREE == 0 { graph.degree } else { DEGREE }, &*BOUNDS, 0_usize);
    for &site in sites {
        let (own, links, these) =
            (embedding.own(site), graph.links_of_degree(graph.kind(site), degree), &bytes[..degree]);
        for (link, &byte) in links.iter().zip(these) {
            let other = site.wrapping_add(link.step);
            let Verdict { joins, is_open } = embedding.judge(own, link.coupling, other, byte, bounds);
            bound[count] = other;
            count += usize::from(joins);
            if is_open {
                count += usize::from(settle(embedding, site, link, byte, singles));
            }
        }
        bytes = &bytes[degree..];
    }
    count
}

#[cold]
#[inline(never)]
fn settle(embedding: &impl Embedding, site: u32, link: &Link, byte: u8, singles: &mut Singles) -> bool {
    let cost = embedding.cost(embedding.own(site), link.coupling, site.wrapping_add(link.step));
    singles.uniforms()[0] < 256.0 * chance(cost) - f64::from(byte)
}

/// Holds these sites, appends each once to the queue, and gives its new end.
#[inline(never)]
fn take_in(embedding: &mut impl Embedding, sites: &[u32], queue: &mut [u32], mut end: usize) -> usize {
    for &site in sites {
        queue[end] = site;
        end += usize::from(embedding.hold(site));
    }
    end
}
