//! Hoists functions and fibers, and checks their bodies.
//!
//! A signature is known before any code is checked. A body is checked where its definition stands,
//! so it sees exactly the globals declared above it.

use std::rc::Rc;

use xebec_bytecode::{FuncId, FunctionKind, Owner, Type};
use xebec_syntax::ast::{self, Stmt, StmtKind};
use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::{Body, Checker};
use crate::layout::Item;
use crate::scope::NamespaceId;
use crate::tree::{Expr, ExprKind, Function};

pub struct Definition<'a> {
    pub syntax: &'a ast::Function,
    pub params: Rc<[Type]>,
    /// What it returns or yields.
    pub result: Type,
    pub checked: Option<Function>,
}

impl<'a> Checker<'a> {
    pub fn definition(&self, id: FuncId) -> &Definition<'a> {
        &self.definitions[id.0 as usize - 1]
    }

    pub fn hoist(&mut self, items: &[(NamespaceId, Item<'a>)]) {
        for &(namespace, item) in items {
            self.namespace = namespace;
            match item {
                Item::Stmt(Stmt { kind: StmtKind::Decl { declarators, .. }, .. }) => {
                    for ast::Declarator { name, .. } in declarators {
                        self.current_namespace()
                            .declarations
                            .entry(&name.text)
                            .or_insert(name.span);
                    }
                }
                Item::Stmt(stmt) => self.hoist_from(std::slice::from_ref(stmt)),
                Item::Math(span) => self.hoist_math(span),
                Item::Alias(..) => {}
            }
        }
    }

    fn hoist_from(&mut self, stmts: &'a [Stmt]) {
        for stmt in stmts {
            match &stmt.kind {
                StmtKind::Func(function) => {
                    self.define(function);
                    self.hoist_from(&function.body.stmts);
                }
                StmtKind::If { arms, otherwise } => {
                    for block in arms.iter().map(|arm| &arm.body).chain(otherwise) {
                        self.hoist_from(&block.stmts);
                    }
                }
                StmtKind::While { body, .. } | StmtKind::For { body, .. } => {
                    self.hoist_from(&body.stmts);
                }
                StmtKind::Error
                | StmtKind::Struct(_)
                | StmtKind::Enum(_)
                | StmtKind::Destructure { .. } => self.note_unread(stmt.span),
                _ => {}
            }
        }
    }

    pub fn note_unread(&mut self, span: Span) {
        let separates = |c: char| c.is_ascii() && !c.is_ascii_alphanumeric() && c != '_';
        self.unread_words.extend(self.sources.slice(span).split(separates));
    }

    fn define(&mut self, syntax: &'a ast::Function) {
        let mut resolve = |written: &Option<ast::Type>, absent| {
            written.as_ref().map_or(absent, |written| self.resolve_type(written))
        };
        let params = syntax.params.iter().map(|param| resolve(&param.ty, Type::DYNAMIC)).collect();
        let result = resolve(&syntax.result, Type::VOID);
        self.definitions.push(Definition { syntax, params, result, checked: None });

        let id = FuncId(self.definitions.len() as u32);
        let name = &syntax.name;
        self.function_ids.insert((self.namespace, name.span), id);
        let earlier = match self.current_namespace().functions.insert(&name.text, id) {
            Some(earlier) => Some(self.definition(earlier).syntax.name.span),
            None => self.current_namespace().math.filter(|_| self.is_math_function(&name.text)),
        };
        if let Some(earlier) = earlier {
            self.report(redefined(&name.text, name.span, earlier));
        }
    }

    /// Adds the maths library, whose functions replace earlier ones as any definition does.
    fn hoist_math(&mut self, span: Span) {
        if self.current_namespace().math.is_some() {
            return;
        }
        self.current_namespace().math = Some(span);
        for name in self.builtins.names(Owner::Math) {
            if self.current_namespace().functions.contains_key(name)
                && self.is_math_function(name)
                && let Some(earlier) = self.current_namespace().functions.remove(name)
            {
                self.report(redefined(name, span, self.definition(earlier).syntax.name.span));
            }
        }
    }

    pub fn function_body(&mut self, syntax: &'a ast::Function) {
        if let Some(memo) = syntax.memo {
            self.extension("`@memo`", memo);
        }
        let id = self.function_ids[&(self.namespace, syntax.name.span)];
        let (params, result) = (self.definition(id).params.clone(), self.definition(id).result);
        let kind = if syntax.is_fiber { FunctionKind::Fiber } else { FunctionKind::Function };

        let outer = std::mem::replace(&mut self.body, Body::new(kind, result, syntax.name.span));
        self.enclosing.push(outer);
        let code = self.scoped(|this| {
            for (param, &ty) in syntax.params.iter().zip(params.iter()) {
                this.declare_parameter(&param.name, ty);
            }
            this.statements(&syntax.body)
        });
        let outer = self.enclosing.pop().expect("the body pushed above");
        let body = std::mem::replace(&mut self.body, outer);
        self.definitions[id.0 as usize - 1].checked =
            Some(body.into_function(&syntax.name.text, params.len(), code));
    }

    pub fn return_stmt(&mut self, value: Option<&'a ast::Expr>, span: Span) -> Expr {
        let Body { kind, result, span: header, .. } = self.body;
        let leave = |value: Option<Expr>| Expr::void(ExprKind::Return(value.map(Box::new)), span);
        match value {
            None if result == Type::VOID || result == Type::ERROR => leave(None),
            None => self.fail(
                Diagnostic::error(Code::S210, "`return` needs a value")
                    .label(span, format!("expected a value of type `{result}`"))
                    .label(header, format!("declared to give `{result}`")),
            ),
            Some(value) if kind == FunctionKind::Main => {
                leave(None).after(vec![self.expr(value, None)])
            }
            Some(value) if result == Type::VOID => {
                let error = Diagnostic::error(Code::S213, "a value is returned from a void body");
                self.unwanted_value(error, value)
            }
            Some(value) => leave(Some(self.expr_as(value, result))),
        }
    }

    /// Completes and reports the error of a void body that returns or yields `value`.
    pub fn unwanted_value(&mut self, error: Diagnostic, value: &'a ast::Expr) -> Expr {
        let ty = self.expr(value, None).ty;
        let error = error
            .label(value.span, "nothing receives this")
            .label(self.body.span, "declared without a result type");
        self.fail(if [Type::VOID, Type::ERROR, Type::DYNAMIC].contains(&ty) {
            error
        } else {
            let ty = if ty.columns().is_some() { Type::OPEN_TABLE } else { ty };
            error.hint(format!("add `-> {ty}` after the parameters"))
        })
    }
}

fn redefined(name: &str, later: Span, earlier: Span) -> Diagnostic {
    Diagnostic::warning(format!("`{name}` is defined twice"))
        .label(later, "this definition serves every call")
        .label(earlier, "this one is never used")
}
