//! Checks `test` blocks, and the assertions that show both sides of a failed comparison.

use xebec_bytecode::{FunctionKind, Helper, Type};
use xebec_syntax::ast::{self, Arg, Block, Text};

use crate::checker::{Checker, Frame};
use crate::expr::call::Call;
use crate::expr::compare::comparison_of;
use crate::expr::operator::Step;
use crate::tree::Expr;

impl<'a> Checker<'a> {
    pub fn test_block(&mut self, name: &Text, body: &'a Block) {
        let id = self.reserve_function();
        let frame = Frame::new(FunctionKind::Function, Type::VOID, name.span);
        let title = format!("test \"{}\"", name.value);
        self.fill_function(id, &title, frame, &[], |this, _| this.statements(body));
        self.tests.push((name.value.as_str().into(), id));
    }

    /// The code of `call`, if it is `assert` of a single comparison.
    pub fn compared_assertion(&mut self, call: Call<'a>) -> Option<Expr> {
        let ("assert", [Arg { label: None, value }]) = (&*call.name.text, call.args) else {
            return None;
        };
        let ast::ExprKind::Binary { first, rest } = &value.unparenthesized().kind else {
            return None;
        };
        let &[ast::Operation { op, op_span, ref operand }] = &rest[..] else { return None };
        let comparison = comparison_of(op)?;

        let span = call.span;
        let left = self.left_of_comparison(first);
        let right = self.right_operand(operand, left.ty);
        let step = Step { op, op_span, span: value.span };
        let is_known = !left.is_error() && !right.is_error();
        let Some((left, right)) = is_known.then(|| self.comparands(step, left, right)).flatten()
        else {
            return Some(Expr::error(span));
        };
        let mut steps = Vec::new();
        let (left, right) = (self.keep(left, &mut steps), self.keep(right, &mut steps));
        let holds = self.compare(comparison, left.clone(), right.clone(), step.span);
        let (a, b) = (left.clone().into_dynamic(), right.clone().into_dynamic());
        let sides = vec![self.text(left), Expr::str(op.symbol(), span), self.text(right), a, b];
        steps
            .push(Expr::when(holds.inverted(span), self.helper(Helper::AssertFailed, sides, span)));
        Some(Expr::bool(true, span).after(steps))
    }
}
