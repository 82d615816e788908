//! The adapters that give a sequence: an array of an array or set, and a lazy fiber of a fiber.

use xebec_bytecode::{Owner, Type};
use xebec_syntax::{Code, Diagnostic};

use super::Adapter;
use crate::functions::lambda::Site;
use crate::stmt::fiber::suspend;
use crate::stmt::sequence::Turns;
use crate::tree::{Comparison, Expr, ExprKind, Operator};
use crate::types::Family;

impl Adapter<'_, '_> {
    fn site(&self) -> Site {
        if self.source.ty.is_fiber() { Site::Fiber } else { Site::Here }
    }

    /// The sequence of the value that `item` has at the end of each turn.
    fn sequence(&mut self, turns: Turns, item: Expr) -> Expr {
        self.sequence_within(turns, item, |code| code)
    }

    /// The same for a loop over all of the source. Closing such a fiber closes its source too.
    fn whole_sequence(&mut self, turns: Turns, item: Expr) -> Expr {
        if !self.source.ty.is_fiber() {
            return self.sequence(turns, item);
        }
        let close =
            self.checker.invoke(Owner::Fiber, "close", vec![self.source.clone()], self.call.span);
        let close = Expr::statements(vec![close], self.call.span);
        self.sequence_within(turns, item, |code| code.deferring(close))
    }

    fn sequence_within(
        &mut self,
        turns: Turns,
        item: Expr,
        wrap: impl FnOnce(Expr) -> Expr,
    ) -> Expr {
        let (ty, span) = (item.ty, self.call.span);
        if !self.source.ty.is_fiber() {
            return self.checker.gather(turns, item);
        }
        let code = wrap(turns.run(suspend(Some(item), span)));
        self.checker.detached_fiber(&format!("({})", self.call.name.text), ty, code, span)
    }

    /// Makes each turn start by counting itself. Gives the number of turns before the current one.
    fn count(&mut self, turns: &mut Turns) -> Expr {
        let span = self.call.span;
        let (counter, read) = self.checker.mutable(Expr::int(-1, span), &mut turns.before);
        turns.start.insert(
            0,
            Expr::assign(counter, read.clone().then_apply(Operator::Add, Expr::int(1, span), span)),
        );
        read
    }

    fn count_argument(&mut self) -> Expr {
        let count = self.checker.expr_as(&self.call.args[0].value, Type::INT);
        self.checker.keep(count, &mut self.steps)
    }

    fn skip_if(&self, turns: &mut Turns, condition: Expr) {
        turns
            .start
            .push(Expr::when(condition, Expr::void(ExprKind::Continue(turns.id), self.call.span)));
    }

    pub(super) fn map(&mut self) -> Option<Expr> {
        let turns = self.turns();
        let item = self.applied(vec![turns.item.clone()], self.expected_item(), self.site())?;
        Some(self.whole_sequence(turns, item))
    }

    pub(super) fn filter(&mut self) -> Option<Expr> {
        let mut turns = self.turns();
        let item = turns.item.clone();
        let passes = self.applied(vec![item.clone()], Some(Type::BOOL), self.site())?;
        self.skip_if(&mut turns, passes.inverted(self.call.span));
        Some(self.whole_sequence(turns, item))
    }

    pub(super) fn take(&mut self) -> Expr {
        let (limit, span) = (self.count_argument(), self.call.span);
        if !self.source.ty.is_fiber() {
            return self.array_method(
                "slice",
                vec![self.elements(self.source.clone()), Expr::int(0, span), limit],
            );
        }
        let mut turns = self.partial_turns();
        let has_enough = self.count(&mut turns).compared(Comparison::GreaterOrEqual, limit, span);
        // Right after the count, so that no item is asked for in vain.
        turns.start.insert(1, turns.stop_if(has_enough));
        let item = turns.item.clone();
        self.sequence(turns, item)
    }

    pub(super) fn skip(&mut self) -> Expr {
        let limit = self.count_argument();
        if !self.source.ty.is_fiber() {
            return self.array_method("slice", vec![self.elements(self.source.clone()), limit]);
        }
        let mut turns = self.turns();
        let is_early = self.count(&mut turns).compared(Comparison::Less, limit, self.call.span);
        self.skip_if(&mut turns, is_early);
        let item = turns.item.clone();
        self.whole_sequence(turns, item)
    }

    pub(super) fn enumerate(&mut self) -> Expr {
        let mut turns = self.turns();
        let pair = Expr::tuple(vec![self.count(&mut turns), turns.item.clone()], self.call.span);
        self.whole_sequence(turns, pair)
    }

    pub(super) fn zip(&mut self) -> Option<Expr> {
        let span = self.call.span;
        let other = self.checker.value(&self.call.args[0].value);
        let is_sequence = other.ty.is_array() || other.ty.is_set() || other.ty.is_fiber();
        if !is_sequence || other.ty.element() == Some(Type::VOID) {
            let error =
                Diagnostic::error(Code::S103, "`zip` needs an array, a set or a typed fiber")
                    .label(other.span, format!("found `{}`", other.ty));
            return (!other.is_error()).then(|| self.checker.fail(error));
        }
        let other = self.elements(other);
        let other = self.checker.keep(other, &mut self.steps);
        let mut turns = self.partial_turns();
        let right = if other.ty.is_fiber() {
            self.checker.pull(other, &mut turns)
        } else {
            let index = self.count(&mut turns);
            let size = self.array_method("size", vec![other.clone()]);
            turns.start.insert(
                1,
                turns.stop_if(index.clone().compared(Comparison::GreaterOrEqual, size, span)),
            );
            self.array_method("get", vec![other, index])
        };
        let ty = self.checker.tuple_type(vec![self.item, right.ty], span);
        let pair = Expr::tuple(vec![turns.item.clone(), right], span);
        (ty != Type::ERROR).then(|| self.sequence(turns, pair))
    }
}
