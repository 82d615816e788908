//! Conditions, `if` and the recovery from errors in top-level calls.

use xebec_bytecode::{FunctionKind, Instr, Reg, Type};
use xebec_check::tree::{Comparison, Expr, ExprKind};

use super::{Label, Lowerer};
use crate::ir::{Edge, Exit};

impl Lowerer<'_> {
    /// Goes to `then` if `expr` holds, and else to `otherwise`. Both must carry the variables that
    /// `expr` changes.
    pub(super) fn condition(&mut self, expr: &Expr, then: &Label, otherwise: &Label) {
        match &expr.kind {
            ExprKind::Not(operand) => self.condition(operand, otherwise, then),
            ExprKind::And(operands) | ExprKind::Or(operands) => {
                let all = matches!(expr.kind, ExprKind::And(_));
                let slots = self.changed_by(operands);
                for operand in operands {
                    let undecided = self.label(&slots);
                    if all {
                        self.condition(operand, &undecided, otherwise);
                    } else {
                        self.condition(operand, then, &undecided);
                    }
                    self.enter(&undecided);
                }
                self.jump(if all { then } else { otherwise }, &[]);
            }
            ExprKind::Compare(Comparison::NotEqual, left, right) => {
                let (left, right) = (self.expr(left), self.expr(right));
                let equal = self.compare(Comparison::Equal, left, right);
                self.branch(equal, otherwise, then);
            }
            _ => {
                let cond = self.expr(expr);
                self.branch(cond, then, otherwise);
            }
        }
    }

    /// `AND` or `OR` as a value.
    pub(super) fn logical(&mut self, expr: &Expr) -> Reg {
        self.predeclare([expr]);
        let slots = self.changed_by([expr]);
        let [holds, fails, join] = [(); 3].map(|()| self.label(&slots));
        let result = self.add_param(join.block, Type::BOOL);
        self.condition(expr, &holds, &fails);
        for (label, outcome) in [(holds, true), (fails, false)] {
            self.enter(&label);
            let outcome = self.bool(outcome);
            self.jump(&join, &[outcome]);
        }
        self.enter(&join);
        result
    }

    pub(super) fn conditional(
        &mut self,
        whole: &Expr,
        arms: &[(Expr, Expr)],
        otherwise: Option<&Expr>,
    ) -> Reg {
        self.predeclare(arms.iter().map(|(condition, _)| condition));
        let join = self.label(&self.changed_by([whole]));
        let result = self.result_param(&join, whole.ty);
        for (condition, body) in arms {
            // The next arm's label also undoes what this body assigns.
            let next = self.label(&self.changed_by([condition, body]));
            let chosen = self.label(&self.changed_by([condition]));
            self.condition(condition, &chosen, &next);
            self.enter(&chosen);
            let value = self.expr(body);
            self.deliver(&join, whole.ty, value);
            self.enter(&next);
        }
        let value = match otherwise {
            Some(body) => self.expr(body),
            None => self.void(),
        };
        self.deliver(&join, whole.ty, value);
        self.enter(&join);
        result
    }

    /// Makes `join` take a value of type `ty`, unless that is void.
    pub(super) fn result_param(&mut self, join: &Label, ty: Type) -> Reg {
        if ty == Type::VOID { self.void() } else { self.add_param(join.block, ty) }
    }

    /// Jumps to a label that was given a result of type `ty`. A void value stands for the default.
    pub(super) fn deliver(&mut self, join: &Label, ty: Type, value: Reg) {
        if ty == Type::VOID {
            return self.jump(join, &[]);
        }
        let value = if self.body.ty(value) == Type::VOID { self.default(ty) } else { value };
        self.jump(join, &[value]);
    }

    /// Lowers a call whose arguments are ready. In top-level code, an error inside it is reported
    /// and the call gives the default of `ty`.
    pub(super) fn recovering(&mut self, ty: Type, call: impl FnOnce(&mut Self) -> Reg) -> Reg {
        if self.function.kind != FunctionKind::Main {
            return call(self);
        }
        let (handler, join) = (self.plain_label(), self.plain_label());
        let result = self.result_param(&join, ty);
        let outer = self.handler.replace(handler.block);
        let region = self.new_block();
        self.end(Exit::Try { body: Edge::to(region), handler: handler.block });
        self.current = region;
        let value = call(self);
        self.deliver(&join, ty, value);
        self.handler = outer;

        self.enter(&handler);
        self.push(Instr::Recover {});
        let nothing = self.void();
        self.deliver(&join, ty, nothing);
        self.enter(&join);
        result
    }
}
