//! Checks loops, and reduces each kind of `for` to a loop of the typed tree.

use xebec_bytecode::{Owner, Type, TypeKind};
use xebec_syntax::ast::{self, Block, ForHead, ForSource, Name, PatternKind};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::Checker;
use crate::convert::mismatch;
use crate::tree::{Expr, ExprKind, LocalId, Loop, LoopHeader, LoopId, Operator, Variable};

/// The variable and the statements of a `for` loop.
#[derive(Clone, Copy)]
struct Turn<'a> {
    /// `None` if the binding was reported as wrong.
    name: Option<&'a Name>,
    body: &'a Block,
}

impl Loop {
    pub(crate) fn into_expr(self, span: Span) -> Expr {
        Expr::void(ExprKind::Loop(Box::new(self)), span)
    }
}

impl<'a> Checker<'a> {
    pub fn new_loop_id(&mut self) -> LoopId {
        self.body.loop_count += 1;
        LoopId(self.body.loop_count - 1)
    }

    fn loop_body(&mut self, body: &'a Block) -> (LoopId, Expr) {
        let id = self.new_loop_id();
        self.body.loops.push(id);
        let body = self.statements(body);
        self.body.loops.pop();
        (id, body)
    }

    pub fn while_loop(&mut self, condition: &'a ast::Expr, body: &'a Block, span: Span) -> Expr {
        let header = LoopHeader::While(self.condition(condition));
        let (id, body) = self.scoped(|this| this.loop_body(body));
        Loop { id, header, body }.into_expr(span)
    }

    pub fn for_loop(&mut self, head: &'a ForHead, body: &'a Block, span: Span) -> Expr {
        let name = match &head.binding.kind {
            PatternKind::Name(name) => Some(name),
            PatternKind::Error => None,
            _ => {
                self.extension("destructuring", head.binding.span);
                self.note_unread(head.binding.span);
                None
            }
        };
        let turn = Turn { name, body };
        match &head.source {
            ForSource::Range(range) => {
                let (from, to) = (self.loop_bound(&range.lo), self.loop_bound(&range.hi));
                let step = range.step.as_ref().map(|step| self.loop_bound(step));
                let span = step.as_ref().map_or(span, |step| step.span);
                let (variable, id, body) = self.turn(turn, Type::INT);
                let header = LoopHeader::Range { variable, from, to, step };
                Loop { id, header, body }.into_expr(span)
            }
            ForSource::Each(source) => {
                let source = self.value(source);
                self.for_each(source, turn)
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

    fn turn(&mut self, turn: Turn<'a>, ty: Type) -> (LocalId, LoopId, Expr) {
        self.scoped(|this| {
            let variable = match turn.name {
                Some(name) => this.declare_parameter(name, ty),
                None => this.new_temporary(ty, turn.body.span).0,
            };
            let (id, body) = this.loop_body(turn.body);
            (variable, id, body)
        })
    }

    fn for_each(&mut self, source: Expr, turn: Turn<'a>) -> Expr {
        let span = source.span;
        let array = match *source.ty.kind() {
            TypeKind::Array(_) | TypeKind::Error => source,
            TypeKind::Set(_) => self.invoke(Owner::Set, "values", vec![source], span),
            TypeKind::Json | TypeKind::Dynamic => {
                let array = Type::array(source.ty);
                self.convert(source, array)
            }
            TypeKind::Table(_) | TypeKind::OpenTable => return self.for_rows(source, turn),
            TypeKind::Fiber(yields) if yields != Type::VOID => {
                let (variable, id, body) = self.turn(turn, yields);
                let header = LoopHeader::Fiber { variable, fiber: source };
                return Loop { id, header, body }.into_expr(span);
            }
            _ => self.fail(not_iterable(source.ty, span)),
        };
        let (variable, id, body) = self.turn(turn, array.ty.element().unwrap_or(Type::ERROR));
        Loop { id, header: LoopHeader::Array { variable, array }, body }.into_expr(span)
    }

    fn for_rows(&mut self, table: Expr, turn: Turn<'a>) -> Expr {
        let span = table.span;
        let mut steps = Vec::new();
        let table = self.keep(table, &mut steps);
        let (header, number) = self.row_numbers(&table);
        let (variable, id, body) = self.turn(turn, table.ty);
        let row = Expr::declare(Variable::Local(variable), self.checked_row(table, number, span));
        Loop { id, header, body: body.after(vec![row]) }.into_expr(span).after(steps)
    }

    /// A loop header over the rows that a kept table has on entry, and the current row's number.
    pub fn row_numbers(&mut self, table: &Expr) -> (LoopHeader, Expr) {
        let span = table.span;
        let (variable, number) = self.new_temporary(Type::INT, span);
        let count = self.invoke(Owner::Table, "count", vec![table.clone()], span);
        let to = count.then_apply(Operator::Subtract, Expr::int(1, span), span);
        (LoopHeader::Range { variable, from: Expr::int(0, span), to, step: None }, number)
    }

    pub fn break_stmt(&mut self, span: Span) -> Expr {
        self.jump(ExprKind::Break, Code::S106, "break", span)
    }

    pub fn continue_stmt(&mut self, span: Span) -> Expr {
        self.jump(ExprKind::Continue, Code::S107, "continue", span)
    }

    fn jump(&mut self, kind: fn(LoopId) -> ExprKind, code: Code, word: &str, span: Span) -> Expr {
        if let Some(&id) = self.body.loops.last() {
            return Expr::void(kind(id), span);
        }
        let error = Diagnostic::error(code, format!("`{word}` outside a loop"));
        self.fail(error.label(span, "no `for` or `while` of this body encloses it"))
    }
}

fn not_iterable(ty: Type, span: Span) -> Diagnostic {
    if let TypeKind::Fiber(_) = ty.kind() {
        return Diagnostic::error(Code::S211, "`for` can't walk a void fiber")
            .label(span, "this fiber yields no values")
            .hint("drive it with `while (….run()) do … end`");
    }
    let error = Diagnostic::error(Code::S103, format!("`for` can't walk a value of type `{ty}`"))
        .label(span, "expected an array, a set, a table, `json` or a typed fiber");
    match ty.kind() {
        TypeKind::Map(..) | TypeKind::OpenMap => error.hint("walk its `.keys()` or `.values()`"),
        TypeKind::Str => error.hint("`.split(\"\")` gives its characters"),
        TypeKind::Int => error.hint("to count, write `for k in 1 to …`"),
        _ => error,
    }
}
