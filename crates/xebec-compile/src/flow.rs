//! The shape of the control-flow graph: block order, predecessors, loops and dominators.
//!
//! [`Flow::arrange`] drops unreachable blocks and renumbers the rest so that every edge goes
//! forward, except those back to a loop's header, and so that each loop is one range of blocks.
//! That is also the order in which code is emitted.

use std::ops::Range;

use smallvec::SmallVec;

use crate::ir::{Block, BlockId, Body, Edge, Exit};

/// A position in [`Flow::loops`].
pub type LoopId = usize;

type Predecessors = Vec<SmallVec<[BlockId; 2]>>;

pub struct Flow {
    /// In ascending order, once for each edge, those to handlers included.
    pub preds: Predecessors,
    /// Each loop comes before those inside it.
    pub loops: Vec<Loop>,
    /// The innermost loop around each block.
    pub loop_of: Vec<Option<LoopId>>,
}

pub struct Loop {
    /// The header first.
    pub blocks: Range<BlockId>,
    pub parent: Option<LoopId>,
    pub depth: u32,
    /// The block that jumps into the loop.
    pub preheader: BlockId,
}

impl Flow {
    pub fn arrange(body: &mut Body) -> Flow {
        let order = reverse_postorder(&body.blocks);
        reorder(body, &order);
        let mut preds = predecessors(&body.blocks);
        let (order, sizes) = gather_loops(&preds);
        if reorder(body, &order) {
            preds = predecessors(&body.blocks);
        }
        let mut flow = Flow { preds, loops: Vec::new(), loop_of: Vec::new() };
        flow.record_loops(order.iter().map(|&old| sizes[old]));
        debug_assert!(
            flow.loops.iter().all(|l| matches!(body.blocks[l.preheader].exit, Exit::Jump(_)))
        );
        flow
    }

    /// `sizes` gives, for each block in turn, how many blocks its loop has if it heads one.
    fn record_loops(&mut self, sizes: impl Iterator<Item = usize>) {
        let mut current: Option<LoopId> = None;
        for (block, size) in sizes.enumerate() {
            while let Some(ended) = current.filter(|&l| self.loops[l].blocks.end <= block) {
                current = self.loops[ended].parent;
            }
            if self.is_header(block) {
                debug_assert!(self.preds[block][1] >= block, "a loop has one entry");
                self.loops.push(Loop {
                    blocks: block..block + size,
                    parent: current,
                    depth: current.map_or(1, |outer| self.loops[outer].depth + 1),
                    preheader: self.preds[block][0],
                });
                current = Some(self.loops.len() - 1);
            }
            self.loop_of.push(current);
        }
    }

    pub fn is_header(&self, block: BlockId) -> bool {
        self.preds[block].last().is_some_and(|&pred| pred >= block)
    }

    /// How many loops lie around `block`.
    pub fn depth(&self, block: BlockId) -> u32 {
        self.loop_of[block].map_or(0, |l| self.loops[l].depth)
    }

    /// The loops around `block`, from the inside out.
    pub fn loops_around(&self, block: BlockId) -> impl Iterator<Item = LoopId> {
        std::iter::successors(self.loop_of[block], |&l| self.loops[l].parent)
    }

    /// The edges that pass arguments to `block`, each with its source.
    pub fn incoming<'a>(
        &'a self,
        body: &'a Body,
        block: BlockId,
    ) -> impl Iterator<Item = (BlockId, &'a Edge)> {
        self.preds[block].chunk_by(|a, b| a == b).flat_map(move |same| {
            let edges = body.blocks[same[0]].exit.edges().iter();
            edges.filter(move |edge| edge.to == block).map(|edge| (same[0], edge))
        })
    }
}

/// Successors are visited last to first, which leaves the first edge of a branch as the one that
/// falls through, and a handler after its region.
fn reverse_postorder(blocks: &[Block]) -> Vec<BlockId> {
    let mut seen = vec![false; blocks.len()];
    let mut order = Vec::with_capacity(blocks.len());
    let mut stack = vec![(0, blocks[0].successors())];
    while let Some((block, successors)) = stack.last_mut() {
        match successors.next_back() {
            Some(next) if seen[next] => {}
            Some(next) => {
                seen[next] = true;
                stack.push((next, blocks[next].successors()));
            }
            None => {
                order.push(*block);
                stack.pop();
            }
        }
    }
    order.reverse();
    order
}

/// Keeps the blocks of `order`, in that order. Says whether that changed anything.
fn reorder(body: &mut Body, order: &[BlockId]) -> bool {
    if order.iter().copied().eq(0..body.blocks.len()) {
        return false;
    }
    let mut positions = vec![0; body.blocks.len()];
    order.iter().enumerate().for_each(|(new, &old)| positions[old] = new);
    body.blocks = order.iter().map(|&old| std::mem::take(&mut body.blocks[old])).collect();
    body.blocks.iter_mut().for_each(|block| block.map_successors(|old| positions[old]));
    true
}

fn predecessors(blocks: &[Block]) -> Predecessors {
    let mut preds = vec![SmallVec::new(); blocks.len()];
    for (id, block) in blocks.iter().enumerate() {
        block.successors().for_each(|next| preds[next].push(id));
    }
    preds
}

/// For blocks in reverse postorder, gives an order that keeps each loop together, and for each
/// header the number of blocks in its loop.
fn gather_loops(preds: &Predecessors) -> (Vec<BlockId>, Vec<usize>) {
    let count = preds.len();
    let mut sizes = vec![1; count];
    let mut headers: Vec<Option<BlockId>> = vec![None; count];
    // Inner loops are found first, and from then on their header stands for all their blocks.
    let mut groups = Groups::new(count);
    let mut pending = Vec::new();
    for header in (0..count).rev() {
        pending.extend(preds[header].iter().filter(|&&pred| pred >= header));
        while let Some(block) = pending.pop() {
            let block = groups.find(block);
            if block != header {
                groups.attach(block, header);
                headers[block] = Some(header);
                sizes[header] += sizes[block];
                pending.extend(preds[block].iter().filter(|&&pred| pred < block));
            }
        }
    }
    let mut order = vec![0; count];
    for (block, position) in tree_positions(&headers, &sizes).into_iter().enumerate() {
        order[position] = block;
    }
    (order, sizes)
}

/// The preorder number of each node of a forest in which parents precede their children.
fn tree_positions(parents: &[Option<usize>], sizes: &[usize]) -> Vec<usize> {
    let mut next_child = vec![0; parents.len()];
    let mut next_root = 0;
    let place = |(node, parent): (usize, &Option<usize>)| {
        let next = parent.map_or(&mut next_root, |parent| &mut next_child[parent]);
        let position = std::mem::replace(next, *next + sizes[node]);
        next_child[node] = position + 1;
        position
    };
    parents.iter().enumerate().map(place).collect()
}

/// Answers in constant time whether every path to one block passes another.
pub struct Dominators {
    positions: Vec<usize>,
    sizes: Vec<usize>,
}

impl Dominators {
    pub fn new(flow: &Flow) -> Dominators {
        let mut parents: Vec<Option<BlockId>> = Vec::with_capacity(flow.preds.len());
        for (block, preds) in flow.preds.iter().enumerate() {
            // Going from the last predecessor climbs a long `elseif` chain only once.
            let forward = preds.iter().rev().copied().filter(|&pred| pred < block);
            parents.push(forward.reduce(|mut a, mut b| {
                while a != b {
                    let later = if a > b { &mut a } else { &mut b };
                    *later = parents[*later].unwrap_or(0);
                }
                a
            }));
        }
        let mut sizes = vec![1; parents.len()];
        for (block, parent) in parents.iter().enumerate().rev() {
            if let Some(parent) = *parent {
                sizes[parent] += sizes[block];
            }
        }
        Dominators { positions: tree_positions(&parents, &sizes), sizes }
    }

    pub fn dominates(&self, a: BlockId, b: BlockId) -> bool {
        (self.positions[a]..self.positions[a] + self.sizes[a]).contains(&self.positions[b])
    }
}

/// Disjoint sets of numbers.
pub struct Groups(Vec<usize>);

impl Groups {
    pub fn new(count: usize) -> Groups {
        Groups((0..count).collect())
    }

    /// The member that stands for the group of `member`.
    pub fn find(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    /// Makes the group that `root` stands for part of the group of `to`.
    pub fn attach(&mut self, root: usize, to: usize) {
        self.0[root] = to;
    }
}
