//! Checks `spawn`, tasks and channels, and that other threads reach no global that changes.

use xebec_bytecode::{FuncId, GlobalId, Helper, Library, Type, TypeKind};
use xebec_syntax::ast;
use xebec_syntax::{Code, Diagnostic, Span};

use crate::builtins::Row;
use crate::checker::Checker;
use crate::expr::call::Call;
use crate::functions::lambda::Lambda;
use crate::reach::{Change, Changes, Reach, Use};
use crate::tree::{Expr, ExprKind, LocalId, Program};

impl<'a> Checker<'a> {
    pub fn spawn(&mut self, written: &'a ast::Expr, span: Span) -> Expr {
        let mut steps = Vec::new();
        let call = self.expr(written, None);
        let Some(call) = self.postponed(call, &[], "spawned", &mut steps) else {
            return Expr::error(span);
        };
        let outcome = call.caught(span);
        let ty = Type::task(outcome.ty.element().expect("a result has a payload"));
        let ignored = self.new_temporary(Type::DYNAMIC, span).0;
        let args = vec![self.thread_entry(ignored, outcome, span), Expr::type_value(ty, span)];
        self.helper_of(ty, Helper::Spawn, args, span).after(steps)
    }

    /// A parcel of the function with which another thread computes `value` from a dynamic `param`.
    pub fn thread_entry(&mut self, param: LocalId, value: Expr, span: Span) -> Expr {
        let closure = self.lambda_closure(
            "(task)",
            Lambda { params: vec![param], body: value.into_dynamic() },
            span,
        );
        if let ExprKind::Closure(id, _) = closure.kind {
            self.thread_entries.push(id);
        }
        self.helper(Helper::Pack, vec![closure], span)
    }

    /// `channel(capacity)`
    pub fn new_channel(&mut self, call: Call<'a>) -> Expr {
        let [capacity] = call.args else { return self.wrong_call(call, call.wrong_count(&[1])) };
        self.refuse_labels(call.args);
        let capacity = self.expr_as(&capacity.value, Type::INT);
        match call.expected.map(|ty| (ty, ty.kind())) {
            Some((ty, TypeKind::Channel(_))) => self.helper_of(
                ty,
                Helper::NewChannel,
                vec![Expr::type_value(ty, call.span), capacity],
                call.span,
            ),
            Some((_, TypeKind::Error)) => Expr::error(call.span),
            _ => self.fail(
                Diagnostic::error(Code::S103, "the type of this channel's messages isn't known")
                    .label(call.span, "nothing here expects a channel")
                    .hint("give it a type, as in `channel:s: lines = channel(64);`"),
            ),
        }
    }

    /// The methods of tasks and channels whose types depend on the receiver's.
    pub fn thread_method(&mut self, row: Row, receiver: Expr, call: Call<'a>) -> Expr {
        self.refuse_labels(call.args);
        let span = call.span;
        let outcome = Type::result(receiver.ty.element().expect("a task or a channel"));
        let mut args = self.arguments(row, Some(receiver), call.values());
        match (row.name(), args.len()) {
            ("wait", 1) => self.helper_of(outcome, Helper::Join, args, span),
            ("wait", _) => self.helper_of(outcome, Helper::WaitFor, args, span),
            ("receive", _) => self.receive(args.remove(0), span),
            ("send", _) => {
                let parcel = self.helper(Helper::Pack, args.split_off(1), span);
                args.push(parcel);
                self.helper(Helper::Send, args, span)
            }
            (other, _) => unreachable!("`{other}` has no expansion"),
        }
    }
}

/// The globals that the threads starting at `entries` reach. Reports those that change.
pub fn check_threads(
    program: &Program,
    entries: &[FuncId],
    library: &dyn Library,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<GlobalId> {
    let reach = Reach::from(program, entries);
    if !reach.uses.is_empty() {
        let changes = Changes::new(program, library).made_by(|_| true);
        let report =
            |used: &Use| Some(changing_global(program, &reach, used, changes.get(&used.global)?));
        diagnostics.extend(reach.uses.iter().filter_map(report));
    }
    reach.uses.iter().map(|used| used.global).collect()
}

fn changing_global(program: &Program, reach: &Reach, used: &Use, change: &Change) -> Diagnostic {
    let chain = reach.chain_to(used.function);
    let function = |id: &FuncId| &program.functions[id.index()];
    let names = reach.names_to(program, used.function).split_off(1);
    let name = &program.globals[used.global.index()].name;
    let error =
        Diagnostic::error(Code::S503, format!("a task reaches the global `{name}`, which changes"))
            .label(function(&chain[0]).span, "this runs on another thread")
            .label(used.span, "used here")
            .label(
                change.span,
                if change.is_assignment {
                    "assigned here"
                } else {
                    "what it holds may be changed here"
                },
            );
    let error = if names.is_empty() {
        error
    } else {
        error.hint(format!("the call chain is {}", names.join(" -> ")))
    };
    error.hint("pass its value as an argument, or send it down a channel")
}
