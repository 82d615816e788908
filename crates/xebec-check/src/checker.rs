//! The state of a check, and the pass over the top-level code.
//!
//! Invariant: a value has [`Type::ERROR`] only after an error was reported. Such a value fits
//! everywhere, so one mistake gives one message.

use foldhash::{HashMap, HashSet};
use xebec_bytecode::{FuncId, FunctionKind, Library, Type};
use xebec_syntax::ast::StmtKind;
use xebec_syntax::{Code, Diagnostic, SourceMap, Span};

use crate::builtins::Builtins;
use crate::function::Definition;
use crate::layout::{Item, Layout};
use crate::query::Predicates;
use crate::scope::{Binding, Namespace, NamespaceId, Scopes};
use crate::tree::{Expr, Function, LoopId, Program, VariableInfo};

pub struct Checker<'a> {
    pub sources: &'a SourceMap,
    pub builtins: Builtins<'a>,
    pub diagnostics: Vec<Diagnostic>,
    pub namespaces: Vec<Namespace<'a>>,
    /// The namespace of the code being checked.
    pub namespace: NamespaceId,
    /// Every function and fiber. Their ids start at 1, after the top-level code.
    pub definitions: Vec<Definition<'a>>,
    /// The id of each definition, by the span of its name.
    pub function_ids: HashMap<(NamespaceId, Span), FuncId>,
    pub globals: Vec<VariableInfo>,
    /// The well-known constants of aliased files, which may be written without the alias.
    pub bare_constants: HashMap<&'a str, Binding>,
    /// The words of statements that couldn't be read, any of which they may have declared.
    pub unread_words: HashSet<&'a str>,
    pub body: Body<'a>,
    /// The bodies around the current one, whose locals it can't see.
    pub enclosing: Vec<Body<'a>>,
}

/// The function, fiber or top-level code being checked.
pub struct Body<'a> {
    pub kind: FunctionKind,
    pub result: Type,
    /// The name in its definition.
    pub span: Span,
    pub locals: Vec<VariableInfo>,
    pub scopes: Scopes<'a>,
    /// The loops around the current statement, innermost last.
    pub loops: Vec<LoopId>,
    pub loop_count: u32,
    /// Declarations that must run before the current statement.
    pub hoisted: Vec<Expr>,
    pub predicates: Predicates,
}

impl Body<'_> {
    pub fn new(kind: FunctionKind, result: Type, span: Span) -> Self {
        Body {
            kind,
            result,
            span,
            locals: Vec::new(),
            scopes: Scopes::default(),
            loops: Vec::new(),
            loop_count: 0,
            hoisted: Vec::new(),
            predicates: Predicates::default(),
        }
    }

    pub fn into_function(self, name: &str, params: usize, body: Expr) -> Function {
        let Body { kind, result, span, locals, .. } = self;
        Function {
            name: name.into(),
            kind,
            span,
            params: params as u32,
            locals,
            captures: None,
            result,
            body,
        }
    }
}

/// The result means nothing if an error was added to `diagnostics`.
pub fn check_program<'a>(
    layout: Layout<'a>,
    sources: &'a SourceMap,
    library: &'a dyn Library,
    diagnostics: &mut Vec<Diagnostic>,
) -> Program {
    let mut checker = Checker {
        sources,
        builtins: Builtins::new(library),
        diagnostics: Vec::new(),
        namespaces: layout.namespaces,
        namespace: NamespaceId::ROOT,
        definitions: Vec::new(),
        function_ids: HashMap::default(),
        globals: Vec::new(),
        bare_constants: HashMap::default(),
        unread_words: HashSet::default(),
        body: Body::new(FunctionKind::Main, Type::VOID, Span::default()),
        enclosing: Vec::new(),
    };
    checker.hoist(&layout.items);
    checker.check_serve_is_last(&layout.items);
    let top_level = checker.top_level(&layout.items);

    diagnostics.append(&mut checker.diagnostics);
    let main = checker.body.into_function("main", 0, top_level);
    let others = checker.definitions.into_iter().filter_map(|definition| definition.checked);
    Program {
        functions: std::iter::once(main).chain(others).collect(),
        globals: checker.globals,
        shared_globals: Vec::new(),
        has_threads: false,
        tests: Vec::new(),
    }
}

impl<'a> Checker<'a> {
    fn top_level(&mut self, items: &[(NamespaceId, Item<'a>)]) -> Expr {
        let mut steps = Vec::new();
        for &(namespace, item) in items {
            self.namespace = namespace;
            match item {
                Item::Stmt(stmt) => self.stmt(stmt, &mut steps),
                Item::Alias(name, target) => {
                    self.current_namespace().aliases.insert(&name.text, target);
                }
                Item::Math(span) => self.declare_math_constants(span),
            }
        }
        Expr::statements(steps, Span::default())
    }

    fn check_serve_is_last(&mut self, items: &[(NamespaceId, Item<'a>)]) {
        let mut stmts = items.iter().filter_map(|(_, item)| match item {
            Item::Stmt(stmt) if !matches!(stmt.kind, StmtKind::Error) => Some(stmt),
            _ => None,
        });
        let serve = stmts.find(|stmt| matches!(stmt.kind, StmtKind::Serve { .. }));
        if let (Some(serve), Some(next)) = (serve, stmts.next()) {
            let error = Diagnostic::error(Code::S401, "a statement follows `serve`")
                .label(next.span, "this would never run")
                .label(serve.span, "the server runs until the program ends")
                .hint("move `serve` to the end of the program");
            self.report(error);
        }
    }

    pub fn current_namespace(&mut self) -> &mut Namespace<'a> {
        &mut self.namespaces[self.namespace.0]
    }

    /// Runs `check` in a scope of its own.
    pub fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        self.body.scopes.open();
        let result = check(self);
        self.body.scopes.close();
        result
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    /// Reports an error, and gives the value that stands for the faulty expression.
    pub fn fail(&mut self, error: Diagnostic) -> Expr {
        let span = error.span().unwrap_or_default();
        self.report(error);
        Expr::error(span)
    }
}
