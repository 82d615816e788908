//! Checks the bodies of functions and fibers and the ways out of them, and adds functions that no
//! program spells.
//!
//! A signature is known before any code is checked. A body is checked where its definition stands,
//! so it sees exactly the globals declared above it.

pub mod closure;
mod hoist;
pub mod lambda;
mod memo;
mod value;

use std::rc::Rc;

use xebec_bytecode::{FuncId, FunctionKind, Type};
use xebec_syntax::ast;
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::{Checker, Frame, Purpose};
use crate::tree::{Expr, ExprKind, Function, LocalId};
use crate::types::around;

pub struct Definition<'a> {
    pub syntax: &'a ast::Function,
    /// The struct or enum whose method or associated function it is.
    pub owner: Option<Type>,
    pub params: Rc<[Type]>,
    /// What it returns or yields.
    pub result: Type,
}

impl Definition<'_> {
    /// The type of a call.
    pub fn call_type(&self) -> Type {
        if self.syntax.is_fiber { around(self.result, Type::fiber) } else { self.result }
    }

    pub fn name(&self) -> String {
        let name = &self.syntax.name.text;
        self.owner.map_or_else(|| name.clone(), |owner| format!("{owner}.{name}"))
    }
}

/// Whether a function of a struct or enum is a method.
pub fn takes_self(function: &ast::Function) -> bool {
    function.params.first().is_some_and(|first| first.ty.is_none() && first.name.text == "self")
}

impl<'a> Checker<'a> {
    pub fn definition(&self, id: FuncId) -> &Definition<'a> {
        &self.definitions[&id]
    }

    /// The id of a function that is filled in later.
    pub fn reserve_function(&mut self) -> FuncId {
        self.functions.push(None);
        FuncId(self.functions.len() as u32 - 1)
    }

    pub fn add_function(&mut self, function: Function) -> FuncId {
        let id = self.reserve_function();
        self.functions[id.index()] = Some(function);
        id
    }

    /// Fills in the function `id` with the code that `build` gives for its parameters. That code
    /// sees no locals of the current body.
    pub fn fill_function(
        &mut self,
        id: FuncId,
        name: &str,
        frame: Frame<'a>,
        params: &[Type],
        build: impl FnOnce(&mut Self, Vec<Expr>) -> Expr,
    ) {
        let span = frame.span;
        let outer = std::mem::replace(&mut self.frame, frame);
        self.enclosing.push(std::mem::take(&mut self.body));
        let args = params.iter().map(|&ty| self.new_temporary(ty, span).1).collect();
        let code = self.scoped(|this| build(this, args));
        let body = std::mem::replace(&mut self.body, self.enclosing.pop().expect("pushed above"));
        let frame = std::mem::replace(&mut self.frame, outer);
        let code = code.after(body.hoisted);
        self.functions[id.index()] =
            Some(frame.into_function(name, params.len(), body.locals, code));
    }

    /// The function for `purpose`, which `fill` fills in the first time that it is asked for.
    pub fn function_for(
        &mut self,
        purpose: Purpose<'a>,
        fill: impl FnOnce(&mut Self, FuncId),
    ) -> FuncId {
        if let Some(&id) = self.written.get(&purpose) {
            return id;
        }
        let id = self.reserve_function();
        self.written.insert(purpose, id);
        fill(self, id);
        id
    }

    pub fn function_body(&mut self, syntax: &'a ast::Function) {
        let id = self.function_ids[&(self.namespace, syntax.name.span)];
        let definition = self.definition(id);
        let (name, params) = (definition.name(), definition.params.clone());
        let kind = if syntax.is_fiber { FunctionKind::Fiber } else { FunctionKind::Function };
        let frame = Frame::new(kind, definition.result, syntax.name.span);
        self.fill_function(id, &name, frame, &params, |this, args| {
            for (local, param) in (0..).map(LocalId).zip(&syntax.params) {
                this.name_local(&param.name, local);
            }
            let code = this.statements(&syntax.body);
            if syntax.memo.is_some() { this.memoised(syntax, args, code) } else { code }
        });
    }

    /// Notes that `word` returns from the current frame, or reports that it may not.
    pub fn leave_frame(&mut self, word: &str, code: Code, span: Span) {
        self.frame.returns = true;
        if let Some(defer) = self.frame.in_defer {
            let error =
                Diagnostic::error(code, format!("`{word}` can't leave a deferred statement"))
                    .label(span, "the block is already being left when this runs")
                    .label(defer, "deferred here");
            self.report(error);
        }
    }

    pub fn become_stmt(&mut self, written: &'a ast::Expr, span: Span) -> Expr {
        let call = self.expr(written, None);
        let Frame { kind, result, span: header, infers, .. } = self.frame;
        let error = Diagnostic::error(Code::S504, "`become` can't replace this frame");
        let needed = |error: Diagnostic| error.label(span, "the frame is needed after this call");
        let error = match kind {
            FunctionKind::Main => error.label(span, "top-level code has no frame to give up"),
            FunctionKind::Fiber => {
                error.label(span, "a fiber keeps its frame").label(header, "the fiber")
            }
            _ if let Some(catch) = self.frame.in_catch => {
                needed(error).label(catch, "by this `catch`")
            }
            _ if let Some(defer) = self.frame.in_defer.or(self.frame.pending.last().copied()) => {
                needed(error).label(defer, "by this `defer`").hint("use `return`")
            }
            _ if call.is_error() || result == Type::ERROR => return Expr::error(span),
            _ if infers || call.ty == result => {
                self.frame.returns = true;
                return self.tail_call(call);
            }
            _ => Diagnostic::error(Code::S103, "`become` needs a call with the same result type")
                .label(call.span, format!("this gives `{}`", call.ty))
                .label(header, format!("declared to give `{result}`")),
        };
        self.fail(error)
    }

    /// Ends the frame with `call`. Only a call of a function has a frame to put in its place.
    pub fn tail_call(&self, call: Expr) -> Expr {
        let has_frame = match call.kind {
            ExprKind::Call(id, _) => {
                self.definitions.get(&id).is_some_and(|callee| !callee.syntax.is_fiber)
            }
            _ => matches!(call.kind, ExprKind::CallValue(..)),
        };
        let span = call.span;
        if has_frame { Expr::void(ExprKind::Become(Box::new(call)), span) } else { call.returned() }
    }

    pub fn return_stmt(&mut self, value: Option<&'a ast::Expr>, span: Span) -> Expr {
        self.leave_frame("return", Code::S001, span);
        let Frame { kind, result, span: header, infers, .. } = self.frame;
        let leave = |value: Option<Expr>| Expr::void(ExprKind::Return(value.map(Box::new)), span);
        match value {
            Some(value) if infers => leave(Some(self.value(value))),
            None if result == Type::VOID || result == Type::ERROR => leave(None),
            None => self.fail(
                Diagnostic::error(Code::S210, "`return` needs a value")
                    .label(span, format!("expected a value of type `{result}`"))
                    .label(header, format!("declared to give `{result}`")),
            ),
            Some(value) if kind == FunctionKind::Main => {
                leave(None).after(vec![self.expr(value, None)])
            }
            // In a request it never gives a value, so any type of result will do.
            Some(value) if result != Type::JSON && self.is_respond(value) => {
                let default = (result != Type::VOID).then(|| Expr::default_of(result, span));
                leave(default).after(vec![self.value(value)])
            }
            Some(value) if result == Type::VOID => {
                let error = Diagnostic::error(Code::S213, "a value is returned from a void body");
                let ty = self.expr(value, None).ty;
                self.unwanted_value(error, ty, value.span)
            }
            Some(value) => leave(Some(self.expr_as(value, result))),
        }
    }

    /// Completes and reports the error of a void body that returns or yields a `ty` at `span`.
    pub fn unwanted_value(&mut self, error: Diagnostic, ty: Type, span: Span) -> Expr {
        let error = error
            .label(span, "nothing receives this")
            .label(self.frame.span, "declared without a result type");
        self.fail(if [Type::VOID, Type::ERROR, Type::DYNAMIC].contains(&ty) {
            error
        } else {
            let ty = if ty.columns().is_some() { Type::OPEN_TABLE } else { ty };
            error.hint(format!("add `-> {ty}` after the parameters"))
        })
    }
}
