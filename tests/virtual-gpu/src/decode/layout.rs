//! Orders basic blocks so that diverged lanes meet again as early as they can.
//!
//! A warp always runs its earliest pending block. That reconverges if each block comes after all that lead to it,
//! back edges aside, and if a loop comes wholly before what follows it. The compiler's own order promises neither.

use std::mem;

use crate::kernel::{BasicBlock, Control, Instruction};

/// Sorts and renumbers the blocks, and drops those that cannot be reached from the first.
pub fn arrange(mut blocks: Vec<BasicBlock>) -> Vec<BasicBlock> {
    let order = order(&blocks.iter().map(successors).collect::<Vec<_>>());
    let mut ranks = vec![0; blocks.len()];
    for (rank, &block) in order.iter().enumerate() {
        ranks[block] = rank;
    }
    let renumber = |index: usize| {
        let mut block = mem::take(&mut blocks[index]);
        block.next = ranks[block.next];
        match block.end.as_mut().map(|end| &mut end.operation) {
            Some(Control::Jump(target)) => *target = ranks[*target],
            Some(Control::Switch(_, targets)) => targets.iter_mut().for_each(|target| *target = ranks[*target]),
            _ => {}
        }
        block
    };
    order.into_iter().map(renumber).collect()
}

fn successors(block: &BasicBlock) -> Vec<usize> {
    let Some(Instruction { operation, guard, .. }) = &block.end else { return vec![block.next] };
    let mut successors = match operation {
        Control::Jump(target) => vec![*target],
        Control::Switch(_, targets) => targets.clone(),
        Control::Exit | Control::Trap(_) => Vec::new(),
        Control::Barrier(_) | Control::Collective(..) => vec![block.next],
    };
    successors.extend(guard.map(|_| block.next));
    successors
}

/// Bourdoncle's weak topological order of the nodes that can be reached from node 0.
fn order(successors: &[Vec<usize>]) -> Vec<usize> {
    let mut search = Search { successors, numbers: vec![UNSEEN; successors.len()], ..Search::default() };
    search.visit(0);
    search.reversed.reverse();
    search.reversed
}

const UNSEEN: usize = 0;
const PLACED: usize = usize::MAX;

#[derive(Default)]
struct Search<'a> {
    successors: &'a [Vec<usize>],
    /// The depth of each node on the stack, counted from 1, or one of the two marks.
    numbers: Vec<usize>,
    stack: Vec<usize>,
    reversed: Vec<usize>,
}

impl Search<'_> {
    /// Returns the lowest number on the stack that `node` leads to.
    fn visit(&mut self, node: usize) -> usize {
        if self.numbers[node] != UNSEEN {
            return self.numbers[node];
        }
        self.stack.push(node);
        let number = self.stack.len();
        self.numbers[node] = number;
        let lowest = self.visit_successors(node);
        if lowest < number {
            return lowest;
        }
        // The nodes above this one are the body of its loop. Search them again, now without their way back.
        for inner in self.stack.drain(number - 1..) {
            self.numbers[inner] = UNSEEN;
        }
        self.numbers[node] = PLACED;
        self.visit_successors(node);
        self.reversed.push(node);
        PLACED
    }

    fn visit_successors(&mut self, node: usize) -> usize {
        let mut lowest = PLACED;
        for &next in &self.successors[node] {
            lowest = lowest.min(self.visit(next));
        }
        lowest
    }
}

#[cfg(test)]
mod tests {
    use super::order;

    #[test]
    fn a_cold_branch_comes_before_the_join() {
        assert_eq!(order(&[vec![1, 2], vec![], vec![1], vec![0]]), [0, 2, 1]);
    }

    #[test]
    fn loops_come_before_their_exits() {
        // Node 2 heads a loop, which holds the inner loop at node 4 and leaves for node 1.
        assert_eq!(order(&[vec![2], vec![], vec![4, 1], vec![2], vec![4, 3]]), [0, 2, 4, 3, 1]);
    }
}
