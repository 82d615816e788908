//! Replaces a small loop that takes a few turns by a copy of its body for each.

use foldhash::HashMap;
use xebec_bytecode::{FunctionKind, Reg};

use super::budget::Budget;
use super::counted::Counted;
use super::rewrite::Definitions;
use crate::flow::{Flow, Loop};
use crate::ir::{Block, BlockId, Body, Exit, Op};

const MAX_TURNS: usize = 8;
/// The most that all the copies of one loop come to.
const MAX_SIZE: usize = 160;

/// Unrolls innermost loops. Says whether there were any.
pub fn unroll_loops(body: &mut Body, flow: &Flow, budget: &mut Budget) -> bool {
    if flow.loops.is_empty() {
        return false;
    }
    let (defs, escapes) = (Definitions::of(body), escaping(body, flow));
    let mut unrolled = false;
    for (id, l) in flow.loops.iter().enumerate() {
        let is_innermost = flow.loops.get(id + 1).is_none_or(|next| next.parent != Some(id));
        let runs_once = body.kind == FunctionKind::Main && l.parent.is_none();
        if is_innermost
            && !runs_once
            && let Some(counted) = Counted::of(l, body, flow, &defs)
            && let Some(turns) = turns(&counted, body)
            && let size =
                turns * body.blocks[l.blocks.clone()].iter().map(Block::size).sum::<usize>()
            && size <= MAX_SIZE
            && !(escapes[id] && leaves_early(l, counted.latch, body))
            && budget.spend(size)
        {
            unroll(body, l, counted.latch, turns);
            unrolled = true;
        }
    }
    unrolled
}

fn turns(counted: &Counted, body: &Body) -> Option<usize> {
    let turns = body.int(counted.limit)?.checked_sub(body.int(counted.from)?)?;
    usize::try_from(turns).ok().filter(|turns| (1..=MAX_TURNS).contains(turns))
}

/// For each innermost loop, whether code after it names one of its values.
fn escaping(body: &Body, flow: &Flow) -> Vec<bool> {
    let homes = body.defining_blocks();
    let mut escapes = vec![false; flow.loops.len()];
    for (block, &around) in body.blocks.iter().zip(&flow.loop_of) {
        for home in block.inputs().filter_map(|value| flow.loop_of[homes[value.index()]]) {
            escapes[home] |= Some(home) != around;
        }
    }
    escapes
}

/// Whether a turn before the last can leave for code that might name the loop's values. The
/// handler around the whole loop can't.
fn leaves_early(l: &Loop, latch: BlockId, body: &Body) -> bool {
    let around = body.blocks[l.preheader].handler;
    let is_outside = |next: BlockId| !l.blocks.contains(&next) && Some(next) != around;
    l.blocks.clone().any(|id| match id == latch {
        true => body.blocks[id].handler.is_some_and(is_outside),
        false => body.blocks[id].successors().any(is_outside),
    })
}

/// The loop's own blocks become the last turn, so what follows still finds its values.
fn unroll(body: &mut Body, l: &Loop, latch: BlockId, turns: usize) {
    let header = l.blocks.start;
    let [done, again] = [0, 1].map(|side| body.blocks[latch].exit.edges()[side].clone());
    body.blocks[latch].exit = Exit::Jump(again);
    let mut previous = l.preheader;
    for _ in 1..turns {
        let start = copy_turn(body, l);
        body.blocks[previous].exit.edges_mut()[0].to = start;
        previous = start + (latch - header);
    }
    body.blocks[previous].exit.edges_mut()[0].to = header;
    body.blocks[latch].exit = Exit::Jump(done);
}

/// Appends a copy of the loop's blocks, with values of its own, and gives the first.
fn copy_turn(body: &mut Body, l: &Loop) -> BlockId {
    let start = body.blocks.len();
    let mut copies: HashMap<Reg, Reg> = HashMap::default();
    for id in l.blocks.clone() {
        let mut block = body.blocks[id].clone();
        for value in block.params.iter().copied().chain(block.ops.iter().filter_map(Op::result)) {
            copies.insert(value, body.add_value(body.ty(value)));
        }
        block.map_values(|value| copies.get(&value).copied().unwrap_or(value));
        block.map_successors(|next| {
            if l.blocks.contains(&next) { start + (next - l.blocks.start) } else { next }
        });
        body.blocks.push(block);
    }
    start
}
