//! Checks raw blocks, the members of JSON values, and the calls that reach beyond their receiver.

use xebec_bytecode::{Helper, Intrinsic, Owner, Shape, Type};
use xebec_syntax::ast::{self, Name};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::builtins::Row;
use crate::checker::Checker;
use crate::expr::call::Call;
use crate::names::scope::Binding;
use crate::names::variable::Place;
use crate::tree::{Expr, Variable};

const RAW_OPENER: &str = "<<<";
const RAW_CLOSER: &str = ">>>";

impl<'a> Checker<'a> {
    pub fn raw_block(&mut self, text: &str, span: Span) -> Expr {
        // The source is searched rather than `text`, whose line ends may have another length.
        let source = self.sources.slice(span);
        if text.trim_start().starts_with(['{', '['])
            && let Some(source) = source.strip_prefix(RAW_OPENER)
            && let Some(source) = source.strip_suffix(RAW_CLOSER)
            && let Some((offset, why)) = self.builtins.library.json_error(source)
        {
            let offset = source.floor_char_boundary(offset);
            let width = source[offset..].chars().next().map_or(1, char::len_utf8);
            let start = span.start + (RAW_OPENER.len() + offset) as u32;
            let warning = Diagnostic::warning("this raw block is not JSON, so it is a string")
                .label(Span { start, end: start + width as u32, ..span }, why)
                .hint(
                    "a raw block can't hold variables: add their values with `.set(path, value)`",
                );
            self.report(warning);
        }
        self.helper(Helper::RawBlock, vec![Expr::str(text, span)], span)
    }

    /// Whether `name` is one of the spellings of a size.
    pub fn is_size(&self, name: &'a str) -> bool {
        let rows = self.builtins.named(Owner::Str, name);
        rows.iter().any(|row| row.intrinsic == Some(Intrinsic::StrLen))
    }

    /// `receiver.name` on a JSON or dynamic value.
    pub fn loose_member(&mut self, receiver: Expr, name: &'a Name, span: Span) -> Expr {
        let key = Expr::str(&name.text, name.span);
        if self.is_size(&name.text) {
            self.helper(Helper::JsonSizeMember, vec![receiver, key], span)
        } else {
            self.loose_get(receiver, key, span)
        }
    }

    pub fn loose_get(&self, receiver: Expr, path: Expr, span: Span) -> Expr {
        if receiver.ty == Type::DYNAMIC {
            self.helper(Helper::DynGet, vec![receiver, path], span)
        } else {
            self.invoke(Owner::Json, "get", vec![receiver, path], span)
        }
    }

    /// A method of a JSON or dynamic value, which may be called directly on `variable`.
    pub fn json_method(
        &mut self,
        row: Row,
        receiver: Expr,
        variable: Option<Binding>,
        call: Call<'a>,
    ) -> Expr {
        match call.args {
            [path, target] if row.is_named("bind") => {
                self.refuse_labels(call.args);
                self.bind(receiver, &path.value, &target.value, call.span)
            }
            [key] if row.is_named("get") && receiver.ty == Type::DYNAMIC => {
                self.refuse_labels(call.args);
                self.dynamic_get(receiver, &key.value, call.span)
            }
            _ if row.is_named("set") => {
                let prepare = Vec::from_iter(self.object_for_null(variable, call.span));
                self.call_row(row, Some(receiver), call).after(prepare)
            }
            _ => self.call_row(row, Some(receiver), call),
        }
    }

    /// Gives a variable that holds null a new object, ready for a store into it.
    pub fn object_for_null(&mut self, variable: Option<Binding>, span: Span) -> Option<Expr> {
        let place = Place::of(variable?)?;
        let is_null = self.helper(Helper::IsNull, vec![variable?.read(span)], span);
        let object = self.helper(Helper::NewJsonObject, Vec::new(), span);
        Some(Expr::when(is_null, self.store(place, object)))
    }

    fn bind(
        &mut self,
        receiver: Expr,
        path: &'a ast::Expr,
        target: &'a ast::Expr,
        span: Span,
    ) -> Expr {
        let path = self.value(path);
        let path = self.fit_argument(path, Shape::Path, receiver.ty);
        let Some(place) = self.bind_target(target) else { return Expr::bool(false, span) };

        let mut steps = Vec::new();
        let (receiver, path) = (self.keep(receiver, &mut steps), self.keep(path, &mut steps));
        let value = self.keep(self.loose_get(receiver.clone(), path.clone(), span), &mut steps);
        // Only a null can stand for a missing path, so only a null needs a second look-up.
        let found = vec![
            self.helper(Helper::IsNull, vec![value.clone()], span).inverted(span),
            self.invoke(Owner::Json, "has", vec![receiver, path], span),
        ];
        let stored = Expr::bool(true, span).after(vec![self.store(place, value)]);
        Expr::either(Expr::any(found, span), stored, Expr::bool(false, span)).after(steps)
    }

    fn bind_target(&mut self, target: &'a ast::Expr) -> Option<Place> {
        if let Some(binding) = self.named_variable(target) {
            return self.writable(binding, target.span);
        }
        if !self.value(target).is_error() {
            let error = Diagnostic::error(Code::S103, "`bind` stores into a variable")
                .label(target.span, "expected the name of a variable");
            self.report(error);
        }
        None
    }

    /// Calls a method that changes an array, and repeats it on the JSON array held in `link`.
    pub fn mirrored_edit(&mut self, row: Row, args: Vec<Expr>, link: Variable, span: Span) -> Expr {
        let mut steps = Vec::new();
        let args: Vec<_> = args.into_iter().map(|arg| self.keep(arg, &mut steps)).collect();
        let repeat = self.mirror(link, row.name(), &args[1..], span);
        let result = self.keep(Expr::builtin(row, args, span), &mut steps);
        steps.push(repeat);
        result.after(steps)
    }

    /// Calls an array method on the JSON array held in `link`.
    pub fn mirror(&self, link: Variable, method: &str, args: &[Expr], span: Span) -> Expr {
        let mut repeat = vec![Expr::get(link, Type::JSON, span), Expr::str(method, span)];
        repeat.extend_from_slice(args);
        self.helper(Helper::MirrorEdit, repeat, span)
    }
}
