//! Chooses the fused forms of instructions: immediates, compare-and-branch and loop steps.

use xebec_bytecode::{Instr, Reg};

use crate::context::Context;
use crate::ir::{BlockId, Body, Exit, NO_TARGET, Op};

/// Leaves the comparisons that branches took over for dead-code removal.
pub fn choose_forms(body: &mut Body) {
    for id in 0..body.blocks.len() {
        let mut ops = std::mem::take(&mut body.blocks[id].ops);
        for op in &mut ops {
            if let Some(fused) = with_immediate(&op.instr, body) {
                op.instr = fused;
            }
        }
        body.blocks[id].ops = ops;
        if let Some(fused) = comparing_jump(body, id)
            && let Exit::Branch { test, .. } = &mut body.blocks[id].exit
        {
            *test = fused;
        }
    }
}

/// Drops each `CheckRow` whose row is read before anything else happens. The read fails in its
/// stead, and so takes its place in the source.
pub fn merge_row_checks(body: &mut Body, cx: &Context) {
    let is_check = |op: &Op| matches!(op.instr, Instr::CheckRow { .. });
    for block in body.blocks.iter_mut().filter(|block| block.ops.iter().any(is_check)) {
        let mut last_effect: Option<usize> = None;
        for mut op in block.take_ops() {
            if let Instr::TableCell { table, row, .. } = op.instr
                && let Some(position) = last_effect
                && block.ops[position].instr == (Instr::CheckRow { table, row })
            {
                op.at = block.ops.remove(position).at;
            }
            if !cx.effects(&op.instr).is_removable() {
                last_effect = Some(block.ops.len());
            }
            block.ops.push(op);
        }
    }
}

fn with_immediate(instr: &Instr, body: &Body) -> Option<Instr> {
    let immediate = |value| i32::try_from(body.int(value)?).ok();
    Some(match *instr {
        Instr::AddInt { dst, a, b } => Instr::AddIntImm { dst, a, value: immediate(b)? },
        Instr::MulInt { dst, a, b } => Instr::MulIntImm { dst, a, value: immediate(b)? },
        _ => return None,
    })
}

/// The jump that does the comparison which block `id` makes and branches on.
fn comparing_jump(body: &Body, id: BlockId) -> Option<Instr> {
    let block = &body.blocks[id];
    let cond = block.exit.condition()?;
    let position = block.ops.iter().rposition(|op| op.result() == Some(cond))?;
    let to = NO_TARGET;
    let jump = match block.ops[position].instr {
        Instr::EqInt { a, b, .. } => Instr::JumpEq { a, b, to },
        Instr::LtInt { a, b, .. } => Instr::JumpLt { a, b, to },
        Instr::LeInt { a, b, .. } => Instr::JumpLe { a, b, to },
        Instr::EqFloat { a, b, .. } => Instr::JumpEqFloat { a, b, to },
        Instr::LtFloat { a, b, .. } => Instr::JumpLtFloat { a, b, to },
        Instr::LeFloat { a, b, .. } => Instr::JumpLeFloat { a, b, to },
        _ => return None,
    };
    // A step needs its limit in a register, and saves more than an immediate does.
    let ends_turn = block.exit.edges().iter().any(|edge| edge.to <= id);
    if ends_turn
        && let [.., Op { instr: Instr::AddIntImm { dst, value: 1, .. }, .. }, last] = &block.ops[..]
        && last.result() == Some(cond)
        && last.inputs().contains(dst)
    {
        return Some(jump);
    }
    Some(against_immediate(&jump, body).unwrap_or(jump))
}

fn against_immediate(jump: &Instr, body: &Body) -> Option<Instr> {
    let plus = |value: Reg, offset: i64| {
        i16::try_from(body.int(value)?.checked_add(offset)?).ok().map(i32::from)
    };
    let below = |a, value| Instr::JumpLtImm { a, value, to: NO_TARGET };
    let at_least = |a, value| Instr::JumpGeImm { a, value, to: NO_TARGET };
    match *jump {
        Instr::JumpEq { a, b, to } => plus(b, 0).map(|value| Instr::JumpEqImm { a, value, to }),
        Instr::JumpLt { a, b, .. } => {
            plus(b, 0).map(|value| below(a, value)).or_else(|| Some(at_least(b, plus(a, 1)?)))
        }
        Instr::JumpLe { a, b, .. } => {
            plus(b, 1).map(|value| below(a, value)).or_else(|| Some(at_least(b, plus(a, 0)?)))
        }
        _ => None,
    }
}

/// The jump that is taken exactly when the test of a branch is not.
pub fn inverted(test: &Instr) -> Instr {
    match *test {
        Instr::JumpIf { cond, to } => Instr::JumpIfNot { cond, to },
        Instr::JumpEq { a, b, to } => Instr::JumpNe { a, b, to },
        Instr::JumpLt { a, b, to } => Instr::JumpLe { a: b, b: a, to },
        Instr::JumpLe { a, b, to } => Instr::JumpLt { a: b, b: a, to },
        Instr::JumpEqImm { a, value, to } => Instr::JumpNeImm { a, value, to },
        Instr::JumpLtImm { a, value, to } => Instr::JumpGeImm { a, value, to },
        Instr::JumpGeImm { a, value, to } => Instr::JumpLtImm { a, value, to },
        Instr::JumpEqFloat { a, b, to } => Instr::JumpNotEqFloat { a, b, to },
        Instr::JumpLtFloat { a, b, to } => Instr::JumpNotLtFloat { a, b, to },
        Instr::JumpLeFloat { a, b, to } => Instr::JumpNotLeFloat { a, b, to },
        _ => unreachable!("`{test}` is never the test of a branch"),
    }
}

/// The one instruction that does `increment` and then `jump`, both on allocated registers.
pub fn step(increment: &Instr, jump: &Instr) -> Option<Instr> {
    let Instr::AddIntImm { dst: counter, a, value: 1 } = *increment else { return None };
    let counts = |tested: Reg, limit: Reg| a == counter && tested == counter && limit != counter;
    Some(match *jump {
        Instr::JumpNe { a, b, to } if counts(a, b) => Instr::StepNe { counter, limit: b, to },
        Instr::JumpNe { a, b, to } if counts(b, a) => Instr::StepNe { counter, limit: a, to },
        Instr::JumpLt { a, b, to } if counts(a, b) => Instr::StepLt { counter, limit: b, to },
        Instr::JumpLe { a, b, to } if counts(a, b) => Instr::StepLe { counter, limit: b, to },
        _ => return None,
    })
}
