//! Inserts the retains and releases of owning values.
//!
//! Afterwards an owning value holds a count exactly while it is live: on every path its last use
//! takes it, be that a `Release`. The tables for unwinding rely on this.

use smallvec::SmallVec;
use xebec_bytecode::operand::Regs;
use xebec_bytecode::{Instr, Reg, Role};

use super::borrows::{Loans, retain};
use crate::flow::Flow;
use crate::ir::{BlockId, Body, Exit, Inputs, Op, map_operands};
use crate::liveness::{Liveness, ValueSet};

pub fn insert_counts(body: &mut Body, flow: &Flow, loans: &Loans) {
    let liveness = Liveness::new(body, flow, |value| loans.keeper(value, body));
    let mut left_behind: Vec<Vec<Reg>> = vec![Vec::new(); body.blocks.len()];
    let mut pass = Counter { body, loans, live: ValueSet::default(), reversed: Vec::new() };
    for id in 0..flow.preds.len() {
        let block = &pass.body.blocks[id];
        pass.live.reset(liveness.live_out(block));
        if block.successors().nth(1).is_some() {
            for edge in block.exit.edges() {
                let unneeded = |value: &&Reg| !liveness.is_live_in(edge.to, **value);
                left_behind[edge.to].extend(pass.live.members().iter().filter(unneeded));
                debug_assert!(left_behind[edge.to].is_empty() || flow.preds[edge.to].len() == 1);
            }
        }
        pass.block(id, &left_behind[id]);
    }
}

/// Rewrites one block from its end to its start.
struct Counter<'a> {
    body: &'a mut Body,
    loans: &'a Loans,
    /// The owning values that are needed after this point.
    live: ValueSet,
    reversed: Vec<Op>,
}

impl Counter<'_> {
    /// `left_behind` arrive with a count that only another path needed.
    fn block(&mut self, id: BlockId, left_behind: &[Reg]) {
        self.exit(id);
        for op in std::mem::take(&mut self.body.blocks[id].ops).into_iter().rev() {
            self.op(op);
        }
        let params = self.body.blocks[id].params.iter().copied();
        let unused =
            params.filter(|&param| self.body.is_owning(param) && !self.live.contains(param));
        self.reversed.extend(unused.chain(left_behind.iter().copied()).map(release));
        let mut ops: Vec<Op> = self.reversed.drain(..).rev().collect();
        // Nothing may come between a call and the taking of its results.
        let is_release = |op: &Op| matches!(op.instr, Instr::Release { .. });
        for run in ops.split_mut(|op| !op.takes_result() && !is_release(op)) {
            run.sort_by_key(is_release);
        }
        self.body.blocks[id].ops = ops;
    }

    /// An exit takes every owning value that it reads.
    fn exit(&mut self, id: BlockId) {
        let mut exit: Exit = std::mem::take(&mut self.body.blocks[id].exit);
        exit.map_inputs(|value| {
            if !self.body.is_owning(value) || self.live.insert(value) {
                return value;
            }
            let (copy, op) = retain(self.body, value);
            self.reversed.push(op);
            copy
        });
        self.body.blocks[id].exit = exit;
    }

    fn op(&mut self, mut op: Op) {
        if let Some(result) = op.result().filter(|&result| self.body.is_owning(result))
            && !self.live.remove(result)
        {
            self.reversed.push(release(result));
        }
        let keepers =
            op.inputs().into_iter().filter_map(|input| self.loans.keeper(input, self.body));
        let mut held: Inputs = keepers.collect();
        if held.is_empty() {
            return self.reversed.push(op);
        }
        // An operand can be moved if nothing needs it afterwards, nor twice in this instruction.
        held.sort_unstable();
        let once = held.chunk_by(|a, b| a == b).filter(|same| same.len() == 1).map(|same| same[0]);
        let movable: Inputs = once.filter(|&value| !self.live.contains(value)).collect();
        let is_movable = |value: Reg| movable.binary_search(&value).is_ok();
        if let Some(consuming) = consuming_form(&op.instr, is_movable) {
            op.instr = consuming;
        }

        let mut copies: SmallVec<[Op; 1]> = SmallVec::new();
        map_operands(&mut op.instr, &mut |value, role| {
            if role != Role::Take || !self.body.is_owning(value) {
                return value;
            }
            if is_movable(value) {
                self.live.insert(value);
                return value;
            }
            let (copy, op) = retain(self.body, value);
            copies.push(op);
            copy
        });
        let ending = held.into_iter().filter(|&value| self.live.insert(value));
        self.reversed.extend(ending.map(release).chain([op]).chain(copies));
    }
}

fn release(src: Reg) -> Op {
    Op::unplaced(Instr::Release { src })
}

/// A cheaper instruction that uses up an operand which would be released anyway.
fn consuming_form(instr: &Instr, is_movable: impl Fn(Reg) -> bool) -> Option<Instr> {
    match *instr {
        Instr::Retain { dst, src } if is_movable(src) => Some(Instr::Move { dst, src }),
        Instr::Concat { dst, ints, ref parts } => {
            let (&text, rest) = parts.split_first()?;
            is_movable(text).then(|| Instr::Append {
                dst,
                text,
                ints: ints >> 1,
                parts: Regs(rest.to_vec()),
            })
        }
        _ => None,
    }
}
