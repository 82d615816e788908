//! Straightens the control-flow graph: drops idle handlers, threads jumps and merges blocks.
//!
//! Nothing is threaded through a loop's header or past the jump that enters it, so the graph stays
//! reducible and each loop keeps its one entry.

use xebec_bytecode::Reg;

use crate::context::Context;
use crate::flow::Flow;
use crate::ir::{Aliases, Block, BlockId, Body, Edge, Exit};

/// How many blocks one edge is moved past. Later blocks go first, so chains are already short.
const MAX_HOPS: usize = 4;

pub fn tidy(body: &mut Body, flow: Flow, cx: &Context) -> Flow {
    let dropped = drop_idle_handlers(body, cx);
    let mut threader = Threader { hollow: hollow_blocks(body, &flow), body, flow: &flow };
    let threaded = (0..flow.preds.len()).rev().filter(|&block| threader.thread(block)).count();
    let flow = if dropped || threaded > 0 { Flow::arrange(body) } else { flow };
    if merge_blocks(body, &flow) { Flow::arrange(body) } else { flow }
}

/// Turns each `Try` whose region can't fail into a jump. Says whether there was one.
fn drop_idle_handlers(body: &mut Body, cx: &Context) -> bool {
    let mut used = vec![false; body.blocks.len()];
    for block in &body.blocks {
        if let Some(handler) = block.handler {
            used[handler] |= matches!(block.exit, Exit::Unreachable(_))
                || block.ops.iter().any(|op| cx.may_fail(&op.instr));
        }
    }
    let mut dropped = false;
    for block in &mut body.blocks {
        block.handler = block.handler.filter(|&handler| used[handler]);
        if let Exit::Try { body: region, handler } = &block.exit
            && !used[*handler]
        {
            block.exit = Exit::Jump(region.clone());
            dropped = true;
        }
    }
    dropped
}

/// The blocks that are nothing but an exit, and whose parameters only that exit reads.
fn hollow_blocks(body: &Body, flow: &Flow) -> Vec<bool> {
    let homes = body.defining_blocks();
    let empty = |(id, block): (BlockId, &Block)| block.ops.is_empty() && !flow.is_header(id);
    let mut hollow: Vec<bool> = body.blocks.iter().enumerate().map(empty).collect();
    for (id, block) in body.blocks.iter().enumerate() {
        let foreign = block.inputs().map(|value| homes[value.index()]).filter(|&home| home != id);
        foreign.for_each(|home| hollow[home] = false);
    }
    hollow
}

struct Threader<'a> {
    body: &'a mut Body,
    flow: &'a Flow,
    hollow: Vec<bool>,
}

impl Threader<'_> {
    /// Says whether the exit of block `id` changed.
    fn thread(&mut self, id: BlockId) -> bool {
        let mut exit = std::mem::take(&mut self.body.blocks[id].exit);
        let hops = (0..MAX_HOPS).take_while(|_| self.hop(&mut exit, id)).count();
        self.body.blocks[id].exit = exit;
        hops > 0
    }

    fn hop(&self, exit: &mut Exit, id: BlockId) -> bool {
        let mut changed = false;
        for edge in exit.edges_mut() {
            if let Some(further) = self.past(edge) {
                (*edge, changed) = (further, true);
            }
        }
        if let Some(simpler) = self.replacement(exit, id) {
            (*exit, changed) = (simpler, true);
        }
        changed
    }

    /// The exit of the block that `edge` leads to, as it runs when reached that way.
    fn exit_after(&self, edge: &Edge) -> Option<Exit> {
        let block = self.hollow[edge.to].then(|| &self.body.blocks[edge.to])?;
        let mut passed: Vec<(Reg, Reg)> =
            block.params.iter().copied().zip(edge.args.clone()).collect();
        passed.sort_unstable();
        let mut exit = block.exit.clone();
        exit.map_inputs(|value| {
            passed
                .binary_search_by_key(&value, |&(param, _)| param)
                .map_or(value, |at| passed[at].1)
        });
        Some(exit)
    }

    /// The edge that control is sure to take right after `edge`.
    fn past(&self, edge: &Edge) -> Option<Edge> {
        match self.exit_after(edge)? {
            Exit::Jump(next) if next.to > edge.to && self.flow.is_header(next.to) => None,
            Exit::Jump(next) => Some(next),
            exit => self.decided(&exit),
        }
    }

    /// The edge that a branch always takes.
    fn decided(&self, exit: &Exit) -> Option<Edge> {
        let [then, otherwise] = exit.edges() else { return None };
        let holds = then == otherwise || self.body.int(exit.condition()?)? != 0;
        Some(if holds { then.clone() } else { otherwise.clone() })
    }

    /// A better exit for block `id`: a jump for a decided branch, or for a jump the return that it
    /// leads to or the branch whose condition it passes.
    fn replacement(&self, exit: &Exit, id: BlockId) -> Option<Exit> {
        let Exit::Jump(edge) = exit else { return self.decided(exit).map(Exit::Jump) };
        let next = &self.body.blocks[edge.to];
        let worthwhile = match next.exit {
            Exit::Return(_) => self.body.blocks[id].handler.is_none(),
            _ => next.exit.condition().is_some_and(|cond| next.params.contains(&cond)),
        };
        if worthwhile { self.exit_after(edge) } else { None }
    }
}

/// Appends to each block the one it jumps to, if nothing else leads there.
fn merge_blocks(body: &mut Body, flow: &Flow) -> bool {
    let mut aliases = Aliases::default();
    let mut merged = false;
    for id in 0..body.blocks.len() {
        while let Exit::Jump(edge) = &body.blocks[id].exit
            && flow.preds[edge.to].len() == 1
            && body.blocks[edge.to].handler == body.blocks[id].handler
        {
            for (&param, &arg) in body.blocks[edge.to].params.iter().zip(&edge.args) {
                aliases.insert(param, aliases.resolve(arg));
            }
            let to = edge.to;
            let next = std::mem::take(&mut body.blocks[to]);
            body.blocks[id].ops.extend(next.ops);
            body.blocks[id].exit = next.exit;
            body.blocks[id].exit_at = next.exit_at;
            merged = true;
        }
    }
    aliases.apply(body);
    merged
}
