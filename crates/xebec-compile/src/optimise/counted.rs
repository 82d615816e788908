//! Recognises the loops that count up by one to a limit.

use xebec_bytecode::{Instr, Reg};

use super::rewrite::Definitions;
use crate::flow::{Flow, Loop};
use crate::ir::{BlockId, Body};

/// The counter runs from `from` to one before `limit`, which may have wrapped. It never wraps itself.
pub struct Counted {
    pub counter: Reg,
    pub from: Reg,
    pub limit: Reg,
    /// The one block that goes back to the header, by its second edge. Its first leaves the loop.
    pub latch: BlockId,
}

impl Counted {
    pub fn of(l: &Loop, body: &Body, flow: &Flow, defs: &Definitions) -> Option<Counted> {
        let header = l.blocks.start;
        let [_, latch] = flow.preds[header][..] else { return None };
        let exit = &body.blocks[latch].exit;
        let Instr::EqInt { a, b, .. } = *defs.get(exit.condition()?, body)? else { return None };
        let [done, again] = exit.edges() else { return None };
        if again.to != header || l.blocks.contains(&done.to) {
            return None;
        }
        [(a, b), (b, a)].into_iter().find_map(|(next, limit)| {
            let Instr::AddIntImm { a: counter, value: 1, .. } = *defs.get(next, body)? else {
                return None;
            };
            let position = body.blocks[header].params.iter().position(|&it| it == counter)?;
            let from = body.blocks[l.preheader].exit.edges()[0].args[position];
            (again.args[position] == next).then_some(Counted { counter, from, limit, latch })
        })
    }
}
