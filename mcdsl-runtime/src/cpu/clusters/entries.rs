//! Which entry of the marks says whether a link holds.
//!
//! Bonds within tiles come first, as a plane of entries for each distance. A plane for the ghost follows, if a site is
//! tied to it, and then an entry for each bond that leaves its tile.

use std::ops::Range;

use crate::clusters::Clusters;
use crate::layout::Tie;
use crate::schedule::Schedule;

pub(super) struct Entries {
    /// Blocks of 64 entries in a plane.
    pub words: usize,
    /// The first is 1.
    pub distances: Vec<u32>,
    pub has_ghost: bool,
    /// The site and the table of shifts of each bond that leaves its tile.
    pub edges: Vec<(u32, u32)>,
    /// For each visit and task, its entry and the lanes that hold spins, as a line of the pool.
    pub of_tasks: Vec<Vec<(u32, u32)>>,
    /// For each visit, the tasks that have a link.
    pub tasks: Vec<Vec<Range<usize>>>,
}

impl Entries {
    pub fn new(schedule: &Schedule, clusters: &Clusters) -> Self {
        let (links, tasks, patches) = (&clusters.links, &schedule.tasks, schedule.layout.patches());
        let distance = |tie: &Tie| if let Tie::Bond { distance, .. } = tie { *distance } else { None };
        let mut distances: Vec<u32> = links.ties.iter().filter_map(distance).chain([1]).collect();
        distances.sort_unstable();
        distances.dedup();
        let (words, has_ghost) = (links.sites.div_ceil(64), links.ties.contains(&Tie::Ghost));
        let mut this = Self { words, distances, has_ghost, edges: Vec::new(), of_tasks: Vec::new(), tasks: Vec::new() };
        for (ties, wired) in links.ties.chunks(patches).zip(clusters.wiring.patches.chunks(patches)) {
            let (mut entries, mut linked) = (vec![(0, 0); tasks.count()], Vec::<Range<usize>>::new());
            for (patch, piece) in tasks.pieces(0..tasks.count()).filter(|(patch, _)| ties[*patch] != Tie::Nothing) {
                for task in piece.clone() {
                    let entry = this.add(ties[patch], links.locals[tasks.positions[task] as usize]);
                    entries[task] = (entry as u32, wired[patch].active);
                }
                match linked.last_mut() {
                    Some(last) if last.end == piece.start => last.end = piece.end,
                    _ => linked.push(piece),
                }
            }
            this.of_tasks.push(entries);
            this.tasks.push(linked);
        }
        this
    }

    fn add(&mut self, tie: Tie, local: u32) -> usize {
        let plane = match tie {
            Tie::Bond { distance: Some(distance), .. } => self.distances.partition_point(|&known| known < distance),
            Tie::Bond { table, distance: None } => {
                self.edges.push((local, table));
                return 64 * self.first_edge_block() + self.edges.len() - 1;
            }
            Tie::Ghost | Tie::Nothing => self.distances.len(),
        };
        64 * self.words * plane + local as usize
    }

    pub fn first_edge_block(&self) -> usize {
        (self.distances.len() + usize::from(self.has_ghost)) * self.words
    }

    pub fn blocks(&self) -> usize {
        self.first_edge_block() + self.edges.len().div_ceil(64)
    }
}
