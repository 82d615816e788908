//! Checks databases: their declarations, their methods and the filters that go to SQL.

mod declare;
mod filter;
pub mod frames;
mod methods;
mod select;

use foldhash::HashMap;
use xebec_bytecode::{FunctionKind, Type};
use xebec_syntax::Span;
use xebec_syntax::ast::{self, ExprKind as Syntax};

use crate::checker::Checker;
use crate::expr::call::Call;
use crate::tree::Expr;

#[derive(Default)]
pub struct Databases<'a> {
    /// The tables inside each database, by the span of its literal and by that of its variable.
    inside: HashMap<Span, Vec<(&'a str, Type)>>,
    /// The calls whose receivers are being checked, innermost last.
    suffixes: Vec<Suffix<'a>>,
    /// Each I/O call, and whether it gives rows.
    io_calls: HashMap<Span, bool>,
    /// Whether any call may begin a transaction.
    pub may_begin: bool,
}

/// A method call that a database call before it may make part of itself, as `fetch` does a `where`.
struct Suffix<'a> {
    receiver: Span,
    call: Call<'a>,
    is_absorbed: bool,
}

/// What the operand of a `yield` is, if it is a database's I/O call with any suffixes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Io {
    /// A read of rows, and nothing more.
    Rows,
    Other,
}

impl<'a> Checker<'a> {
    /// Checks the receiver of `call`. If that absorbs the call, the error is the value of both.
    pub fn receiver_of(&mut self, written: &'a ast::Expr, call: Call<'a>) -> Result<Expr, Expr> {
        let receiver = written.unparenthesized().span;
        self.databases.suffixes.push(Suffix { receiver, call, is_absorbed: false });
        let value = self.value(written);
        match self.databases.suffixes.pop() {
            Some(Suffix { is_absorbed: true, .. }) => Err(value),
            _ => Ok(value),
        }
    }

    /// Takes over the call on the expression at `span` if it is `wanted`, and extends `span` to it.
    fn absorb(&mut self, span: &mut Span, wanted: impl Fn(Call) -> bool) -> Option<Call<'a>> {
        let suffix = self.databases.suffixes.iter_mut().rfind(|suffix| !suffix.is_absorbed);
        let suffix = suffix.filter(|suffix| suffix.receiver == *span && wanted(suffix.call))?;
        suffix.is_absorbed = true;
        *span = suffix.call.span;
        Some(suffix.call)
    }

    /// Whether `operand`, which has been checked, makes its `yield` one that needn't suspend.
    pub fn database_io(&self, operand: &ast::Expr) -> Option<Io> {
        let mut chain =
            std::iter::successors(Some(operand.unparenthesized()), |link| match &link.kind {
                Syntax::Method { receiver, .. }
                | Syntax::Member { receiver, .. }
                | Syntax::Index { receiver, .. }
                | Syntax::As { value: receiver, .. }
                | Syntax::Try(receiver) => Some(receiver.unparenthesized()),
                _ => None,
            });
        let whole = operand.unparenthesized().span;
        chain.find_map(|link| match self.databases.io_calls.get(&link.span)? {
            true if link.span == whole => Some(Io::Rows),
            _ => Some(Io::Other),
        })
    }

    /// The argument that tells a helper whether it is called from top-level code, and from where.
    fn place_of_call(&self, span: Span) -> Expr {
        let is_top_level = self.frame.kind == FunctionKind::Main && self.frame.in_catch.is_none();
        Expr::str(&if is_top_level { self.sources.place(span) } else { String::new() }, span)
    }
}
