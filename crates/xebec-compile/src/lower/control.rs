//! Conditions, `if`, labelled blocks and the values that meet after them.

use std::rc::Rc;

use xebec_bytecode::{Reg, Type};
use xebec_check::tree::{Comparison, Expr, ExprKind, LoopId};

use super::{Label, LoopLabels, Lowerer, Slot};

impl Lowerer<'_> {
    /// Goes to `then` if `expr` holds, and else to `otherwise`. Both must carry the variables that
    /// `expr` changes.
    pub(super) fn condition(&mut self, expr: &Expr, then: &Label, otherwise: &Label) {
        let outer = std::mem::replace(&mut self.span, expr.span);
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
        self.span = outer;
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
        let join = self.result_label(&self.changed_by([whole]), whole.ty);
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
        self.arrive(&join, whole.ty)
    }

    pub(super) fn labelled(&mut self, id: LoopId, body: &Expr) {
        let exit = self.label(&self.changed_by([body]));
        self.loops.push(LoopLabels { id, exit: exit.clone(), next: None, fiber: None });
        self.expr(body);
        self.loops.pop();
        self.jump(&exit, &[]);
        self.enter(&exit);
    }

    /// A label that also takes a value of type `ty`, unless that is void.
    pub(super) fn result_label(&mut self, slots: &Rc<[Slot]>, ty: Type) -> Label {
        let label = self.label(slots);
        for part in ty.flattened().into_iter().filter(|_| ty != Type::VOID) {
            self.add_param(label.block, part);
        }
        label
    }

    /// Jumps to a label that takes a value of type `ty`. A void value stands for the default.
    pub(super) fn deliver(&mut self, join: &Label, ty: Type, value: Reg) {
        if ty == Type::VOID {
            return self.jump(join, &[]);
        }
        let value = self.or_default(value, ty);
        let parts = self.flatten(&[value]);
        self.jump(join, &parts);
    }

    /// Goes on at such a label, and gives its value.
    pub(super) fn arrive(&mut self, join: &Label, ty: Type) -> Reg {
        let parts = self.enter(join);
        if ty == Type::VOID { self.void() } else { self.assemble(ty, &parts) }
    }
}
