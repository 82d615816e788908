//! Reduces each thing that can be walked to a loop of the typed tree, for `for` and the adapters.

use xebec_bytecode::{FuncId, FunctionKind, Helper, Owner, Type, TypeKind, Variant};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::{Checker, Frame, Purpose};
use crate::functions::takes_self;
use crate::tree::{Expr, ExprKind, LocalId, Loop, LoopHeader, LoopId, Operator, Variable};

/// A loop that lacks only its body.
pub struct Turns {
    pub id: LoopId,
    /// What runs once, first.
    pub before: Vec<Expr>,
    header: LoopHeader,
    /// What starts each turn.
    pub start: Vec<Expr>,
    /// The local that holds the item of a turn, and a read of it.
    pub variable: LocalId,
    pub item: Expr,
}

impl Turns {
    pub fn run(self, body: Expr) -> Expr {
        let Turns { id, before, header, mut start, item: Expr { span, .. }, .. } = self;
        start.push(body);
        Loop { id, header, body: Expr::statements(start, span) }.into_expr(span).after(before)
    }

    /// Ends the loop at this point of the turn if `condition` holds.
    pub fn stop_if(&self, condition: Expr) -> Expr {
        Expr::when(condition, Expr::leave(self.id, self.item.span))
    }
}

impl Loop {
    pub(crate) fn into_expr(self, span: Span) -> Expr {
        Expr::void(ExprKind::Loop(Box::new(self)), span)
    }
}

impl Checker<'_> {
    pub fn new_loop_id(&mut self) -> LoopId {
        self.body.loop_count += 1;
        LoopId(self.body.loop_count - 1)
    }

    /// A loop whose header gives it items of type `ty`.
    pub fn turns_of(
        &mut self,
        ty: Type,
        span: Span,
        header: impl FnOnce(LocalId) -> LoopHeader,
    ) -> Turns {
        let (variable, item) = self.new_temporary(ty, span);
        let (id, header) = (self.new_loop_id(), header(variable));
        Turns { id, before: Vec::new(), header, start: Vec::new(), variable, item }
    }

    /// Makes `item`, computed in each turn, the item of `turns`.
    fn with_item(&mut self, mut turns: Turns, item: Expr) -> Turns {
        (turns.variable, turns.item) = self.new_temporary(item.ty, item.span);
        turns.start.push(Expr::declare(Variable::Local(turns.variable), item));
        turns
    }

    /// A loop over 0 and the numbers below `count`.
    pub fn turns_below(&mut self, count: Expr) -> Turns {
        let span = count.span;
        let (from, to) =
            (Expr::int(0, span), count.then_apply(Operator::Subtract, Expr::int(1, span), span));
        self.turns_of(Type::INT, span, |variable| LoopHeader::Range {
            variable,
            from,
            to,
            step: None,
        })
    }

    /// The loop that `for` makes of `source`.
    pub fn turns(&mut self, source: Expr) -> Turns {
        let span = source.span;
        let array = match *source.ty.kind() {
            TypeKind::Array(_) | TypeKind::Error => source,
            TypeKind::Set(_) => self.invoke(Owner::Set, "values", vec![source], span),
            TypeKind::Json | TypeKind::Dynamic => {
                let array = Type::array(source.ty);
                self.convert(source, array)
            }
            TypeKind::Table(_) | TypeKind::OpenTable => return self.row_turns(source),
            TypeKind::Fiber(yields) if yields != Type::VOID => {
                return self.turns_of(yields, span, |variable| LoopHeader::Fiber {
                    variable,
                    fiber: source,
                });
            }
            TypeKind::Channel(_) => return self.pulled_turns(source),
            _ if self.next_method(source.ty).is_some() => return self.pulled_turns(source),
            _ => self.fail(not_iterable(source.ty, span)),
        };
        let ty = array.ty.element().unwrap_or(Type::ERROR);
        self.turns_of(ty, span, |variable| LoopHeader::Array { variable, array })
    }

    fn row_turns(&mut self, table: Expr) -> Turns {
        let (span, mut before) = (table.span, Vec::new());
        let table = self.keep(table, &mut before);
        let (turns, cursor) = self.open_cursor(&table);
        let row = self.checked_row(cursor.table, cursor.number, span);
        self.with_item(Turns { before, ..turns }, row)
    }

    /// A loop over the pairs of key and value that a map has on entry.
    pub fn entry_turns(&mut self, map: Expr) -> Turns {
        let (span, mut before) = (map.span, Vec::new());
        let map = self.keep(map, &mut before);
        let arrays = ["keys", "values"].map(|name| {
            let row = self.builtins.required(Owner::Map, name, 0);
            self.keep(self.call_builtin(row, vec![map.clone()], span), &mut before)
        });
        let turns =
            self.turns_below(self.invoke(Owner::Array, "size", vec![arrays[0].clone()], span));
        let pair = arrays
            .map(|array| self.invoke(Owner::Array, "get", vec![array, turns.item.clone()], span));
        self.with_item(Turns { before, ..turns }, Expr::tuple(pair.into(), span))
    }

    /// A loop that asks a channel, an iterator or a fiber for each item. Leaving it closes nothing.
    pub fn pulled_turns(&mut self, source: Expr) -> Turns {
        let span = source.span;
        let mut turns =
            self.turns_of(Type::BOOL, span, |_| LoopHeader::While(Expr::bool(true, span)));
        let source = self.keep(source, &mut turns.before);
        let item = self.pull(source, &mut turns);
        self.with_item(turns, item)
    }

    /// Makes each turn take an item from a kept `source`, and ends the loop when it has none.
    pub fn pull(&mut self, source: Expr, turns: &mut Turns) -> Expr {
        let span = source.span;
        let next = match (source.ty.kind(), self.next_method(source.ty)) {
            (_, Some(id)) => {
                Expr::new(ExprKind::Call(id, vec![source]), self.definition(id).result, span)
            }
            (&TypeKind::Fiber(yields), _) => {
                let id = self.fiber_puller(source.ty, Type::option(yields), span);
                Expr::new(ExprKind::Call(id, vec![source]), Type::option(yields), span)
            }
            _ => self.receive(source, span),
        };
        let next = self.keep(next, &mut turns.start);
        turns.start.push(turns.stop_if(next.clone().has_tag(Variant::NONE)));
        next.part(Variant::SOME, 0)
    }

    pub fn receive(&self, channel: Expr, span: Span) -> Expr {
        let message = channel.ty.element().expect("a channel");
        self.helper_of(Type::option(message), Helper::Receive, vec![channel], span)
    }

    /// The method `next(self -> option:T)` of a record.
    fn next_method(&self, ty: Type) -> Option<FuncId> {
        let id = self.records.method(ty, "next")?;
        let next = self.definition(id);
        let gives_option = matches!(next.call_type().kind(), TypeKind::Option(_));
        (gives_option && takes_self(next.syntax) && next.params.len() == 1).then_some(id)
    }

    /// The function that gives the next item that `for` would see in a fiber, as `option`.
    fn fiber_puller(&mut self, fiber: Type, option: Type, span: Span) -> FuncId {
        self.function_for(Purpose::Pull(fiber), |this, id| {
            let frame = Frame::new(FunctionKind::Function, option, span);
            this.fill_function(id, "(next item)", frame, &[fiber], |this, mut args| {
                let turns = this.turns(args.remove(0));
                let item = Expr::construct(option, Variant::SOME, vec![turns.item.clone()], span);
                turns.run(item.returned())
            });
        })
    }

    /// A new array of the value that `item` has at the end of each turn.
    pub fn gather(&mut self, turns: Turns, item: Expr) -> Expr {
        let (span, mut steps) = (item.span, Vec::new());
        if item.is_error() {
            return item;
        }
        let array = self.keep(Expr::default_of(Type::array(item.ty), span), &mut steps);
        steps.push(turns.run(self.invoke(Owner::Array, "push", vec![array.clone(), item], span)));
        array.after(steps)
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
        TypeKind::Map(..) | TypeKind::OpenMap => {
            error.hint("write `for (key, value) in …`, or walk its `.keys()`")
        }
        TypeKind::Str => error.hint("`.split(\"\")` gives its characters"),
        TypeKind::Int => error.hint("to count, write `for k in 1 to …`"),
        TypeKind::Nominal(_) => error.hint("give it a method `next(self -> option:T)`"),
        _ => error,
    }
}
