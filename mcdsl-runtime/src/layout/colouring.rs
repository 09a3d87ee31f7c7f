//! Sets of patches whose sites do not interact, and so can be updated at once.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};

use super::Layout;
use crate::description::Program;

pub(crate) struct Colouring {
    pub count: usize,
    /// The colour of each patch.
    pub(super) patches: Vec<usize>,
}

impl Colouring {
    /// Colours the graph whose nodes are a basis site with a class on each axis.
    pub fn new(layout: &Layout, spin_planes: usize, updates: &[&Program]) -> Self {
        let nodes = layout.axes.iter().map(|axis| axis.classes()).product::<usize>() * layout.geometry.basis();
        let mut neighbours = vec![BTreeSet::new(); nodes];
        let mut reached: HashMap<(usize, usize, i32), BTreeSet<usize>> = HashMap::new();
        let mut node_of = Vec::new();
        for (basis, segments) in (0..layout.patches()).map(|patch| layout.patch(patch)) {
            // The nodes that any tile finds at this site. Wrapping at open ends too only adds edges.
            let mut nodes_at = |basis: usize, cell: &[i32]| {
                let (mut nodes, mut stride) = (vec![basis], layout.geometry.basis());
                for (index, (axis, &step)) in layout.axes.iter().zip(cell).enumerate() {
                    let x = segments[index].first;
                    let classes = reached.entry((index, x, step)).or_insert_with(|| {
                        let coordinates = (0..axis.tiles).filter_map(|tile| axis.coordinate(tile, x));
                        coordinates.map(|coordinate| axis.class(axis.locate(coordinate, step).1)).collect()
                    });
                    nodes =
                        classes.iter().flat_map(|class| nodes.iter().map(move |node| node + class * stride)).collect();
                    stride *= axis.classes();
                }
                nodes
            };
            let own = nodes_at(basis, &vec![0; layout.axes.len()])[0];
            let inputs = updates.iter().flat_map(|program| program.sites[basis].inputs);
            let sites: BTreeSet<(usize, &[i32])> = inputs
                .filter(|input| input.plane < spin_planes)
                .map(|input| (input.site.basis, input.site.cell))
                .collect();
            // The period is longer than the stencil, so a site meets its own node only by meeting itself.
            for other in sites.into_iter().flat_map(|(basis, cell)| nodes_at(basis, cell)).filter(|&other| other != own)
            {
                neighbours[own].insert(other);
                neighbours[other].insert(own);
            }
            node_of.push(own);
        }
        let colours = colour(&neighbours);
        let count = colours.iter().max().map_or(0, |last| last + 1);
        Self { count, patches: node_of.into_iter().map(|node| colours[node]).collect() }
    }
}

/// Brélaz's rule: the node that sees the most colours goes next. It finds two colours wherever two are enough.
fn colour(neighbours: &[BTreeSet<usize>]) -> Vec<usize> {
    let mut seen = vec![BTreeSet::new(); neighbours.len()];
    let urgency = |node: usize, seen: &BTreeSet<usize>| (seen.len(), neighbours[node].len(), Reverse(node));
    let mut waiting: BTreeSet<_> = (0..neighbours.len()).map(|node| urgency(node, &seen[node])).collect();
    let mut colours = vec![0; neighbours.len()];
    while let Some((.., Reverse(node))) = waiting.pop_last() {
        colours[node] = seen[node].iter().enumerate().take_while(|&(rank, &colour)| rank == colour).count();
        for &other in &neighbours[node] {
            if waiting.remove(&urgency(other, &seen[other])) {
                seen[other].insert(colours[node]);
                waiting.insert(urgency(other, &seen[other]));
            }
        }
    }
    colours
}
