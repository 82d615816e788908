//! Loops. Most are rotated: a guard, then a body that ends in the test, so a turn takes one jump
//! and the header runs only if the body does.

use std::rc::Rc;

use xebec_bytecode::{Helper, Instr, Reg, Resumed, Type};
use xebec_check::tree::Comparison::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual};
use xebec_check::tree::{Expr, ExprKind, LocalId, Loop, LoopHeader, Operator, Variable};

use super::{Label, LoopLabels, Lowerer, Slot, walk};
use crate::ir::Exit;

/// The most tree nodes in a `while` condition that is lowered twice.
const MAX_COPIED_CONDITION: usize = 24;

/// The values that steer a counted loop.
#[derive(Clone, Copy)]
struct Range {
    variable: LocalId,
    /// The variable's slot. If closures share it, one that carries its value between turns.
    counter: Slot,
    to: Reg,
    step: Reg,
}

impl Lowerer<'_> {
    pub(super) fn repeat(&mut self, repeated: &Loop) {
        match &repeated.header {
            LoopHeader::While(condition) => self.while_loop(repeated, condition),
            LoopHeader::Range { variable, from, to, step } => {
                let (from, to) = (self.expr(from), self.expr(to));
                let step = match step {
                    Some(step) => self.expr(step),
                    None => self.body.add_int(1),
                };
                let variable = *variable;
                let counter = if self.local(variable).shared {
                    self.slots.push(None);
                    self.slots.len() - 1
                } else {
                    self.slots_of(Variable::Local(variable)).start
                };
                self.slots[counter] = Some(from);
                self.range_loop(repeated, from, Range { variable, counter, to, step });
            }
            LoopHeader::Array { variable, array } => self.array_loop(repeated, *variable, array),
            LoopHeader::Fiber { variable, fiber } => {
                self.fiber_loop(repeated, Some(*variable), fiber, Resumed::Ended);
            }
            LoopHeader::Yields { variable, fiber } => {
                self.fiber_loop(repeated, *variable, fiber, Resumed::Returned);
            }
        }
    }

    /// Jumps to a new loop header, which takes `extra` after the variables, and goes on there.
    pub(super) fn open(&mut self, slots: &Rc<[Slot]>, extra: &[Reg]) -> Label {
        let header = self.label(slots);
        self.body.blocks[header.block].origin = self.location();
        self.jump(&header, extra);
        self.enter(&header);
        header
    }

    /// Lowers the body, and goes on where a turn ends.
    fn turn(&mut self, repeated: &Loop, exit: &Label, fiber: Option<Reg>) {
        let next = self.label(&exit.slots);
        self.loops.push(LoopLabels {
            id: repeated.id,
            exit: exit.clone(),
            next: Some(next.clone()),
            fiber,
        });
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
            self.turn(repeated, &exit, None);
            self.condition(condition, &header, &exit);
        } else {
            let header = self.open(&slots, &[]);
            self.condition(condition, &entered, &exit);
            self.enter(&entered);
            self.turn(repeated, &exit, None);
            self.jump(&header, &[]);
        }
        self.enter(&exit);
    }

    fn range_loop(&mut self, repeated: &Loop, from: Reg, range: Range) {
        let slots = self.changed_by([&repeated.body]);
        let assigned = slots.contains(&range.counter);
        let steered = assigned || self.local(range.variable).shared;
        if self.body.int(range.step) != Some(1) || steered {
            let counter = (!assigned).then_some(range.counter);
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
        self.turn(repeated, exit, None);
        // The immediate form marks the loop as counted, and keeps the step from being merged with
        // a `k + 1` in the body.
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
        if self.local(range.variable).shared {
            self.bind(range.variable, self.values_of(&[range.counter])[0]);
        }
        self.turn(repeated, &exit, None);
        let counter = self.get(Variable::Local(range.variable), self.local(range.variable).ty);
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
        let ty = self.local(variable).ty;
        self.count(repeated, &exit, first, length, |this, index| {
            let element = this.array_get(array, index, ty);
            this.bind(variable, element);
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
        let delegates = stop == Resumed::Returned && self.can_delegate(fiber);
        let fiber = self.expr(fiber);
        let slots = self.changed_by([&repeated.body]);
        let (broken, exit) = (self.label(&slots), self.label(&slots));
        if delegates {
            self.delegate_if_driven(fiber, &exit);
        }
        let header = self.open(&slots, &[]);
        let outcome = if delegates {
            self.compute(Type::INT, |dst| Instr::Drive { dst, fiber })
        } else {
            self.resume(fiber)
        };
        let runs = self.compare_with(Less, outcome, stop as i64);
        self.require(runs, &exit);
        let item = delivered.map(|ty| self.compute(ty, |dst| Instr::Delivered { dst, fiber }));
        if let Some((variable, item)) = variable.zip(item) {
            self.bind(variable, item);
        }
        self.turn(repeated, &broken, Some(fiber));
        self.jump(&header, &[]);
        self.enter(&broken);
        self.close(fiber);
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
