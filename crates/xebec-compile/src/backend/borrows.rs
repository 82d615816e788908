//! Decides which values own a count, and makes every borrow safe.
//!
//! A counted value that owns nothing is kept alive by something else:
//! - a constant, or a boxed float or bool, needs nothing;
//! - a function's parameter is held by the caller until the call ends;
//! - a cast, or a part of an immutable value, is held by its operand, its *lender*;
//! - a load is held by its place, and its container or record is its lender.
//!
//! A use of a value counts as a use of its lender. A load that is still needed when something may
//! write to its place takes a count straight away. Afterwards, every operand that is taken either
//! owns a count or needs none.

use xebec_bytecode::{FunctionKind, Instr, Reg, Role};

use crate::context::Context;
use crate::flow::Flow;
use crate::ir::{Body, Exit, Op, map_operands};
use crate::liveness::{Liveness, ValueSet};
use crate::memory::Place;

#[derive(Clone, Copy, Default)]
struct Loan {
    lender: Option<Reg>,
    place: Option<Place>,
    /// The value holds no pointer, or an immortal one.
    countless: bool,
}

/// How each borrowed value is kept alive.
pub struct Loans(Vec<Loan>);

impl Loans {
    fn get(&self, value: Reg) -> Loan {
        self.0.get(value.index()).copied().unwrap_or_default()
    }

    /// `value`, its lender, that one's lender and so on.
    fn chain(&self, value: Reg) -> impl Iterator<Item = Reg> {
        std::iter::successors(Some(value), |&value| self.get(value).lender)
    }

    /// The value whose count keeps `value` alive, which may be itself.
    pub fn keeper(&self, value: Reg, body: &Body) -> Option<Reg> {
        self.chain(value).find(|&link| body.is_owning(link))
    }

    /// The loads that must stay valid while `value` is in use.
    fn loads_behind(&self, value: Reg) -> impl Iterator<Item = Reg> {
        self.chain(value).filter(|&link| self.get(link).place.is_some())
    }
}

pub fn decide_ownership(body: &mut Body, flow: &Flow, cx: &Context) -> Loans {
    count_taken_casts(body);
    let mut loans = classify_results(body);
    classify_params(body, &loans);
    retain_taken(body, &loans);
    let endangered = endangered_loads(body, flow, &loans, cx);
    retain_loads(body, &mut loans, &endangered);
    loans
}

/// A new value with a count of its own on `src`, and the instruction that makes it.
pub fn retain(body: &mut Body, src: Reg) -> (Reg, Op) {
    let dst = body.add_value(body.ty(src));
    body.values[dst.index()].owning = true;
    (dst, Op::unplaced(Instr::Retain { dst, src }))
}

/// A cast that is only made to be handed on takes its count as it converts, and so can become a move.
fn count_taken_casts(body: &mut Body) {
    let mut only_taken: Vec<bool> = body.use_counts().iter().map(|&uses| uses == 1).collect();
    let homes = body.defining_blocks();
    for (id, block) in body.blocks.iter().enumerate() {
        block.inputs().for_each(|value| only_taken[value.index()] &= homes[value.index()] == id);
        for op in &block.ops {
            op.instr.registers(|value, role, _| only_taken[value.index()] &= role != Role::In);
        }
    }
    for op in body.blocks.iter_mut().flat_map(|block| &mut block.ops) {
        if let Instr::Cast { dst, src } = op.instr
            && only_taken[dst.index()]
            && body.values[src.index()].ty.is_counted()
        {
            op.instr = Instr::Retain { dst, src };
        }
    }
}

fn classify_results(body: &mut Body) -> Loans {
    let unlent = body.values.iter().map(|value| Loan {
        countless: value.constant.is_some() || !value.ty.is_counted(),
        ..Loan::default()
    });
    let mut loans: Vec<Loan> = unlent.collect();
    let mut owned = Vec::new();
    for op in body.ops() {
        match op.definition().filter(|&(result, _)| body.ty(result).is_counted()) {
            Some((result, Role::Borrow)) => {
                let place = Place::read_by(&op.instr, body);
                let lender = op.inputs().first().copied().filter(|&v| body.ty(v).is_counted());
                let in_fiber = body.kind == FunctionKind::Fiber && lender.is_some();
                let place = place.or(in_fiber.then_some(Place::FRAME));
                let countless = place.is_none() && lender.is_none();
                loans[result.index()] = Loan { lender, place, countless };
            }
            Some((result, _)) => owned.push(result),
            None => {}
        }
    }
    owned.iter().for_each(|value| body.values[value.index()].owning = true);
    Loans(loans)
}

/// A block parameter owns a count unless all that reaches it outlives the call without one.
fn classify_params(body: &mut Body, loans: &Loans) {
    let mut owned = Vec::new();
    if matches!(body.kind, FunctionKind::Fiber | FunctionKind::Owning) {
        owned.extend(body.blocks[0].params.iter().filter(|&&param| body.ty(param).is_counted()));
    }
    let mut passed: Vec<(Reg, Reg)> = Vec::new();
    for edge in body.blocks.iter().flat_map(|block| block.exit.edges()) {
        for (&arg, &param) in edge.args.iter().zip(&body.blocks[edge.to].params) {
            let loan = loans.get(arg);
            if body.is_owning(arg) || loan.lender.is_some() || loan.place.is_some() {
                owned.push(param);
            } else if !loan.countless {
                passed.push((arg, param));
            }
        }
    }
    passed.sort_unstable();
    while let Some(param) = owned.pop() {
        if !std::mem::replace(&mut body.values[param.index()].owning, true) {
            let onward = &passed[passed.partition_point(|&(arg, _)| arg < param)..];
            owned.extend(onward.iter().take_while(|&&(arg, _)| arg == param).map(|&(_, to)| to));
        }
    }
}

/// Gives a count to each borrowed value that an instruction, a return or an edge takes.
fn retain_taken(body: &mut Body, loans: &Loans) {
    let copied = |value: Reg, body: &mut Body, ops: &mut Vec<Op>| {
        let (copy, op) = retain(body, value);
        ops.push(op);
        copy
    };
    let owned = |value: Reg, body: &mut Body, ops: &mut Vec<Op>| {
        if body.is_owning(value) { value } else { copied(value, body, ops) }
    };
    for id in 0..body.blocks.len() {
        let mut ops = Vec::with_capacity(body.blocks[id].ops.len());
        for mut op in std::mem::take(&mut body.blocks[id].ops) {
            let is_last = op.is_tail_call();
            map_operands(&mut op.instr, &mut |value, role| match role {
                _ if role != Role::Take || loans.get(value).countless => value,
                // Nothing can be released after a tail call, so each operand is a value of its own.
                _ if is_last => copied(value, body, &mut ops),
                _ => owned(value, body, &mut ops),
            });
            ops.push(op);
        }
        let mut exit = std::mem::take(&mut body.blocks[id].exit);
        match &mut exit {
            Exit::Return(parts) => {
                for part in parts.iter_mut().filter(|part| !loans.get(**part).countless) {
                    *part = owned(*part, body, &mut ops);
                }
            }
            Exit::Jump(edge) => {
                for (position, arg) in edge.args.iter_mut().enumerate() {
                    if body.is_owning(body.blocks[edge.to].params[position]) {
                        *arg = owned(*arg, body, &mut ops);
                    }
                }
            }
            _ => {}
        }
        (body.blocks[id].ops, body.blocks[id].exit) = (ops, exit);
    }
}

/// The loads that are an operand of, or live across, something that may write to their place.
fn endangered_loads(body: &Body, flow: &Flow, loans: &Loans, cx: &Context) -> ValueSet {
    let mut endangered = ValueSet::default();
    if loans.0.iter().all(|loan| loan.place.is_none()) {
        return endangered;
    }
    let liveness = Liveness::new(body, flow, |value| loans.loads_behind(value));
    let mut live = ValueSet::default();
    for block in &body.blocks {
        live.reset(liveness.live_out(block));
        live.extend(block.exit.inputs().flat_map(|value| loans.loads_behind(value)));
        for op in block.ops.iter().rev() {
            if let Some(result) = op.result() {
                live.remove(result);
            }
            live.extend(op.inputs().into_iter().flat_map(|value| loans.loads_behind(value)));
            let written = cx.written_by(&op.instr, body);
            if !written.is_empty() {
                let is_hit =
                    |&load: &Reg| loans.get(load).place.is_some_and(|p| written.contains(p));
                for load in live.members().iter().copied().filter(is_hit).collect::<Vec<_>>() {
                    live.remove(load);
                    endangered.insert(load);
                }
            }
        }
    }
    endangered
}

/// Makes each of `loads` an owning copy of a new, short-lived borrow.
fn retain_loads(body: &mut Body, loans: &mut Loans, loads: &ValueSet) {
    if loads.members().is_empty() {
        return;
    }
    for id in 0..body.blocks.len() {
        for mut op in body.blocks[id].take_ops() {
            let Some(dst) = op.result().filter(|&result| loads.contains(result)) else {
                body.blocks[id].ops.push(op);
                continue;
            };
            let src = body.add_value(body.ty(dst));
            body.values[dst.index()].owning = true;
            loans.0.resize(body.values.len(), Loan::default());
            loans.0.swap(src.index(), dst.index());
            op.set_result(src);
            body.blocks[id].ops.extend([op, Op::unplaced(Instr::Retain { dst, src })]);
        }
    }
}
