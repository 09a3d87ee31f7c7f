//! A tree of sums, for picking a site in proportion to its rate.
//!
//! Every sum is made afresh from its parts, never corrected. So the tree depends on the rates alone and not on their
//! history, and the smallest rate keeps its precision.

/// A node fills one cache line.
const WIDTH: usize = 8;

type Node = [f64; WIDTH];

pub(super) struct Tree {
    /// From the rates up to a single node.
    levels: Vec<Vec<Node>>,
}

#[inline(always)]
fn sum(node: &Node) -> f64 {
    ((node[0] + node[4]) + (node[2] + node[6])) + ((node[1] + node[5]) + (node[3] + node[7]))
}

/// The weight in whose share `place` lies, which becomes the place within that. Rounding never picks a zero.
#[inline(always)]
pub(super) fn pick(weights: &[f64], place: &mut f64) -> usize {
    let (mut found, mut before, mut sum) = (0, 0.0, 0.0);
    for (index, &weight) in weights.iter().enumerate() {
        (found, before) =
            std::hint::select_unpredictable((sum <= *place) & (weight > 0.0), (index, sum), (found, before));
        sum += weight;
    }
    *place -= before;
    found
}

impl Tree {
    pub fn new(rates: impl ExactSizeIterator<Item = f64>) -> Self {
        fn level(parts: impl ExactSizeIterator<Item = f64>) -> Vec<Node> {
            let mut nodes = vec![Node::default(); parts.len().div_ceil(WIDTH)];
            nodes.as_flattened_mut().iter_mut().zip(parts).for_each(|(place, part)| *place = part);
            nodes
        }
        let mut levels = vec![level(rates)];
        while let Some(nodes) = levels.last().filter(|nodes| nodes.len() > 1) {
            levels.push(level(nodes.iter().map(sum)));
        }
        Self { levels }
    }

    pub fn total(&self) -> f64 {
        sum(&self.levels[self.levels.len() - 1][0])
    }

    /// The site at this place, which is from 0 to the total.
    pub fn pick(&self, mut place: f64) -> usize {
        self.levels.iter().rev().fold(0, |node, nodes| node * WIDTH + pick(&nodes[node], &mut place))
    }

    /// [`repair`](Self::repair) must follow.
    #[inline]
    pub fn set(&mut self, site: u32, rate: f64) {
        self.levels[0].as_flattened_mut()[site as usize] = rate;
    }

    /// Makes the sums above these sites, and uses up their list. It is quickest if they are in order.
    pub fn repair(&mut self, sites: &mut [u32]) {
        let mut count = sites.len();
        for level in 1..self.levels.len() {
            let (lower, upper) = self.levels.split_at_mut(level);
            let (nodes, sums) = (&lower[level - 1], upper[0].as_flattened_mut());
            let (mut kept, mut last) = (0, u32::MAX);
            for index in 0..count {
                let node = sites[index] / WIDTH as u32;
                sums[node as usize] = sum(&nodes[node as usize]);
                sites[kept] = node;
                kept += usize::from(node != last);
                last = node;
            }
            count = kept;
        }
    }
}
