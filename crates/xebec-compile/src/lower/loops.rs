//! Loops. Most are rotated: a guard, then a body that ends in the test, so a turn takes one jump
//! and the header runs only if the body does.

use std::rc::Rc;

use xebec_bytecode::{Helper, Instr, Reg, Resumed, Type};
use xebec_check::tree::Comparison::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual};
use xebec_check::tree::{Expr, ExprKind, LocalId, Loop, LoopHeader, LoopId, Operator};

use super::{Label, LoopLabels, Lowerer, Slot, walk};
use crate::ir::Exit;

/// The most tree nodes in a `while` condition that is lowered twice.
const MAX_COPIED_CONDITION: usize = 24;

/// The values that steer a counted loop.
#[derive(Clone, Copy)]
struct Range {
    counter: Slot,
    to: Reg,
    step: Reg,
}

impl Lowerer<'_> {
    pub(super) fn repeat(&mut self, repeated: &Loop) -> Reg {
        match &repeated.header {
            LoopHeader::While(condition) => self.while_loop(repeated, condition),
            LoopHeader::Range { variable, from, to, step } => {
                let (from, to) = (self.expr(from), self.expr(to));
                let step = match step {
                    Some(step) => self.expr(step),
                    None => self.body.add_int(1),
                };
                let counter = variable.0 as usize;
                self.slots[counter] = Some(from);
                self.range_loop(repeated, from, Range { counter, to, step });
            }
            LoopHeader::Array { variable, array } => self.array_loop(repeated, *variable, array),
            LoopHeader::Fiber { variable, fiber } => {
                self.fiber_loop(repeated, Some(*variable), fiber, Resumed::Ended);
            }
            LoopHeader::Yields { variable, fiber } => {
                self.fiber_loop(repeated, *variable, fiber, Resumed::Returned);
            }
        }
        self.void()
    }

    /// `break` or `continue`.
    pub(super) fn leave_turn(&mut self, id: LoopId, target: fn(&LoopLabels) -> &Label) -> Reg {
        let labels = self.loops.iter().rfind(|labels| labels.id == id);
        let edge = self.edge(target(labels.expect("a jump lies inside its loop")), &[]);
        self.leave(Exit::Jump(edge));
        self.void()
    }

    /// Jumps to a new loop header, which takes `extra` after the variables, and goes on there.
    fn open(&mut self, slots: &Rc<[Slot]>, extra: &[Reg]) -> Label {
        let header = self.label(slots);
        self.body.blocks[header.block].origin = self.location();
        self.jump(&header, extra);
        self.enter(&header);
        header
    }

    /// Lowers the body, and goes on where a turn ends.
    fn turn(&mut self, repeated: &Loop, exit: &Label) {
        let next = self.label(&exit.slots);
        self.loops.push(LoopLabels { id: repeated.id, exit: exit.clone(), next: next.clone() });
        self.expr(&repeated.body);
        self.loops.pop();
        self.jump(&next, &[]);
        self.enter(&next);
    }

    fn while_loop(&mut self, repeated: &Loop, condition: &Expr) {
        self.predeclare([condition]);
        let slots = self.changed_by([condition, &repeated.body]);
        let (entered, exit) = (self.label(&self.changed_by([condition])), self.label(&slots));
        if is_small(condition) {
            self.condition(condition, &entered, &exit);
            self.enter(&entered);
            let header = self.open(&slots, &[]);
            self.turn(repeated, &exit);
            self.condition(condition, &header, &exit);
        } else {
            let header = self.open(&slots, &[]);
            self.condition(condition, &entered, &exit);
            self.enter(&entered);
            self.turn(repeated, &exit);
            self.jump(&header, &[]);
        }
        self.enter(&exit);
    }

    fn range_loop(&mut self, repeated: &Loop, from: Reg, range: Range) {
        let slots = self.changed_by([&repeated.body]);
        let steered = slots.contains(&range.counter);
        if self.body.int(range.step) != Some(1) || steered {
            let counter = (!steered).then_some(range.counter);
            let slots = slots.iter().copied().chain(counter).collect();
            let past_end = || self.body.int(range.to)?.checked_add(self.body.int(range.step)?);
            let may_overflow = steered || past_end().is_none();
            return self.stepped_loop(repeated, &slots, range, may_overflow);
        }
        let exit = self.label(&slots);
        let runs = self.compare(LessOrEqual, from, range.to);
        self.require(runs, &exit);
        // If this wraps, so does the counter, and they still meet after the last turn.
        let limit = self.operate(Operator::Add, range.to, range.step);
        self.count(repeated, &exit, from, limit, |this, position| {
            this.slots[range.counter] = Some(position);
        });
    }

    /// Runs the body for each position from `from` up to but not including `limit`, which differ.
    fn count(
        &mut self,
        repeated: &Loop,
        exit: &Label,
        from: Reg,
        limit: Reg,
        bind: impl FnOnce(&mut Self, Reg),
    ) {
        let header = self.open(&exit.slots, &[from]);
        let a = self.add_param(header.block, Type::INT);
        bind(self, a);
        self.turn(repeated, exit);
        // The immediate form keeps the step from being merged with a `k + 1` in the body.
        let next = self.compute(Type::INT, |dst| Instr::AddIntImm { dst, a, value: 1 });
        let done = self.compare(Equal, next, limit);
        self.end(Exit::branch(done, self.edge(exit, &[]), self.edge(&header, &[next])));
        self.enter(exit);
    }

    /// A counted loop with any step, whose body may move the counter.
    fn stepped_loop(
        &mut self,
        repeated: &Loop,
        slots: &Rc<[Slot]>,
        range: Range,
        may_overflow: bool,
    ) {
        self.reject_zero(range.step);
        let (entered, exit) = (self.plain_label(), self.label(slots));
        self.by_direction(range, |this, up| this.test_counter(range, up, &entered, &exit));
        self.enter(&entered);
        let header = self.open(slots, &[]);
        self.turn(repeated, &exit);
        let counter = self.values_of(&[range.counter])[0];
        self.by_direction(range, |this, up| {
            this.slots[range.counter] = Some(counter);
            if may_overflow {
                this.require_room(counter, range.step, up, &exit);
            }
            this.slots[range.counter] = Some(this.operate(Operator::Add, counter, range.step));
            this.test_counter(range, up, &header, &exit);
        });
        self.enter(&exit);
    }

    /// Goes to `exit` if adding `step` to `counter` would overflow.
    fn require_room(&mut self, counter: Reg, step: Reg, up: bool, exit: &Label) {
        let (end, within) = if up { (i64::MAX, LessOrEqual) } else { (i64::MIN, GreaterOrEqual) };
        let end = self.body.add_int(end);
        let last_safe = self.operate(Operator::Subtract, end, step);
        let fits = self.compare(within, counter, last_safe);
        self.require(fits, exit);
    }

    fn reject_zero(&mut self, step: Reg) {
        if self.body.int(step).is_some_and(|step| step != 0) {
            return;
        }
        let valid = self.plain_label();
        let zero = self.compare_with(Equal, step, 0);
        self.require(zero, &valid);
        self.call_builtin(self.cx.helper(Helper::ZeroStep), &[], Type::VOID);
        self.enter(&valid);
    }

    /// Lowers `code`, which ends its block, for a positive step and for a negative one.
    fn by_direction(&mut self, range: Range, code: impl Fn(&mut Self, bool)) {
        if let Some(step) = self.body.int(range.step) {
            return code(self, step > 0);
        }
        let down = self.plain_label();
        let up = self.compare_with(Greater, range.step, 0);
        self.require(up, &down);
        code(self, true);
        self.enter(&down);
        code(self, false);
    }

    fn test_counter(&mut self, range: Range, up: bool, within: &Label, past: &Label) {
        let counter = self.values_of(&[range.counter])[0];
        let runs = self.compare(if up { LessOrEqual } else { GreaterOrEqual }, counter, range.to);
        self.branch(runs, within, past);
    }

    fn array_loop(&mut self, repeated: &Loop, variable: LocalId, array: &Expr) {
        let array = self.expr(array);
        let length = self.compute(Type::INT, |dst| Instr::ArrayLen { dst, array });
        let exit = self.label(&self.changed_by([&repeated.body]));
        let runs = self.compare_with(Greater, length, 0);
        self.require(runs, &exit);
        let first = self.body.add_int(0);
        let ty = self.function.locals[variable.0 as usize].ty;
        self.count(repeated, &exit, first, length, |this, index| {
            this.slots[variable.0 as usize] = Some(this.array_get(array, index, ty));
        });
    }

    /// Takes a turn for each resume whose outcome comes before `stop`.
    fn fiber_loop(
        &mut self,
        repeated: &Loop,
        variable: Option<LocalId>,
        fiber: &Expr,
        stop: Resumed,
    ) {
        let delivered = fiber.ty.element().filter(|&ty| ty != Type::VOID);
        let fiber = self.expr(fiber);
        let slots = self.changed_by([&repeated.body]);
        let (broken, exit) = (self.label(&slots), self.label(&slots));
        let header = self.open(&slots, &[]);
        let outcome = self.compute(Type::INT, |dst| Instr::Resume { dst, fiber });
        let runs = self.compare_with(Less, outcome, stop as i64);
        self.require(runs, &exit);
        let item = delivered.map(|ty| self.compute(ty, |dst| Instr::Delivered { dst, fiber }));
        if let Some(variable) = variable {
            self.slots[variable.0 as usize] = item;
        }
        self.turn(repeated, &broken);
        self.jump(&header, &[]);
        self.enter(&broken);
        self.push(Instr::FiberClose { fiber });
        self.jump(&exit, &[]);
        self.enter(&exit);
    }
}

fn is_small(condition: &Expr) -> bool {
    let mut size = 0;
    walk::descendants([condition], |expr| {
        size += if matches!(expr.kind, ExprKind::Loop(_)) { MAX_COPIED_CONDITION + 1 } else { 1 };
    });
    size <= MAX_COPIED_CONDITION
}
