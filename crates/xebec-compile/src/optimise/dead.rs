//! Removes the instructions and block parameters that no effect depends on.

use xebec_bytecode::Reg;

use crate::context::Context;
use crate::flow::Flow;
use crate::ir::{BlockId, Body};

/// What a value needs if it is itself needed.
#[derive(Clone, Copy)]
enum Source {
    /// Nothing, or nothing that isn't needed anyway.
    Given,
    Op(BlockId, usize),
    Param(BlockId, usize),
}

pub fn remove_dead(body: &mut Body, flow: &Flow, cx: &Context) {
    let needed = needed_values(body, flow, cx);
    let is_needed = |value: Reg| needed[value.index()];
    for id in 0..body.blocks.len() {
        let mut exit = std::mem::take(&mut body.blocks[id].exit);
        for edge in exit.edges_mut() {
            let mut params = body.blocks[edge.to].params.iter();
            edge.args.retain(|_| params.next().is_some_and(|&param| is_needed(param)));
        }
        body.blocks[id].exit = exit;
    }
    for block in &mut body.blocks {
        block.params.retain(|&param| is_needed(param));
        block.ops.retain(|op| op.result().is_none_or(is_needed));
    }
}

fn needed_values(body: &Body, flow: &Flow, cx: &Context) -> Vec<bool> {
    let mut sources = vec![Source::Given; body.values.len()];
    let mut pending = body.blocks[0].params.clone();
    for (id, block) in body.blocks.iter().enumerate() {
        for (position, param) in block.params.iter().enumerate() {
            sources[param.index()] = Source::Param(id, position);
        }
        for (position, op) in block.ops.iter().enumerate() {
            match op.result() {
                Some(result) if cx.effects(&op.instr).is_removable() => {
                    sources[result.index()] = Source::Op(id, position);
                }
                result => pending.extend(op.inputs().into_iter().chain(result)),
            }
        }
        pending.extend(block.exit.operands());
    }
    let mut needed = vec![false; body.values.len()];
    while let Some(value) = pending.pop() {
        if std::mem::replace(&mut needed[value.index()], true) {
            continue;
        }
        match sources[value.index()] {
            Source::Given => {}
            Source::Op(block, position) => {
                pending.extend(body.blocks[block].ops[position].inputs())
            }
            Source::Param(block, position) => {
                pending.extend(flow.incoming(body, block).map(|(_, edge)| edge.args[position]));
            }
        }
    }
    needed
}
