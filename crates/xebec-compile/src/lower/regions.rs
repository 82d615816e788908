//! Code that a handler guards, and the jumps that leave it: `catch`, `defer` and top-level calls.
//!
//! A handler must see the variables as they were at the failure. So a block has no handler until it
//! gets an instruction that can fail, and then one that passes the values of that moment on to the
//! region's common code. None of this runs unless something fails.
//!
//! All jumps to one place leave a region through one label, where its closing code is lowered.

use std::rc::Rc;

use xebec_bytecode::{FunctionKind, Helper, Instr, Reg, Type, Variant};
use xebec_check::tree::{Comparison, Expr, ExprKind, LoopId};

use super::variables::{OUTER_CATCHING, Slot};
use super::{Label, Lowerer, walk};
use crate::ir::{Block, BlockId, Edge, Exit, Op};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Way {
    Break(LoopId),
    Continue(LoopId),
    Return {
        parts: usize,
    },
    /// The `yield` of a fiber that was closed while it ran, which finishes it.
    LastYield {
        parts: usize,
    },
}

/// What a region does with an error.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Guard {
    Recover,
    Catch,
    Defer,
}

pub struct Region {
    guard: Guard,
    /// The common code for failures. It takes the message, or the error that is set aside.
    failed: Label,
    /// The latest handler, and the values that it passes to `failed`.
    handler: Option<(BlockId, Vec<Reg>)>,
    ways_out: Vec<(Way, Label)>,
    /// How many loops lie around the region.
    loops: usize,
}

impl Lowerer<'_> {
    /// Lowers `code` in a new region, and jumps to `done` with its value, of type `ty`.
    fn guarded(
        &mut self,
        guard: Guard,
        done: &Label,
        ty: Type,
        code: impl FnOnce(&mut Self) -> Reg,
    ) -> Region {
        let error = match guard {
            Guard::Recover => Type::VOID,
            Guard::Catch => Type::STR,
            Guard::Defer => Type::DYNAMIC,
        };
        let (failed, loops) = (self.result_label(&done.slots, error), self.loops.len());
        self.regions.push(Region { guard, failed, handler: None, ways_out: Vec::new(), loops });
        let value = code(self);
        self.deliver(done, ty, value);
        self.regions.pop().expect("regions nest")
    }

    /// Makes sure that a failure of the next instruction goes to the innermost region.
    pub(super) fn arm(&mut self) {
        let Some(mut region) = self.regions.pop() else { return };
        let values = self.values_of(&region.failed.slots);
        let handler = match &region.handler {
            Some((handler, passed)) if *passed == values => *handler,
            _ => self.new_handler(&region),
        };
        region.handler = Some((handler, values));
        self.regions.push(region);
        if self.body.blocks[self.current].handler != Some(handler) {
            let guarded = self.body.add_block(Block { handler: Some(handler), ..Block::default() });
            self.end(Exit::Try { body: Edge::to(guarded), handler });
            self.current = guarded;
        }
    }

    /// A handler needs none of its own: what it passes on, no other would take.
    fn new_handler(&mut self, region: &Region) -> BlockId {
        let instr = match region.guard {
            Guard::Recover => Instr::Recover {},
            Guard::Catch => Instr::Caught { dst: self.body.add_value(Type::STR) },
            Guard::Defer => Instr::HoldError { dst: self.body.add_value(Type::DYNAMIC) },
        };
        let exit = Exit::Jump(self.edge(&region.failed, instr.written().as_slice()));
        let ops = vec![Op { instr, at: self.location() }];
        self.body.add_block(Block { ops, exit, ..Block::default() })
    }

    /// Leaves by `way`, with the parts of the result if it is a return.
    pub(super) fn go(&mut self, way: Way, parts: &[Reg]) {
        let outside = self.regions.last().map_or(0, |region| region.loops);
        if let Way::Break(id) | Way::Continue(id) = way {
            let target = self.loops.iter().rposition(|labels| labels.id == id);
            let target = target.expect("a jump lies inside its loop");
            // Leaving a labelled block closes no fiber, just as a return doesn't.
            if self.loops[target].next.is_some() {
                let abandoned = self.loops[outside.max(target + 1)..].iter().rev();
                let fibers: Vec<Reg> = abandoned.filter_map(|labels| labels.fiber).collect();
                fibers.into_iter().for_each(|fiber| self.close(fiber));
            }
            if target >= outside {
                let labels = &self.loops[target];
                let next = labels.next.as_ref().filter(|_| way == Way::Continue(id));
                return self.leave(Exit::Jump(self.edge(next.unwrap_or(&labels.exit), &[])));
            }
        }
        let exit = match self.way_out(way, parts) {
            Some(label) => Exit::Jump(self.edge(&label, parts)),
            None if matches!(way, Way::LastYield { .. }) => {
                self.push_yield(parts.first().copied());
                Exit::Return(Default::default())
            }
            None => Exit::Return(parts.into()),
        };
        self.leave(exit);
    }

    /// The label through which `way` leaves the innermost region, if there is one.
    fn way_out(&mut self, way: Way, parts: &[Reg]) -> Option<Label> {
        let region = self.regions.last()?;
        if let Some((_, label)) = region.ways_out.iter().find(|(known, _)| *known == way) {
            return Some(label.clone());
        }
        let label = self.label_for(&Rc::clone(&region.failed.slots), parts);
        self.regions.last_mut()?.ways_out.push((way, label.clone()));
        Some(label)
    }

    /// A label that also takes values like `values`.
    fn label_for(&mut self, slots: &Rc<[Slot]>, values: &[Reg]) -> Label {
        let label = self.label(slots);
        for &value in values {
            self.add_param(label.block, self.body.ty(value));
        }
        label
    }

    /// Takes each jump out of `region` onwards, after `closing`.
    fn follow_ways_out(&mut self, region: &Region, closing: impl Fn(&mut Self)) {
        for (way, label) in &region.ways_out {
            let parts = self.enter(label);
            closing(self);
            self.go(*way, &parts);
        }
    }

    /// Lowers a call whose arguments are ready. In top-level code outside any `catch`, an error
    /// inside it is reported and the call gives the default of `ty`.
    pub(super) fn recovering(&mut self, ty: Type, call: impl FnOnce(&mut Self) -> Reg) -> Reg {
        if self.function.kind != FunctionKind::Main
            || self.regions.iter().any(|region| region.guard == Guard::Catch)
        {
            return call(self);
        }
        let join = self.result_label(&Rc::default(), ty);
        let region = self.guarded(Guard::Recover, &join, ty, call);
        self.enter(&region.failed);
        let nothing = self.void();
        self.deliver(&join, ty, nothing);
        self.arrive(&join, ty)
    }

    pub(super) fn catch(&mut self, operand: &Expr, ty: Type) -> Reg {
        self.predeclare([operand]);
        let announces = self.slots[OUTER_CATCHING].is_none() && self.fibers.may_resume(operand);
        if announces {
            self.start_catching();
        }
        let closing = |this: &mut Self| {
            if announces {
                this.stop_catching();
            }
        };
        let join = self.result_label(&self.changed_by([operand]), ty);
        let region = self.guarded(Guard::Catch, &join, ty, |this| {
            let value = this.expr(operand);
            let value = if operand.ty == Type::VOID { this.bool(true) } else { value };
            closing(this);
            this.construct(ty, Variant::OK, vec![value])
        });
        self.follow_ways_out(&region, closing);
        let message = self.enter(&region.failed);
        closing(self);
        if self.may_respond {
            self.call_builtin(self.cx.helper(Helper::PassResponse), &[], Type::VOID);
        }
        let error = self.construct(ty, Variant::ERR, message);
        self.deliver(&join, ty, error);
        let result = self.arrive(&join, ty);
        if announces {
            self.slots[OUTER_CATCHING] = None;
        }
        result
    }

    pub(super) fn deferring(&mut self, body: &Expr, deferred: &Expr, ty: Type) -> Reg {
        let own = self.new_in([deferred]).into_iter();
        let own: Vec<Slot> = own.flat_map(|(variable, _)| self.slots_of(variable)).collect();
        let run = |this: &mut Self| {
            this.expr(deferred);
            // Each copy of the statement declares its variables afresh.
            own.iter().for_each(|&slot| this.slots[slot] = None);
        };
        let mut done = self.result_label(&self.changed_by([body, deferred]), ty);
        let mut region = self.guarded(Guard::Defer, &done, ty, |this| this.expr(body));
        // Copies of copies would grow exponentially.
        let nests = walk::any(deferred, |expr| matches!(expr.kind, ExprKind::Deferring { .. }));
        if nests {
            let jumps = region.ways_out.iter_mut().map(|(_, label)| label);
            self.funnel(jumps.chain([&mut region.failed, &mut done]).collect(), run);
        }
        let closing = |this: &mut Self| {
            if !nests {
                run(this);
            }
        };
        self.follow_ways_out(&region, closing);
        if region.handler.is_some() {
            let held = self.arrive(&region.failed, Type::DYNAMIC);
            closing(self);
            self.push(Instr::Rethrow { held });
            self.diverge();
        }
        let value = self.arrive(&done, ty);
        closing(self);
        value
    }

    /// Leads all of `labels`, which have the same slots, through one copy of `code`, and replaces
    /// each by the label where its path comes out. A path carries defaults for the others' values.
    fn funnel(&mut self, mut labels: Vec<&mut Label>, code: impl FnOnce(&mut Self)) {
        let shared = self.label(&labels[0].slots);
        let mut carried: Vec<(i64, Reg)> = Vec::new();
        for (path, label) in (0..).zip(&labels) {
            carried.extend(self.enter(label).into_iter().map(|value| (path, value)));
        }
        let params = carried.iter().map(|&(_, it)| self.add_param(shared.block, self.body.ty(it)));
        let params: Vec<Reg> = params.collect();
        let taken = self.add_param(shared.block, Type::INT);
        for (path, label) in (0..).zip(&labels) {
            self.enter(label);
            let pass = |&(owner, value): &(i64, Reg)| {
                if owner == path { value } else { self.default(self.body.ty(value)) }
            };
            let mut args: Vec<Reg> = carried.iter().map(pass).collect();
            args.push(self.body.add_int(path));
            self.jump(&shared, &args);
        }
        self.enter(&shared);
        code(self);
        for (path, label) in (0..).zip(&mut labels) {
            let own = carried.iter().zip(&params).filter(|((owner, _), _)| *owner == path);
            let own: Vec<Reg> = own.map(|(_, &param)| param).collect();
            **label = self.label_for(&shared.slots, &own);
            let is_taken = self.compare_with(Comparison::Equal, taken, path);
            self.when(is_taken, |this| this.leave(Exit::Jump(this.edge(label, &own))));
        }
        self.diverge();
    }
}
