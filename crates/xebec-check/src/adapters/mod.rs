//! Expands the adapters of arrays, sets and fibers into loops.
//!
//! The receiver is evaluated first, then the arguments, and then the loop runs: at once, or inside
//! a new fiber when a fiber is made of a fiber.

mod reduce;
mod transform;

use xebec_bytecode::{Owner, Type};
use xebec_syntax::{Code, Diagnostic};

use crate::builtins::Row;
use crate::checker::Checker;
use crate::expr::call::Call;
use crate::functions::lambda::{Site, Wanted};
use crate::stmt::sequence::Turns;
use crate::tree::{Expr, Variable};
use crate::types::Family;

/// An adapter being expanded.
struct Adapter<'c, 'a> {
    checker: &'c mut Checker<'a>,
    call: Call<'a>,
    /// The kept receiver.
    source: Expr,
    /// The type of its items.
    item: Type,
    /// The evaluation of the receiver and the arguments.
    steps: Vec<Expr>,
}

impl<'a> Checker<'a> {
    /// `link` is where a receiver that is a linked array holds its JSON.
    pub fn adapter(
        &mut self,
        row: Row,
        source: Expr,
        link: Option<Variable>,
        call: Call<'a>,
    ) -> Expr {
        self.refuse_labels(call.args);
        let Some(item) = source.ty.element().filter(|&item| item != Type::VOID) else {
            let error = Diagnostic::error(
                Code::S211,
                format!("`{}` can't walk a void fiber", call.name.text),
            );
            return self.wrong_call(call, error.label(source.span, "this fiber yields no values"));
        };
        let mut steps = Vec::new();
        let source = Expr { span: call.span, ..self.keep(source, &mut steps) };
        let mut adapter = Adapter { checker: self, call, source, item, steps };
        let value = match row.name() {
            "map" => adapter.map(),
            "filter" => adapter.filter(),
            "take" => Some(adapter.take()),
            "skip" => Some(adapter.skip()),
            "enumerate" => Some(adapter.enumerate()),
            "zip" => adapter.zip(),
            "fold" => adapter.fold(),
            "any" => adapter.find(true),
            "all" => adapter.find(false),
            "sum" => adapter.sum(),
            "toArray" => Some(adapter.copy()),
            "sortBy" => adapter.sort_by(link),
            "parallelMap" => adapter.parallel_map(),
            other => unreachable!("`{other}` has no expansion"),
        };
        value.map_or(Expr::error(call.span), |value| {
            Expr { span: call.span, ..value }.after(adapter.steps)
        })
    }
}

impl Adapter<'_, '_> {
    fn turns(&mut self) -> Turns {
        self.checker.turns(self.source.clone())
    }

    /// A loop that may stop early, which leaves a fiber ready to give the rest of its items.
    fn partial_turns(&mut self) -> Turns {
        if self.source.ty.is_fiber() {
            self.checker.pulled_turns(self.source.clone())
        } else {
            self.turns()
        }
    }

    /// The last argument, which is a function, applied to `args`.
    fn applied(&mut self, args: Vec<Expr>, result: Option<Type>, site: Site) -> Option<Expr> {
        let params: Vec<_> = args.iter().map(|arg| arg.ty).collect();
        let written = &self.call.args.last()?.value;
        let lambda = self.checker.callback(
            written,
            Wanted { params: &params, result, site },
            &mut self.steps,
        )?;
        Some(self.checker.apply(lambda, args))
    }

    /// The type that the items of the result should have, if the context says.
    fn expected_item(&self) -> Option<Type> {
        let is_alike =
            |ty: &Type| if self.source.ty.is_fiber() { ty.is_fiber() } else { ty.is_array() };
        self.call.expected.filter(is_alike)?.element().filter(|&item| item != Type::VOID)
    }

    /// The elements of an array or set, as an array that must not be changed.
    fn elements(&self, collection: Expr) -> Expr {
        if collection.ty.is_set() {
            self.checker.invoke(Owner::Set, "values", vec![collection], self.call.span)
        } else {
            collection
        }
    }

    fn array_method(&self, name: &'static str, args: Vec<Expr>) -> Expr {
        self.checker.invoke(Owner::Array, name, args, self.call.span)
    }
}
