//! Lets `place = place + x` extend the string in place, for a global, field, element or map value.
//!
//! The place holds a count on the old string, so an append would have to copy it. Storing `""`
//! there first leaves the loaded value as its only holder. Nothing can see that: the `Concat` becomes
//! a `Refill`, which neither fails nor runs other code, and a bad index fails at the first store as
//! it would at the second.

use foldhash::{HashMap, HashSet};
use xebec_bytecode::{GlobalId, Instr, Reg, Type};

use crate::context::Context;
use crate::ir::{Block, Body, Edge, Exit, Op};

/// Where a string lies, as nearly as a guess at profit needs.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Holder {
    Global(GlobalId),
    Field(u32),
    Array,
    Map,
}

/// Gives the results of the `Concat`s whose places are now vacated.
pub fn vacate_places(body: &mut Body) -> HashSet<Reg> {
    let mut refills = HashSet::default();
    let strings = body.ops().filter_map(loaded).filter(|&(value, _)| body.ty(value) == Type::STR);
    let holders: HashMap<Reg, Holder> = strings.collect();
    if holders.is_empty() {
        return refills;
    }
    let empty = body.add_text(b"");
    for block in &mut body.blocks {
        for op in block.take_ops() {
            if let Some((value, holder)) = stored(&op)
                && let Some(Op { instr: Instr::Concat { dst, parts, .. }, .. }) = block.ops.last()
                && *dst == value
                && parts.first().and_then(|first| holders.get(first)) == Some(&holder)
                && op.inputs().iter().filter(|&&input| input == value).count() == 1
            {
                let mut vacate = op.clone();
                vacate.map_inputs(|input| if input == value { empty } else { input });
                block.ops.insert(block.ops.len() - 1, vacate);
                refills.insert(value);
            }
            block.ops.push(op);
        }
    }
    refills
}

/// Keeps a limit from stopping the thread while a string is out of its place, which would lose it.
/// Where the old string turned out to be needed still, its place isn't vacated after all.
pub fn mark_refills(body: &mut Body, refills: &HashSet<Reg>) {
    for block in body.blocks.iter_mut().filter(|_| !refills.is_empty()) {
        for mut op in block.take_ops() {
            match op.instr {
                Instr::Append { dst, text, ints, parts } if refills.contains(&dst) => {
                    op.instr = Instr::Refill { dst, text, ints, parts };
                }
                Instr::Concat { dst, .. } if refills.contains(&dst) => {
                    let vacate = block.ops.iter().rposition(|earlier| stored(earlier).is_some());
                    block.ops.remove(vacate.expect("the store stands just before"));
                }
                _ => {}
            }
            block.ops.push(op);
        }
    }
}

/// A handler keeps the strings that it needs for the whole of a block, so a `Concat` after the last
/// instruction that can fail moves to a block without one. Says whether any did.
pub fn outrun_handlers(body: &mut Body, refills: &HashSet<Reg>, cx: &Context) -> bool {
    let count = body.blocks.len();
    for id in 0..count {
        let rest = body.blocks.len();
        let block = &mut body.blocks[id];
        if block.handler.is_none() || matches!(block.exit, Exit::Unreachable(_)) {
            continue;
        }
        let safe = block.ops.iter().enumerate().rev().take_while(|(_, op)| !cx.may_fail(&op.instr));
        let joins = safe.filter(|(_, op)| matches!(op.instr, Instr::Concat { .. }));
        if let Some((first, join)) = joins.last() {
            // The store that vacates its place goes with it, and can fail no more than the next.
            let is_refill = join.result().is_some_and(|result| refills.contains(&result));
            let ops = block.ops.split_off(first - usize::from(is_refill));
            let exit = std::mem::replace(&mut block.exit, Exit::Jump(Edge::to(rest)));
            body.add_block(Block { ops, exit, ..Block::default() });
        }
    }
    body.blocks.len() > count
}

fn loaded(op: &Op) -> Option<(Reg, Holder)> {
    match op.instr {
        Instr::LoadGlobal { dst, global } => Some((dst, Holder::Global(global))),
        Instr::GetField { dst, field, .. } => Some((dst, Holder::Field(field))),
        Instr::ArrayGet { dst, .. } => Some((dst, Holder::Array)),
        Instr::MapGet { dst, .. } => Some((dst, Holder::Map)),
        _ => None,
    }
}

fn stored(op: &Op) -> Option<(Reg, Holder)> {
    match op.instr {
        Instr::ReplaceGlobal { src, global } => Some((src, Holder::Global(global))),
        Instr::ReplaceField { value, field, .. } => Some((value, Holder::Field(field))),
        Instr::ArrayReplace { value, .. } => Some((value, Holder::Array)),
        Instr::MapInsert { value, .. } => Some((value, Holder::Map)),
        _ => None,
    }
}
