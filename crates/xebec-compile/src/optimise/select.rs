//! Replaces a branch around a little scalar arithmetic by doing all of it and choosing the result,
//! which no processor can mispredict.

use xebec_bytecode::{Instr, Type};

use crate::flow::Flow;
use crate::ir::{BlockId, Body, Edge, Exit, Op};

/// The most instructions that run in place of the branch, the selects included.
const MAX_COST: usize = 4;

/// One side of a branch: perhaps a block of its own, then an edge to where the sides meet.
struct Arm {
    block: Option<BlockId>,
    onward: Edge,
}

/// Says whether any branch went.
pub fn convert_branches(body: &mut Body, flow: &Flow) -> bool {
    let converted = (0..body.blocks.len()).filter_map(|id| convert(body, flow, id));
    converted.count() > 0
}

fn convert(body: &mut Body, flow: &Flow, id: BlockId) -> Option<()> {
    let exit = &body.blocks[id].exit;
    let cond = exit.condition()?;
    let [then, otherwise] = [0, 1].map(|side| arm(body, flow, &exit.edges()[side]));
    let pairs = then.onward.args.iter().copied().zip(otherwise.onward.args.iter().copied());
    let own_blocks = then.block.into_iter().chain(otherwise.block);

    let work: usize = own_blocks.clone().map(|block| body.blocks[block].ops.len()).sum();
    let mut chosen = pairs.clone().filter(|(a, b)| a != b).map(|(a, _)| body.ty(a));
    // A choice of bools is better left to jump threading.
    if then.onward.to != otherwise.onward.to
        || work + chosen.clone().count() > MAX_COST
        || chosen.any(|ty| ty.is_counted() || ty == Type::BOOL)
    {
        return None;
    }

    let mut ops: Vec<Op> =
        own_blocks.flat_map(|block| std::mem::take(&mut body.blocks[block]).ops).collect();
    let args = pairs.map(|(a, b)| {
        if a == b {
            return a;
        }
        let dst = body.add_value(body.ty(a));
        ops.push(Op { instr: Instr::Select { dst, cond, a, b }, at: body.blocks[id].exit_at });
        dst
    });
    let exit = Exit::Jump(Edge { to: then.onward.to, args: args.collect() });
    body.blocks[id].exit = exit;
    body.blocks[id].ops.append(&mut ops);
    Some(())
}

fn arm(body: &Body, flow: &Flow, edge: &Edge) -> Arm {
    let block = &body.blocks[edge.to];
    match &block.exit {
        Exit::Jump(onward)
            if flow.preds[edge.to].len() == 1
                && block.params.is_empty()
                && block.ops.iter().all(|op| is_cheap(&op.instr)) =>
        {
            Arm { block: Some(edge.to), onward: onward.clone() }
        }
        _ => Arm { block: None, onward: edge.clone() },
    }
}

fn is_cheap(instr: &Instr) -> bool {
    matches!(
        instr,
        Instr::AddInt { .. }
            | Instr::DivPow2 { .. }
            | Instr::ModPow2 { .. }
            | Instr::SubInt { .. }
            | Instr::MulInt { .. }
            | Instr::NegInt { .. }
            | Instr::BitAnd { .. }
            | Instr::BitOr { .. }
            | Instr::BitXor { .. }
            | Instr::BitNot { .. }
            | Instr::ShiftLeft { .. }
            | Instr::ShiftRight { .. }
            | Instr::AddFloat { .. }
            | Instr::SubFloat { .. }
            | Instr::NegFloat { .. }
    )
}
