//! What the instructions and loops of a body may write.

pub use xebec_bytecode::{CallWrites, Place, Places};
use xebec_bytecode::{Instr, Reg, Routine, Type};

use crate::context::Context;
use crate::flow::Flow;
use crate::ir::Body;

impl Routine for Body {
    fn register_type(&self, reg: Reg) -> Type {
        self.ty(reg)
    }

    fn value_type(&self) -> Option<Type> {
        self.signature()
    }

    fn instrs(&self) -> impl Iterator<Item = &Instr> {
        self.ops().map(|op| &op.instr)
    }
}

impl Context<'_> {
    pub fn written_by(&self, instr: &Instr, body: &Body) -> Places {
        Places::written_by(instr, body, self.library, &self.call_writes)
    }
}

/// What each loop may write.
pub fn loop_writes(body: &Body, flow: &Flow, cx: &Context) -> Vec<Places> {
    let mut writes = vec![Places::NONE; flow.loops.len()];
    for (block, around) in body.blocks.iter().zip(&flow.loop_of) {
        if let Some(l) = *around {
            let each = block.ops.iter().map(|op| cx.written_by(&op.instr, body));
            writes[l] = each.fold(writes[l], Places::union);
        }
    }
    for (inner, l) in flow.loops.iter().enumerate().rev() {
        if let Some(outer) = l.parent {
            writes[outer] = writes[outer].union(writes[inner]);
        }
    }
    writes
}
