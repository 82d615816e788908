//! Checks loops, as statements and as expressions, and the jumps out of them.

use xebec_bytecode::{Owner, Type};
use xebec_syntax::ast::{self, Block, ForBody, ForExpr, ForHead, ForSource, Name, PatternKind};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::Checker;
use crate::expr::literal::common_type;
use crate::stmt::sequence::Turns;
use crate::tree::{Expr, ExprKind, Loop, LoopHeader, LoopId, Variable};
use crate::types::convert::mismatch;
use crate::types::{Family, around};

/// A loop whose body is being checked.
#[derive(Clone, Copy)]
pub struct OpenLoop<'a> {
    id: LoopId,
    label: Option<&'a str>,
    collector: Option<Collector>,
}

/// Where a `for` expression puts its items.
///
/// Their common type is known only after the body, so until then each is an assignment to `array`.
#[derive(Clone, Copy)]
pub struct Collector {
    array: Variable,
    wanted: Option<Type>,
}

#[derive(Clone, Copy)]
pub enum Jump {
    Break,
    Continue,
}

impl<'a> Checker<'a> {
    fn in_loop(
        &mut self,
        id: LoopId,
        label: Option<&'a Name>,
        collector: Option<Collector>,
        body: impl FnOnce(&mut Self) -> Expr,
    ) -> Expr {
        self.frame.loops.push(OpenLoop { id, label: label.map(|label| &*label.text), collector });
        let body = body(self);
        self.frame.loops.pop();
        body
    }

    pub fn while_loop(
        &mut self,
        label: Option<&'a Name>,
        condition: &'a ast::Expr,
        body: &'a Block,
        span: Span,
    ) -> Expr {
        let header = LoopHeader::While(self.condition(condition));
        let id = self.new_loop_id();
        let body = self.in_loop(id, label, None, |this| this.block(body));
        Loop { id, header, body }.into_expr(span)
    }

    pub fn for_loop(
        &mut self,
        head: &'a ForHead,
        collector: Option<Collector>,
        span: Span,
        body: impl FnOnce(&mut Self) -> Expr,
    ) -> Expr {
        let mut turns = self.for_source(head, span);
        let body = self.scoped(|this| {
            if let PatternKind::Name(name) = &head.binding.kind {
                this.name_local(name, turns.variable);
            } else {
                for (name, part) in
                    this.take_apart(&head.binding, turns.item.clone(), &mut turns.start)
                {
                    let local = this.declare_parameter(name, part.ty);
                    turns.start.push(Expr::declare(Variable::Local(local), part));
                }
            }
            this.in_loop(turns.id, head.label.as_ref(), collector, body)
        });
        turns.run(body)
    }

    fn for_source(&mut self, head: &'a ForHead, span: Span) -> Turns {
        match &head.source {
            ForSource::Range(range) => {
                let (from, to) = (self.loop_bound(&range.lo), self.loop_bound(&range.hi));
                let step = range.step.as_ref().map(|step| self.loop_bound(step));
                let span = step.as_ref().map_or(span, |step| step.span);
                self.turns_of(Type::INT, span, |variable| LoopHeader::Range {
                    variable,
                    from,
                    to,
                    step,
                })
            }
            ForSource::Each(source) => {
                let source = self.value(source);
                let takes_pairs = matches!(head.binding.kind, PatternKind::Tuple(_));
                if takes_pairs && source.ty.is_map() {
                    self.entry_turns(source)
                } else {
                    self.turns(source)
                }
            }
        }
    }

    fn loop_bound(&mut self, bound: &'a ast::Expr) -> Expr {
        let bound = self.value(bound);
        if bound.ty != Type::FLOAT {
            return self.convert(bound, Type::INT);
        }
        let error = mismatch(Type::FLOAT, Type::INT, bound.span);
        self.fail(error.hint("a `for` loop counts in ints: truncate with `i(…)`"))
    }

    /// `for` as an expression.
    pub fn collecting_loop(
        &mut self,
        item: &'a ForExpr,
        expected: Option<Type>,
        span: Span,
    ) -> Expr {
        let wanted = expected.filter(|ty| ty.is_array() || ty.is_set()).and_then(Type::element);
        let local = self.new_temporary(Type::ERROR, span).0;
        let collector = Collector { array: Variable::Local(local), wanted };
        let mut code = self.for_loop(&item.head, Some(collector), span, |this| match &item.body {
            ForBody::Block(block) => this.statements(block),
            ForBody::Yield { filter: None, value } => this.collect(collector, value),
            ForBody::Yield { filter: Some(filter), value } => {
                Expr::when(this.condition(filter), this.collect(collector, value))
            }
        });

        let mut items = Vec::new();
        code.walk(&mut |expr| match &expr.kind {
            ExprKind::Assign(target, item) if *target == collector.array => items.push(&**item),
            _ => {}
        });
        let element = wanted.unwrap_or_else(|| common_type(items.into_iter()));
        let ty = around(element, Type::array);
        self.body.locals[local.0 as usize].ty = ty;
        let array = self.read_local(local, span);
        code.rewrite(&mut |expr| {
            if let ExprKind::Assign(target, item) = &mut expr.kind
                && *target == collector.array
            {
                let args = vec![array.clone(), self.convert(item.take(), element)];
                *expr = Expr::statements(vec![self.invoke(Owner::Array, "push", args, span)], span);
            }
        });
        array.after(vec![Expr::declare(collector.array, Expr::default_of(ty, span)), code])
    }

    fn collect(&mut self, collector: Collector, item: &'a ast::Expr) -> Expr {
        Expr::assign(collector.array, self.value_for(item, collector.wanted))
    }

    /// `break` or `continue`, which may name its loop and add an item to it.
    pub fn jump(
        &mut self,
        jump: Jump,
        label: Option<&'a Name>,
        item: Option<&'a ast::Expr>,
        span: Span,
    ) -> Expr {
        let (word, code, kind): (_, _, fn(LoopId) -> ExprKind) = match jump {
            Jump::Break => ("break", Code::S106, ExprKind::Break),
            Jump::Continue => ("continue", Code::S107, ExprKind::Continue),
        };
        let is_target =
            |open: &&OpenLoop| label.is_none_or(|label| open.label == Some(&label.text));
        let error = match (self.frame.loops.iter().rfind(is_target).copied(), item) {
            (Some(open), None) => return Expr::void(kind(open.id), span),
            (Some(OpenLoop { id, collector: Some(collector), .. }), Some(item)) => {
                return Expr::void(kind(id), span).after(vec![self.collect(collector, item)]);
            }
            (Some(_), Some(item)) => Diagnostic::error(
                code,
                format!("`{word}` gives an item to a loop that collects none"),
            )
            .label(item.span, "the loop is a statement")
            .hint(format!("label the `for` expression, and write `{word}:label item;`")),
            (None, _) => self.no_loop(word, code, label, span),
        };
        self.check_unused(item);
        self.fail(error)
    }

    fn no_loop(&self, word: &str, code: Code, label: Option<&Name>, span: Span) -> Diagnostic {
        let error = match label {
            Some(Name { text, span }) => {
                let error = Diagnostic::error(code, format!("`{word}` names an unknown loop"))
                    .label(*span, format!("no loop around this has the label `{text}`"));
                self.suggest(error, text, self.frame.loops.iter().filter_map(|open| open.label))
            }
            None => Diagnostic::error(code, format!("`{word}` outside a loop"))
                .label(span, "no `for` or `while` of this body encloses it"),
        };
        match self.frame.in_defer {
            Some(defer) => error.label(defer, "nothing jumps out of a deferred statement"),
            None => error,
        }
    }
}
