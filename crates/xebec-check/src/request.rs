//! Checks `net.request { … }`, the ways to write headers, and a `yield` of a request.

use xebec_bytecode::{Helper, Owner, Type, TypeKind};
use xebec_syntax::ast::{self, Elements, ExprKind as Syntax, Field};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::Checker;
use crate::expr::call::Position;
use crate::tree::{Expr, ExprKind};
use crate::types::Family;
use crate::types::convert::is_blank;

/// In the order of the parameters of the row.
const FIELDS: [&str; 5] = ["method", "url", "headers", "timeout", "body"];

const DEFAULT_TIMEOUT: i64 = 10_000;

impl<'a> Checker<'a> {
    pub fn request(&mut self, fields: &'a [Field], span: Span) -> Expr {
        let Some(row) =
            self.builtins.find(Owner::Runtime(Helper::Request), "Request", FIELDS.len())
        else {
            return self.service("net", span);
        };
        let mut steps = Vec::new();
        let (mut url, mut body) = (None, None);
        let mut method = Expr::str("GET", span);
        let mut headers = Expr::default_of(Type::array(Type::STR), span);
        let mut timeout = Expr::int(DEFAULT_TIMEOUT, span);
        for (name, written) in self.known_fields("net.request", fields, &FIELDS) {
            let value = match name {
                "headers" => self.headers(written),
                "timeout" => self.expr_as(written, Type::INT),
                "body" => self.value_for(written, Some(Type::JSON)),
                _ => self.expr_as(written, Type::STR),
            };
            let value = self.keep(value, &mut steps);
            match name {
                "method" => method = value,
                "url" => url = Some(value),
                "headers" => headers = value,
                "timeout" => timeout = value,
                _ => body = Some(value),
            }
        }
        let Some(url) = url else {
            let error = Diagnostic::error(Code::S111, "`net.request` needs a `url`");
            return self.fail(error.label(span, "add the field `url = …`"));
        };
        let args = [method, url, headers, timeout].into_iter().chain(body);
        Expr::builtin(row, args.collect(), span).after(steps)
    }

    /// An expression in header position. Each value in a literal becomes text by itself, so they
    /// need no common type.
    pub fn headers(&mut self, written: &'a ast::Expr) -> Expr {
        match &written.kind {
            Syntax::Paren(inner) => self.headers(inner),
            Syntax::List(items)
            | Syntax::Braces { domain: None, elements: Elements::Items(items) }
                if items
                    .iter()
                    .any(|item| matches!(item.kind, Syntax::Headers(_) | Syntax::Pairs(_))) =>
            {
                let items = items.iter().map(|item| {
                    let item = self.header_item(item);
                    let item = self.require_headers(item, is_header_item);
                    self.convert(item, Type::JSON)
                });
                Expr::new(
                    ExprKind::Elements(items.collect()),
                    Type::array(Type::JSON),
                    written.span,
                )
            }
            _ => match self.header_item(written) {
                value if is_blank(&value) => value,
                value => self.require_headers(value, are_headers),
            },
        }
    }

    fn header_item(&mut self, written: &'a ast::Expr) -> Expr {
        let mut text = |part| {
            let value = self.value(part);
            self.text(value)
        };
        let entries = match &written.kind {
            Syntax::Pairs(pairs) => {
                pairs.iter().map(|pair| (text(&pair.key), text(&pair.value))).collect()
            }
            Syntax::Headers(members) => members
                .iter()
                .map(|(name, value)| (Expr::str(&name.value, name.span), text(value)))
                .collect(),
            _ => return self.value(written),
        };
        Expr::new(ExprKind::Entries(entries), Type::map(Type::STR, Type::STR), written.span)
    }

    fn require_headers(&mut self, value: Expr, fits: fn(Type) -> bool) -> Expr {
        if value.is_error() || fits(value.ty) {
            return value;
        }
        let error = Diagnostic::error(Code::S103, "these are not headers")
            .label(value.span, format!("found `{}`", value.ty))
            .hint("write a map, as in `[\"Accept\" :: \"text/csv\"]`");
        self.fail(error)
    }

    /// Whether `yield operand` only performs a `net` call, and suspends nothing.
    pub fn is_net_io_yield(&self, operand: &ast::Expr, position: Position) -> bool {
        let result = self.frame.result;
        let is_bare = position == Position::Statement && !matches!(operand.kind, Syntax::As { .. });
        let delivers = result == Type::JSON || is_bare && result != Type::VOID;
        !(self.can_suspend() && delivers) && self.starts_with_net_call(operand)
    }

    fn starts_with_net_call(&self, mut expr: &ast::Expr) -> bool {
        loop {
            expr = match &expr.kind {
                Syntax::Request(_) => return true,
                Syntax::Method { receiver, .. } if self.is_net(receiver) => return true,
                Syntax::Method { receiver, .. }
                | Syntax::Member { receiver, .. }
                | Syntax::Index { receiver, .. }
                | Syntax::As { value: receiver, .. }
                | Syntax::Paren(receiver) => receiver,
                _ => return false,
            };
        }
    }

    /// Whether `path` names the module `net`, which a build may lack.
    pub fn is_net(&self, path: &ast::Expr) -> bool {
        matches!(&path.kind, Syntax::Name(name) if name.text.eq_ignore_ascii_case("net"))
            && !self.is_value(path)
    }
}

fn is_header_item(ty: Type) -> bool {
    ty.is_map() || ty.is_loose() || ty == Type::STR
}

fn are_headers(ty: Type) -> bool {
    match *ty.kind() {
        TypeKind::Array(item) => is_header_item(item),
        _ => ty.is_map() || ty.is_loose(),
    }
}
