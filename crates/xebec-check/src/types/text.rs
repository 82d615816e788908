//! The text form of values, in which a struct or enum with a `toStr` method prints through it.
//!
//! The library can't call a program's functions. So wherever such a record may be inside a value,
//! the value first passes through one function that calls the methods and joins the pieces.

use std::cell::RefCell;

use foldhash::HashMap;
use xebec_bytecode::{FuncId, FunctionKind, Helper, Type, TypeKind};
use xebec_syntax::Span;

use crate::checker::{Checker, Frame};
use crate::tree::{Expr, ExprKind};
use crate::types::contents;
use crate::types::convert::reveal_text;

#[derive(Default)]
pub struct Printing {
    /// The function that calls the `toStr` methods, if the program has any.
    dispatcher: Option<FuncId>,
    /// The types whose methods that calls.
    types: Vec<Type>,
    /// The types that were asked about, and whether each needs it.
    needed: RefCell<HashMap<Type, bool>>,
}

pub fn has_to_str(ty: Type) -> bool {
    matches!(ty.kind(), TypeKind::Nominal(nominal) if nominal.has_to_str)
}

impl Checker<'_> {
    /// The text form of any value.
    pub fn text(&self, value: Expr) -> Expr {
        let value = self.printable(reveal_text(value));
        let span = value.span;
        match value.ty.kind() {
            TypeKind::Str => value,
            TypeKind::Int => Expr::joined(vec![value], span),
            _ => self.helper(Helper::Text, vec![value], span),
        }
    }

    /// Whether a `toStr` method may have a part in printing a value of type `ty`.
    pub fn prints_by_method(&self, ty: Type) -> bool {
        let may_have = |part| part == Type::DYNAMIC || has_to_str(part);
        let search = || contents(ty).into_iter().any(may_have);
        self.printing.dispatcher.is_some()
            && *self.printing.needed.borrow_mut().entry(ty).or_insert_with(search)
    }

    /// A value with the same text form, which the library can print by itself.
    pub fn printable(&self, value: Expr) -> Expr {
        let span = value.span;
        match self.printing.dispatcher.filter(|_| self.prints_by_method(value.ty)) {
            None => value,
            Some(_) if has_to_str(value.ty) => self.call_to_str(value),
            Some(id) => {
                Expr::new(ExprKind::Call(id, vec![value.into_dynamic()]), Type::DYNAMIC, span)
            }
        }
    }

    fn call_to_str(&self, record: Expr) -> Expr {
        let span = record.span;
        let method = self.records.method(record.ty, "toStr").expect("the type has `toStr`");
        Expr::new(ExprKind::Call(method, vec![record]), Type::STR, span)
    }

    /// An array of the text forms of an array's elements.
    pub fn texts_of(&mut self, array: Expr) -> Expr {
        let turns = self.turns(array);
        let text = self.text(turns.item.clone());
        self.gather(turns, text)
    }

    /// Writes the function that gives the text of a value with one of these records inside, and
    /// any other value unchanged. It takes over from that of a session's earlier entries.
    pub fn write_dispatcher(&mut self, types: &[Type], span: Span) {
        let types = [&std::mem::take(&mut self.printing).types, types].concat();
        let id = self.reserve_function();
        let frame = Frame::new(FunctionKind::Function, Type::DYNAMIC, span);
        self.fill_function(id, "(text form)", frame, &[Type::DYNAMIC], |this, args| {
            let mut steps = Vec::new();
            let (text, read_text) = this.mutable(Expr::str("", span), &mut steps);
            let (found, read_found) = this.mutable(Expr::bool(false, span), &mut steps);
            let append =
                |piece| Expr::assign(text, Expr::joined(vec![read_text.clone(), piece], span));
            let turns = this.turns(this.helper(Helper::TextParts, args.clone(), span));
            let arms = types.iter().map(|&ty| {
                let test = this.helper(
                    Helper::IsType,
                    vec![turns.item.clone(), Expr::type_value(ty, span)],
                    span,
                );
                let record = this.convert(turns.item.clone(), ty);
                let note = Expr::assign(found, Expr::bool(true, span));
                (test, append(this.call_to_str(record)).after(vec![note]))
            });
            let arms = arms.collect();
            let otherwise = Some(Box::new(append(this.text(turns.item.clone()))));
            steps.push(turns.run(Expr::void(ExprKind::If { arms, otherwise }, span)));
            Expr::either(read_found, read_text.into_dynamic(), args[0].clone())
                .returned()
                .after(steps)
        });
        (self.printing.dispatcher, self.printing.types) = (Some(id), types);
    }
}
