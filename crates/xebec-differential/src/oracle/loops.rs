//! Loops and labelled blocks.

use std::ops::ControlFlow::{self, Break, Continue};

use xebec_bytecode::Helper;
use xebec_check::tree::{Expr, LocalId, Loop, LoopHeader, LoopId, Variable};
use xebec_heap::{Array, Dyn, Raise};
use xebec_syntax::Span;

use super::fibers::Resumption;
use super::scalars::integer;
use super::{Evaluated, Frame, Jump};

impl Frame<'_> {
    pub(super) fn labelled(&mut self, id: LoopId, body: &Expr) -> Evaluated<()> {
        self.blocks.push(id);
        let outcome = self.eval(body);
        self.blocks.pop();
        match outcome {
            Err(Jump::Break(target)) if target == id => Ok(()),
            other => other.map(drop),
        }
    }

    pub(super) fn repeat(&mut self, repeated: &Loop, span: Span) -> Evaluated<()> {
        match &repeated.header {
            LoopHeader::While(condition) => {
                while self.holds(condition)? && self.turn(repeated)?.is_continue() {}
                Ok(())
            }
            LoopHeader::Range { variable, from, to, step } => {
                let (from, to) = (integer(&self.eval(from)?), integer(&self.eval(to)?));
                let step = match step {
                    Some(step) => integer(&self.eval(step)?),
                    None => 1,
                };
                self.count(repeated, *variable, [from, to, step], span)
            }
            LoopHeader::Array { variable, array } => self.walk(repeated, *variable, array, span),
            LoopHeader::Fiber { variable, fiber } => {
                self.drain(repeated, Some(*variable), fiber, span)
            }
            LoopHeader::Yields { variable, fiber } => self.drain(repeated, *variable, fiber, span),
        }
    }

    fn turn(&mut self, repeated: &Loop) -> Evaluated<ControlFlow<()>> {
        match self.eval(&repeated.body) {
            Err(Jump::Break(id)) if id == repeated.id => Ok(Break(())),
            Err(Jump::Continue(id)) if id == repeated.id => Ok(Continue(())),
            other => other.map(|_| Continue(())),
        }
    }

    fn count(
        &mut self,
        repeated: &Loop,
        variable: LocalId,
        [from, to, step]: [i64; 3],
        span: Span,
    ) -> Evaluated<()> {
        if step == 0 {
            self.world.helper(Helper::ZeroStep, &[]).map_err(|raise| Jump::raise(raise, span))?;
        }
        let mut next = Some(from);
        while let Some(counter) = next.filter(|&k| if step > 0 { k <= to } else { k >= to }) {
            self.bind(variable, Dyn::int(counter));
            if self.turn(repeated)?.is_break() {
                break;
            }
            next = integer(&self.place(Variable::Local(variable)).borrow()).checked_add(step);
        }
        Ok(())
    }

    fn walk(
        &mut self,
        repeated: &Loop,
        variable: LocalId,
        array: &Expr,
        span: Span,
    ) -> Evaluated<()> {
        let array = self.eval(array)?;
        let array = Array::from_dyn(&array).expect("the value is an array");
        for index in 0..array.len() {
            let gone =
                || Jump::raise(Raise::out_of_range(index as i64, "an array", array.len()), span);
            self.bind(variable, array.get(index).ok_or_else(gone)?);
            if self.turn(repeated)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    fn drain(
        &mut self,
        repeated: &Loop,
        variable: Option<LocalId>,
        fiber: &Expr,
        span: Span,
    ) -> Evaluated<()> {
        let takes_returned = matches!(repeated.header, LoopHeader::Fiber { .. });
        let fiber = self.eval(fiber)?;
        loop {
            let item = match self.resume(&fiber, span)? {
                Resumption::Yielded(item) => item,
                Resumption::Returned(item) if takes_returned => item,
                _ => return Ok(()),
            };
            if let Some(variable) = variable {
                self.bind(variable, item);
            }
            match self.turn(repeated) {
                Ok(Continue(())) => {}
                Ok(Break(())) => return self.close(&fiber, span),
                Err(jump) => {
                    // A jump to an outer loop breaks this one. Leaving a block is like a return.
                    if let Jump::Break(id) | Jump::Continue(id) = jump
                        && !self.blocks.contains(&id)
                    {
                        self.close(&fiber, span)?;
                    }
                    return Err(jump);
                }
            }
        }
    }
}
