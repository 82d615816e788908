//! Moves what a loop doesn't change to just before it.
//!
//! An instruction that can't fail may move even if no turn would have run it. One that can fail
//! moves only from the very start of the loop, where it would have run at once anyway.

use xebec_bytecode::{Effects, Instr, Role};

use crate::context::Context;
use crate::flow::{Flow, LoopId};
use crate::ir::{BlockId, Body, Op};
use crate::memory::{self, Place, Places};

/// Each hoisted value takes a register for the whole loop.
const MAX_PER_LOOP: u32 = 64;

/// Says whether anything moved.
pub fn hoist_invariants(body: &mut Body, flow: &Flow, cx: &Context) -> bool {
    if flow.loops.is_empty() {
        return false;
    }
    let mut hoister = Hoister {
        homes: body.defining_blocks(),
        writes: memory::loop_writes(body, flow, cx),
        hoisted: vec![0; flow.loops.len()],
        body,
        flow,
        cx,
    };
    (0..flow.preds.len()).filter(|&id| flow.depth(id) > 0).for_each(|id| hoister.block(id));
    hoister.hoisted.iter().any(|&count| count > 0)
}

struct Hoister<'a> {
    body: &'a mut Body,
    flow: &'a Flow,
    cx: &'a Context<'a>,
    homes: Vec<BlockId>,
    writes: Vec<Places>,
    hoisted: Vec<u32>,
}

impl Hoister<'_> {
    fn block(&mut self, id: BlockId) {
        let handler_of = |block: BlockId| self.body.blocks[block].handler;
        let mut at_start =
            self.flow.is_header(id) && handler_of(self.flow.preds[id][0]) == handler_of(id);
        for op in self.body.blocks[id].take_ops() {
            let effects = self.cx.effects(&op.instr);
            let levels = match effects.contains(Effects::FAULTS) {
                _ if !self.is_movable(&op, effects) => 0,
                true => usize::from(at_start),
                false => usize::MAX,
            };
            let left = self.flow.loops_around(id).take(levels);
            let mut home = id;
            if let Some(outermost) = left.take_while(|&l| self.is_invariant(&op, l)).last() {
                self.hoisted[outermost] += 1;
                home = self.flow.loops[outermost].preheader;
            } else {
                at_start &= effects.is_removable();
            }
            if let Some(result) = op.result() {
                self.homes[result.index()] = home;
            }
            self.body.blocks[home].ops.push(op);
        }
    }

    /// Whether `op` is a load, or a pure computation that allocates nothing and takes little time.
    fn is_movable(&self, op: &Op, effects: Effects) -> bool {
        let Some((result, role)) = op.definition() else { return false };
        let counted = |&value| self.body.ty(value).is_counted();
        match &op.instr {
            instr if Place::read_by(instr, self.body).is_some() => true,
            _ if !Effects::FAULTS.contains(effects) || counted(&result) && role == Role::Out => {
                false
            }
            // These rely on a test of the variant, which may lie inside the loop.
            Instr::GetPart { record, .. } => self.body.ty(*record).variants().len() == 1,
            Instr::GetCapture { .. }
            | Instr::Payload { .. }
            | Instr::PayloadInt { .. }
            | Instr::PayloadFloat { .. }
            | Instr::PayloadBool { .. } => false,
            Instr::StrEq { .. } | Instr::StrCompare { .. } => false,
            Instr::CallBuiltin { args, .. } => !args.iter().any(counted),
            _ => true,
        }
    }

    fn is_invariant(&self, op: &Op, l: LoopId) -> bool {
        let header = self.flow.loops[l].blocks.start;
        self.hoisted[l] < MAX_PER_LOOP
            && op.inputs().iter().all(|input| self.homes[input.index()] < header)
            && Place::read_by(&op.instr, self.body)
                .is_none_or(|read| !self.writes[l].contains(read))
    }
}
