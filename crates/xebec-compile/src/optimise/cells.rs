//! Reads of a table's cells that need neither a view of the row nor a call.

use xebec_bytecode::operand::Regs;
use xebec_bytecode::{Helper, Instr, Intrinsic, Reg, Type, TypeKind};

use super::rewrite::{Definitions, Rewrite};
use crate::context::Context;
use crate::ir::Body;

pub fn rewrite(
    instr: &Instr,
    body: &mut Body,
    defs: &Definitions,
    cx: &Context,
) -> Option<Rewrite> {
    let Instr::CallBuiltin { dst, builtin, ref args } = *instr else { return None };
    match args[..] {
        [row, column] if cx.is_helper(builtin, Helper::RowCell) => {
            let (table, position) = viewed(defs.get(row, body)?, cx)?;
            let (builtin, args) = (cx.helper(Helper::TableCell), vec![table, position, column]);
            Some(Rewrite::Instr(Instr::CallBuiltin { dst, builtin, args: Regs(args) }))
        }
        [table, row, column]
            if cx.library.signature(builtin).intrinsic == Some(Intrinsic::TableCell) =>
        {
            load(dst, table, row, u32::try_from(body.int(column)?).ok()?, body)
        }
        _ => None,
    }
}

/// The table and the position of the row that `instr` makes a view of.
fn viewed(instr: &Instr, cx: &Context) -> Option<(Reg, Reg)> {
    match instr {
        Instr::CallBuiltin { builtin, args, .. } if cx.is_helper(*builtin, Helper::Row) => {
            Some((args[0], args[1]))
        }
        _ => None,
    }
}

/// The built-in gives a scalar boxed. That box cancels with the unboxing that follows.
fn load(dst: Reg, table: Reg, row: Reg, column: u32, body: &mut Body) -> Option<Rewrite> {
    let ty = body.ty(table).columns()?.get(column as usize)?.ty;
    if body.ty(dst) == ty {
        return Some(Rewrite::Instr(Instr::TableCell { dst, table, row, column }));
    }
    let boxed: fn(Reg, Reg) -> Instr = match ty.kind() {
        _ if body.ty(dst) != Type::DYNAMIC => return None,
        TypeKind::Int => |dst, src| Instr::BoxInt { dst, src },
        TypeKind::Float => |dst, src| Instr::BoxFloat { dst, src },
        TypeKind::Bool => |dst, src| Instr::BoxBool { dst, src },
        TypeKind::Date => |dst, src| Instr::BoxDate { dst, src },
        _ => return None,
    };
    let cell = body.add_value(ty);
    Some(Rewrite::Pair(Instr::TableCell { dst: cell, table, row, column }, boxed(dst, cell)))
}
