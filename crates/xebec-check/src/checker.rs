//! The state of a check, and the pass over the top-level code.
//!
//! Invariant: a value has [`Type::ERROR`] only after an error was reported. Such a value fits
//! everywhere, so one mistake gives one message.

use std::mem::take;

use foldhash::{HashMap, HashSet};
use xebec_bytecode::{FuncId, FunctionKind, GlobalId, Library, Type};
use xebec_syntax::ast::{self, StmtKind};
use xebec_syntax::{Code, Diagnostic, SourceMap, Span};

use crate::builtins::Builtins;
use crate::database::{self, Databases};
use crate::files::layout::{Item, Layout};
use crate::functions::Definition;
use crate::functions::closure::mark_shared;
use crate::inspect::{Cursor, Inspection};
use crate::names::scope::{Binding, Namespace, NamespaceId, Scopes};
use crate::records::Records;
use crate::serve::sort_handlers;
use crate::session::Origin;
use crate::stmt::errors::with_deferred;
use crate::stmt::loops::OpenLoop;
use crate::tables::query::Predicates;
use crate::threads::check_threads;
use crate::tree::{Expr, Function, LocalId, Program, VariableInfo};
use crate::types::text::Printing;

pub struct Checker<'a> {
    pub sources: &'a SourceMap,
    pub builtins: Builtins<'a>,
    pub diagnostics: Vec<Diagnostic>,
    pub namespaces: Vec<Namespace<'a>>,
    /// The namespace of the code being checked.
    pub namespace: NamespaceId,
    /// Every function by its id, once it is checked. The top-level code is the first.
    pub functions: Vec<Option<Function>>,
    /// The functions, fibers and methods that the program defines by name.
    pub definitions: HashMap<FuncId, Definition<'a>>,
    /// The id of each definition, by the span of its name.
    pub function_ids: HashMap<(NamespaceId, Span), FuncId>,
    pub globals: Vec<VariableInfo>,
    /// The well-known constants of aliased files, which may be written without the alias.
    pub bare_constants: HashMap<&'a str, Binding>,
    /// The words of statements that couldn't be read, any of which they may have declared.
    pub unread_words: HashSet<&'a str>,
    pub records: Records<'a>,
    pub printing: Printing,
    pub databases: Databases<'a>,
    /// The functions that the checker writes, each once for the whole program.
    pub written: HashMap<Purpose<'a>, FuncId>,
    pub caches: Vec<GlobalId>,
    pub tests: Vec<(Box<str>, FuncId)>,
    /// The functions with which other threads begin.
    pub thread_entries: Vec<FuncId>,
    /// Each function that a server calls, and the handler that it runs.
    pub handlers: Vec<(FuncId, FuncId)>,
    pub body: Body<'a>,
    pub frame: Frame<'a>,
    /// The bodies around the current one, whose locals it can't see.
    pub enclosing: Vec<Body<'a>>,
    /// The place that an editor asks about, and the answer so far.
    pub cursor: Option<Cursor>,
    pub inspection: Option<Inspection>,
    /// Which entry of a session is being checked.
    pub origin: Origin,
}

/// What a function that the checker writes is for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Purpose<'a> {
    /// A named function as a value.
    Value(FuncId),
    /// A function of the maths library with that many parameters, as a value.
    MathValue(&'a str, usize),
    /// A named function as a server calls it.
    Handler(FuncId),
    FromJson(Type),
    /// Taking one item from a fiber of this type.
    Pull(Type),
}

/// The variables of the definition or top-level code being checked. A lambda or function literal
/// shares those of its maker until it is complete.
#[derive(Default)]
pub struct Body<'a> {
    pub locals: Vec<VariableInfo>,
    pub scopes: Scopes<'a>,
    pub loop_count: u32,
    /// Declarations that must run before the current statement.
    pub hoisted: Vec<Expr>,
    pub predicates: Predicates,
    /// The `_` of each open partial application, with its parameter once its type is known.
    pub holes: HashMap<Span, Option<LocalId>>,
}

/// Where control may go from the innermost function, lambda, fiber or top-level code.
pub struct Frame<'a> {
    pub kind: FunctionKind,
    pub result: Type,
    /// Whether this is a lambda that takes its type from its body, so that `result` means nothing.
    pub infers: bool,
    /// Whether anything has returned from it.
    pub returns: bool,
    /// The name in its definition.
    pub span: Span,
    /// The depth of the scope around it. Deeper variables are its own.
    pub floor: usize,
    /// The loops around the current statement, innermost last.
    pub loops: Vec<OpenLoop<'a>>,
    /// The `defer` statements that would run if it returned here.
    pub pending: Vec<Span>,
    /// The `defer` whose statement is being checked.
    pub in_defer: Option<Span>,
    /// The `catch` whose operand is being checked.
    pub in_catch: Option<Span>,
    /// Whether the operand of a `yield` is being checked.
    pub in_yield: bool,
}

impl Frame<'_> {
    pub fn new(kind: FunctionKind, result: Type, span: Span) -> Self {
        Frame {
            kind,
            result,
            infers: false,
            returns: false,
            span,
            floor: 0,
            loops: Vec::new(),
            pending: Vec::new(),
            in_defer: None,
            in_catch: None,
            in_yield: false,
        }
    }

    pub fn main() -> Self {
        Frame::new(FunctionKind::Main, Type::VOID, Span::default())
    }

    pub fn into_function(
        self,
        name: &str,
        params: usize,
        locals: Vec<VariableInfo>,
        body: Expr,
    ) -> Function {
        let Frame { kind, result, span, .. } = self;
        let (name, params) = (name.into(), params as u32);
        Function { name, kind, span, params, locals, captures: None, result, body }
    }
}

/// The result means nothing if an error was added to `diagnostics`.
pub fn check_program<'a>(
    layout: Layout<'a>,
    sources: &'a SourceMap,
    library: &'a dyn Library,
    cursor: Option<Cursor>,
    diagnostics: &mut Vec<Diagnostic>,
) -> (Program, Option<Inspection>) {
    let mut checker = Checker::new(layout.namespaces, sources, library, cursor);
    let steps = checker.top_level(&layout.items);
    let top_level = with_deferred(steps, Span::default()).after(checker.empty_caches());
    checker.inspect_definitions();

    diagnostics.append(&mut checker.diagnostics);
    let mut program = checker.take_program(top_level);
    if !diagnostics.iter().any(Diagnostic::is_error) {
        checker.complete_functions(&mut program);
        if program.has_threads {
            program.shared_globals =
                check_threads(&program, &checker.thread_entries, library, diagnostics);
        }
        if program.has_handlers {
            sort_handlers(&mut program, &checker.handlers, library, sources);
        }
    }
    (program, checker.inspection)
}

impl<'a> Checker<'a> {
    pub fn new(
        namespaces: Vec<Namespace<'a>>,
        sources: &'a SourceMap,
        library: &'a dyn Library,
        cursor: Option<Cursor>,
    ) -> Self {
        Checker {
            sources,
            builtins: Builtins::new(library),
            diagnostics: Vec::new(),
            namespaces,
            namespace: NamespaceId::ROOT,
            functions: vec![None],
            definitions: HashMap::default(),
            function_ids: HashMap::default(),
            globals: Vec::new(),
            bare_constants: HashMap::default(),
            unread_words: HashSet::default(),
            records: Records::default(),
            printing: Printing::default(),
            databases: Databases::default(),
            written: HashMap::default(),
            caches: Vec::new(),
            tests: Vec::new(),
            thread_entries: Vec::new(),
            handlers: Vec::new(),
            body: Body::default(),
            frame: Frame::main(),
            enclosing: Vec::new(),
            cursor,
            inspection: None,
            origin: Origin::default(),
        }
    }

    /// All that has been checked, with `top_level` as its top-level code.
    pub fn take_program(&mut self, top_level: Expr) -> Program {
        let main = Frame::main();
        self.functions[0] =
            Some(main.into_function("main", 0, take(&mut self.body.locals), top_level));
        Program {
            functions: take(&mut self.functions).into_iter().flatten().collect(),
            globals: take(&mut self.globals),
            shared_globals: Vec::new(),
            caches: take(&mut self.caches),
            has_threads: !self.thread_entries.is_empty(),
            has_handlers: !self.handlers.is_empty(),
            tests: take(&mut self.tests),
            exports: if self.builtins.library.is_hosted() { self.exports() } else { Vec::new() },
            notes: Vec::new(),
        }
    }

    /// Does to the functions what had to wait until all were checked, and found free of errors.
    pub fn complete_functions(&self, program: &mut Program) {
        if self.databases.may_begin {
            database::frames::watch(&mut program.functions[1..], &self.builtins);
        }
        mark_shared(&mut program.functions);
    }

    /// Hoists the definitions among `items`, and gives the code of the rest.
    pub fn top_level(&mut self, items: &[(NamespaceId, Item<'a>)]) -> Vec<Expr> {
        self.hoist_types(items);
        self.hoist(items);
        self.check_serve_is_last(items);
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
        steps
    }

    fn check_serve_is_last(&mut self, items: &[(NamespaceId, Item<'a>)]) {
        let mut stmts = items.iter().filter_map(|(_, item)| match item {
            Item::Stmt(stmt) if !matches!(stmt.kind, StmtKind::Error) => Some(stmt),
            _ => None,
        });
        let serve = stmts.find(|stmt| matches!(stmt.kind, StmtKind::Serve { .. }));
        let Some(serve) = serve else { return };
        // Tests run without the server, so they may follow it, as may all of another file of tests.
        let is_test = |stmt: &ast::Stmt| matches!(stmt.kind, StmtKind::Test { .. });
        let tested: HashSet<_> =
            stmts.clone().filter(|stmt| is_test(stmt)).map(|test| test.span.file).collect();
        let is_for_tests = |stmt: &ast::Stmt| {
            is_test(stmt) || (stmt.span.file != serve.span.file && tested.contains(&stmt.span.file))
        };
        if let Some(next) = stmts.find(|stmt| !is_for_tests(stmt)) {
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
