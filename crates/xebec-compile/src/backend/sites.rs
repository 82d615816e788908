//! Which counts are held where an instruction may fail, a fiber may be dropped or the thread
//! may be stopped.

use xebec_bytecode::Reg;

use super::registers::Frame;
use crate::context::Context;
use crate::ir::{Block, Body};
use crate::liveness::{Liveness, ValueSet};

/// The registers that unwinding releases, or `None` for an instruction that needs no site.
pub type Owned = Option<Box<[Reg]>>;

pub struct SiteFinder<'a> {
    body: &'a Body,
    liveness: &'a Liveness,
    cx: &'a Context<'a>,
    held: ValueSet,
}

impl<'a> SiteFinder<'a> {
    pub fn new(body: &'a Body, liveness: &'a Liveness, cx: &'a Context<'a>) -> Self {
        SiteFinder { body, liveness, cx, held: ValueSet::default() }
    }

    /// One entry for each instruction of `block`. An owning value holds a count while it is live.
    pub fn find(&mut self, block: &Block, frame: &Frame) -> Vec<Owned> {
        let body = self.body;
        let owning = |value: &Reg| body.is_owning(*value);
        self.held.reset(self.liveness.live_out(block).chain(block.exit.inputs()).filter(owning));
        let mut sites = vec![None; block.ops.len()];
        for (op, site) in block.ops.iter().zip(&mut sites).rev() {
            if let Some(result) = op.result() {
                self.held.remove(result);
            }
            // A yield has given up its operand by the time the fiber is suspended.
            if op.instr.yield_point().is_some() {
                *site = Some(self.registers(frame, |_| true));
            }
            self.held.extend(op.inputs().into_iter().filter(owning));
            if self.cx.may_fail(&op.instr) {
                let is_lost =
                    |value| block.handler.is_none_or(|h| !self.liveness.is_live_in(h, value));
                *site = Some(self.registers(frame, is_lost));
            } else if op.instr.may_stop() {
                *site = Some(self.registers(frame, |_| true));
            }
        }
        sites
    }

    /// The registers that hold counts at the start of the block last given to [`Self::find`].
    pub fn on_entry(&self, frame: &Frame) -> Box<[Reg]> {
        self.registers(frame, |_| true)
    }

    fn registers(&self, frame: &Frame, keep: impl Fn(Reg) -> bool) -> Box<[Reg]> {
        let values = self.held.members().iter().copied().filter(|&value| keep(value));
        let mut registers: Box<[Reg]> = values.map(|value| frame.register(value)).collect();
        registers.sort_unstable();
        registers
    }
}
