//! Spares a function some of its calls of itself.
//!
//! A call whose result is returned, as it is or added to or multiplied by an int, becomes a jump.
//! The turns are counted against the depth limit. Their frames are missing from a backtrace, so this
//! is done only where reaching that limit is the one way to fail.

use xebec_bytecode::operand::Regs;
use xebec_bytecode::{FuncId, FunctionKind, Instr, Location, Reg, Type};

use crate::context::Context;
use crate::ir::{Block, BlockId, Body, Edge, Exit, Inputs, Op};
use crate::memory::Place;

/// The most that a test for the base case and that case itself come to, if they are to be copied.
const MAX_BASE_CASE: usize = 10;

/// An operation on ints whose order doesn't matter, since it wraps.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fold {
    Sum,
    Product,
}

impl Fold {
    fn identity(self) -> i64 {
        i64::from(self == Fold::Product)
    }

    /// Adds the operation to the end of block `id`.
    fn apply(self, a: Reg, b: Reg, body: &mut Body, id: BlockId) -> Reg {
        let dst = body.add_value(Type::INT);
        body.blocks[id].ops.push(Op::unplaced(match self {
            Fold::Sum => Instr::AddInt { dst, a, b },
            Fold::Product => Instr::MulInt { dst, a, b },
        }));
        dst
    }
}

/// A call at the end of a block that returns.
struct LastCall {
    position: usize,
    /// What is done to its result, and with which other value.
    pending: Option<(Fold, Reg)>,
}

pub fn calls(op: &Op, id: usize) -> bool {
    matches!(op.instr, Instr::Call { function, .. } if function.index() == id)
}

fn last_call(block: &Block, id: usize, body: &Body) -> Option<LastCall> {
    let Exit::Return(parts) = &block.exit else { return None };
    let position = block.ops.iter().rposition(|op| calls(op, id))?;
    let result = block.ops[position].result()?;
    let pending = match (&block.ops[position + 1..], &parts[..]) {
        ([], []) if body.ty(result) == Type::VOID => None,
        ([], &[returned]) if returned == result => None,
        ([op], &[returned]) if op.result() == Some(returned) && body.ty(returned) == Type::INT => {
            let (fold, a, b) = match op.instr {
                Instr::AddInt { a, b, .. } => (Fold::Sum, a, b),
                Instr::MulInt { a, b, .. } => (Fold::Product, a, b),
                _ => return None,
            };
            let other = if a == result { b } else { a };
            Some(((a == result) != (b == result)).then_some((fold, other))?)
        }
        _ => return None,
    };
    // A call borrows an object for nothing, where a loop must count it in every turn. Only a true
    // tail call saves enough to pay for that.
    let mut passed = block.ops[position].inputs().into_iter().zip(&body.blocks[0].params);
    let recounts = passed.any(|(arg, &param)| arg != param && body.ty(arg).is_counted());
    (pending.is_none() || !recounts).then_some(LastCall { position, pending })
}

/// Makes a loop of function `id`. Says whether it did.
pub fn make_loop(id: usize, body: &mut Body, cx: &Context) -> bool {
    let fails_otherwise = body.ops().any(|op| cx.may_fail(&op.instr) && !calls(op, id))
        || body.blocks.iter().any(|block| block.handler.is_some());
    if fails_otherwise {
        return false;
    }
    let mut last: Vec<_> = body.blocks.iter().map(|block| last_call(block, id, body)).collect();
    let fold = last.iter().flatten().find_map(|call| Some(call.pending?.0));
    for call in &mut last {
        call.take_if(|call| call.pending.is_some_and(|(other, _)| Some(other) != fold));
    }
    let place =
        |(block, call): (&Block, &Option<LastCall>)| Some(block.ops[call.as_ref()?.position].at);
    let Some(origin) = body.blocks.iter().zip(&last).find_map(place) else { return false };

    let turns = body.add_value(Type::INT);
    let total = fold.map(|fold| (fold, body.add_value(Type::INT)));
    let header = body.blocks.len();
    for (block, call) in last.into_iter().enumerate() {
        match call {
            Some(call) => go_round(body, block, &call, header, turns, total),
            None => fold_result(body, block, total),
        }
    }
    open_loop(body, origin, turns, total);
    true
}

/// Replaces the last call of `block` by a jump to `header`.
fn go_round(
    body: &mut Body,
    block: BlockId,
    call: &LastCall,
    header: BlockId,
    turns: Reg,
    total: Option<(Fold, Reg)>,
) {
    let replaced = body.blocks[block].ops.split_off(call.position).swap_remove(0);
    let calls = Fold::Sum.apply(turns, body.add_int(1), body, block);
    body.blocks[block].ops.push(Op { instr: Instr::CheckDepth { calls }, at: replaced.at });
    let total = total.map(|(fold, total)| match call.pending {
        Some((_, other)) => fold.apply(total, other, body, block),
        None => total,
    });
    let args = replaced.inputs().into_iter().chain([calls]).chain(total).collect();
    body.blocks[block].exit = Exit::Jump(Edge { to: header, args });
}

/// Makes `block`, if it returns, do what the calls that were skipped had left to do.
fn fold_result(body: &mut Body, block: BlockId, total: Option<(Fold, Reg)>) {
    if let Some((fold, total)) = total
        && let Exit::Return(parts) = &body.blocks[block].exit
    {
        let result = fold.apply(total, parts[0], body, block);
        body.blocks[block].exit = Exit::Return(Inputs::from_slice(&[result]));
    }
}

/// Moves the entry block to the end, where it heads the loop.
fn open_loop(body: &mut Body, origin: Location, turns: Reg, total: Option<(Fold, Reg)>) {
    let mut header = Block { origin, ..std::mem::take(&mut body.blocks[0]) };
    let params: Vec<Reg> = header.params.iter().map(|&it| body.add_value(body.ty(it))).collect();
    let mut args = params.clone();
    for (param, first) in [(turns, 0)].into_iter().chain(total.map(|(f, it)| (it, f.identity()))) {
        header.params.push(param);
        args.push(body.add_int(first));
    }
    let to = body.add_block(header);
    body.blocks[0] = Block { params, exit: Exit::Jump(Edge { to, args }), ..Block::default() };
}

/// If function `id` starts by testing for a cheap base case: a function that deals with that case
/// itself, and otherwise calls the real one from no place of its own.
pub fn base_case(id: usize, body: &Body, cx: &Context) -> Option<Body> {
    let entry = &body.blocks[0];
    entry.exit.condition()?;
    let is_cheap = |op: &Op| {
        let allocates = op.result().is_some_and(|result| body.ty(result).is_counted())
            && Place::read_by(&op.instr, body).is_none()
            && !matches!(op.instr, Instr::GetPart { .. } | Instr::Payload { .. });
        let is_slow = matches!(op.instr, Instr::CallBuiltin { .. } | Instr::HashContains { .. });
        cx.effects(&op.instr).is_removable() && !allocates && !is_slow
    };
    let side = entry.exit.edges().iter().position(|edge| {
        let block = &body.blocks[edge.to];
        matches!(&block.exit, Exit::Return(parts) if parts.len() <= 1)
            && entry.size() + block.size() <= MAX_BASE_CASE
            && !block.ops.iter().any(|op| calls(op, id))
    })?;
    if body.kind != FunctionKind::Function || !entry.ops.iter().all(is_cheap) {
        return None;
    }
    let ty = body.ty(body.ops().find(|op| calls(op, id))?.result()?);

    let mut guard = body.clone();
    let dst = guard.add_value(ty);
    let call = Instr::Call { dst, function: FuncId(id as u32), args: Regs(entry.params.clone()) };
    let exit = Exit::Return((ty != Type::VOID).then_some(dst).into_iter().collect());
    let general = Block { ops: vec![Op::unplaced(call)], exit, ..Block::default() };
    guard.blocks = vec![entry.clone(), body.blocks[entry.exit.edges()[side].to].clone(), general];
    let edges = guard.blocks[0].exit.edges_mut();
    edges[side].to = 1;
    edges[1 - side] = Edge::to(2);
    Some(guard)
}
