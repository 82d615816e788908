//! Which values are live on entry to each block.
//!
//! A block has an edge to its handler, so what the handler needs is live all through the region.
//! The work is in proportion to the size of the answer.

use xebec_bytecode::Reg;

use crate::flow::Flow;
use crate::ir::{Block, BlockId, Body};

pub struct Liveness {
    /// In ascending order, without the block's own parameters.
    live_in: Vec<Vec<Reg>>,
}

impl Liveness {
    /// A use of a value counts as a use of each that `tracked` gives for it.
    pub fn new<I>(body: &Body, flow: &Flow, tracked: impl Fn(Reg) -> I) -> Liveness
    where
        I: IntoIterator<Item = Reg>,
    {
        let homes = body.defining_blocks();
        let mut uses: Vec<(Reg, BlockId)> = Vec::new();
        for (id, block) in body.blocks.iter().enumerate().skip(1) {
            let foreign = block.inputs().flat_map(&tracked).filter(|v| homes[v.index()] != id);
            uses.extend(foreign.map(|value| (value, id)));
        }
        uses.sort_unstable();

        let mut live_in: Vec<Vec<Reg>> = vec![Vec::new(); body.blocks.len()];
        let mut latest = vec![None; body.blocks.len()];
        let mut pending = Vec::new();
        for (value, block) in uses {
            pending.push(block);
            while let Some(block) = pending.pop() {
                if block != homes[value.index()] && latest[block].replace(value) != Some(value) {
                    debug_assert!(block != 0, "{value} is used where it may not be defined");
                    live_in[block].push(value);
                    pending.extend_from_slice(&flow.preds[block]);
                }
            }
        }
        Liveness { live_in }
    }

    pub fn is_live_in(&self, block: BlockId, value: Reg) -> bool {
        self.live_in[block].binary_search(&value).is_ok()
    }

    pub fn live_in(&self, block: BlockId) -> &[Reg] {
        &self.live_in[block]
    }

    /// What is live after `block`, with repeats and without the arguments of its edges.
    pub fn live_out(&self, block: &Block) -> impl Iterator<Item = Reg> {
        block.successors().flat_map(|next| self.live_in[next].iter().copied())
    }
}

/// A set of values with constant-time changes. Its order depends only on those changes.
#[derive(Default)]
pub struct ValueSet {
    members: Vec<Reg>,
    positions: Vec<u32>,
}

impl ValueSet {
    pub fn members(&self) -> &[Reg] {
        &self.members
    }

    pub fn contains(&self, value: Reg) -> bool {
        let position = self.positions.get(value.index());
        position.is_some_and(|&position| self.members.get(position as usize) == Some(&value))
    }

    /// Says whether `value` is new.
    pub fn insert(&mut self, value: Reg) -> bool {
        if self.contains(value) {
            return false;
        }
        if self.positions.len() <= value.index() {
            self.positions.resize(value.index() + 1, 0);
        }
        self.positions[value.index()] = self.members.len() as u32;
        self.members.push(value);
        true
    }

    /// Says whether `value` was there.
    pub fn remove(&mut self, value: Reg) -> bool {
        if !self.contains(value) {
            return false;
        }
        let position = self.positions[value.index()];
        self.members.swap_remove(position as usize);
        if let Some(moved) = self.members.get(position as usize) {
            self.positions[moved.index()] = position;
        }
        true
    }

    pub fn extend(&mut self, values: impl IntoIterator<Item = Reg>) {
        for value in values {
            self.insert(value);
        }
    }

    pub fn reset(&mut self, values: impl IntoIterator<Item = Reg>) {
        self.members.clear();
        self.extend(values);
    }
}
