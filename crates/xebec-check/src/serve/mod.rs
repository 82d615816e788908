//! Checks `serve`, its routes and `net.respond`.
//!
//! The server calls each handler through a `func(dynamic -> dynamic)`. Whether a handler is stateful
//! can't be told until all code is checked, so [`sort_handlers`] fills that in afterwards.

mod state;

use xebec_bytecode::{FuncId, FunctionKind, Helper, Owner, Type};
use xebec_syntax::ast::{self, ExprKind as Syntax, Field, Pair, Stmt, StmtKind};
use xebec_syntax::{Code, Diagnostic, Span};

pub use self::state::{serve_in_turn, sort_handlers};
use crate::builtins::Row;
use crate::checker::{Checker, Purpose};
use crate::expr::call::{Call, Callee};
use crate::tree::{Expr, ExprKind, Loop, LoopHeader};

const FIELDS: [&str; 4] = ["port", "host", "workers", "routes"];

/// How many arguments of [`Helper::Serve`] come before the routes.
const SETTINGS: usize = 3;

const DEFAULT_PORT: i64 = 8080;
const DEFAULT_HOST: &str = "127.0.0.1";

const ROUTES_HINT: &str = "write `routes = [\"GET /path\" :: handler]`";

impl<'a> Checker<'a> {
    pub fn serve(&mut self, fields: &'a [Field], span: Span) -> Expr {
        let Some(row) = self.builtins.owned_by(Owner::Runtime(Helper::Serve)).next() else {
            return self.service("serve", span);
        };
        if self.frame.kind != FunctionKind::Main {
            let error = Diagnostic::error(Code::S401, "`serve` outside top-level code")
                .label(span, "the server runs until the program ends")
                .hint("move `serve` to the end of the program");
            return self.fail(error);
        }
        let mut steps = Vec::new();
        let (mut port, mut workers) = (Expr::int(DEFAULT_PORT, span), Expr::int(0, span));
        let (mut host, mut routes) = (Expr::str(DEFAULT_HOST, span), None);
        for (name, written) in self.known_fields("serve", fields, &FIELDS) {
            match name {
                "port" => port = self.setting(written, Type::INT, &mut steps),
                "host" => host = self.setting(written, Type::STR, &mut steps),
                "workers" => workers = self.setting(written, Type::INT, &mut steps),
                _ => routes = Some(self.routes(written, &mut steps)),
            }
        }
        let Some(routes) = routes else {
            let error = Diagnostic::error(Code::S111, "`serve` needs `routes`");
            return self.fail(error.label(span, "this server has none").hint(ROUTES_HINT));
        };
        let settings: [Expr; SETTINGS] = [port, host, workers];
        Expr::builtin(row, settings.into_iter().chain(routes).collect(), span).after(steps)
    }

    fn setting(&mut self, written: &'a ast::Expr, ty: Type, steps: &mut Vec<Expr>) -> Expr {
        let value = self.expr_as(written, ty);
        self.keep(value, steps)
    }

    /// The arguments for a list of routes, or for a list of such lists.
    fn routes(&mut self, written: &'a ast::Expr, steps: &mut Vec<Expr>) -> Vec<Expr> {
        match &written.unparenthesized().kind {
            Syntax::List(lists) => lists.iter().flat_map(|list| self.routes(list, steps)).collect(),
            Syntax::Pairs(pairs) => {
                pairs.iter().filter_map(|pair| self.route(pair, steps)).flatten().collect()
            }
            Syntax::Error => Vec::new(),
            _ => {
                let error = Diagnostic::error(Code::S103, "routes must be written out")
                    .label(written.span, "expected keys and handlers in brackets");
                self.report(error.hint(ROUTES_HINT));
                Vec::new()
            }
        }
    }

    fn route(&mut self, pair: &'a Pair, steps: &mut Vec<Expr>) -> Option<[Expr; 4]> {
        let key = self.setting(&pair.key, Type::STR, steps);
        let (id, span) = (self.handler(&pair.value)?, pair.value.span);
        let takes_request = Expr::bool(!self.definition(id).params.is_empty(), span);
        Some([key, self.handler_value(id, span), takes_request, Expr::bool(false, span)])
    }

    /// The function that a route names, if it will do as a handler.
    fn handler(&mut self, written: &'a ast::Expr) -> Option<FuncId> {
        let Some((Callee::Defined(id), _)) = self.named_callee(written) else {
            if !self.expr(written, None).is_error() {
                let error = Diagnostic::error(Code::S103, "this is not a handler");
                self.report(error.label(written.span, "expected the name of a func or a fiber"));
            }
            return None;
        };
        let definition = self.definition(id);
        let code = match *definition.params {
            [] => return Some(id),
            [ty] if [Type::JSON, Type::DYNAMIC].contains(&ty) => return Some(id),
            [ty] if ty == Type::ERROR => return None,
            [_] => Code::S103,
            _ => Code::S111,
        };
        let error = Diagnostic::error(code, "a handler takes one `json` or nothing")
            .label(written.span, "used as a handler here")
            .label(definition.syntax.name.span, "defined with other parameters");
        self.report(error);
        None
    }

    /// The function value that runs the handler `id` to its end.
    fn handler_value(&mut self, id: FuncId, span: Span) -> Expr {
        let (param, request) = self.new_temporary(Type::DYNAMIC, span);
        let entry = self.function_for(Purpose::Handler(id), |this, entry| {
            let code = Expr::statements(vec![this.run_handler(id, request, span)], span);
            let (function, _) = this.closure_code("(route)", &[param], Type::DYNAMIC, code, span);
            this.functions[entry.index()] = Some(function);
            this.handlers.push((entry, id));
        });
        let ty = self.closure_type(&[param], Type::DYNAMIC);
        Expr::new(ExprKind::Closure(entry, Vec::new()), ty, span)
    }

    fn run_handler(&mut self, id: FuncId, request: Expr, span: Span) -> Expr {
        let definition = self.definition(id);
        let (ty, is_fiber) = (definition.call_type(), definition.syntax.is_fiber);
        let args = definition.params.first().copied().map(|param| self.convert(request, param));
        let call = Expr::new(ExprKind::Call(id, Vec::from_iter(args)), ty, span);
        if !is_fiber {
            return call;
        }
        let header = LoopHeader::Yields { variable: None, fiber: call };
        let body = Expr::statements(Vec::new(), span);
        Loop { id: self.new_loop_id(), header, body }.into_expr(span)
    }

    /// `net.respond(status, body)`, with or without headers.
    pub fn respond(&mut self, row: Row, call: Call<'a>) -> Expr {
        self.refuse_labels(call.args);
        let mut args = self.arguments(row, None, call.values().take(2));
        args.extend(call.values().nth(2).map(|headers| self.headers(headers)));
        Expr::builtin(row, args, call.span)
    }

    pub fn is_respond(&self, written: &ast::Expr) -> bool {
        match &written.unparenthesized().kind {
            Syntax::Method { receiver, name, .. } => {
                name.text == "respond" && self.is_net(receiver)
            }
            _ => false,
        }
    }

    /// Warns if `next` follows a `net.respond`, which ends the handler.
    pub fn warn_after_respond(&mut self, stmt: &Stmt, next: &Stmt) {
        use StmtKind::{Enum, Error, Func, Return, Struct, Yield};
        let (StmtKind::Expr(value) | Yield(Some(value)) | Return(Some(value))) = &stmt.kind else {
            return;
        };
        let runs = !matches!(next.kind, Return(_) | Func(_) | Struct(_) | Enum(_) | Error);
        if runs && self.is_respond(value) {
            let warning = Diagnostic::warning("a statement follows `net.respond`")
                .label(next.span, "this never runs in a request")
                .label(value.span, "this ends the handler")
                .hint("move it before the response, or defer it");
            self.report(warning);
        }
    }
}
