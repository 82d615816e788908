//! Checks the entries of an interactive session, each as more top-level code after those before it.
//!
//! The checker's state borrows from syntax trees, so it is not kept. Each check goes over the earlier
//! entries that declared something, which gives their functions and globals the same ids as before.
//! None of their code runs again: the top-level code of the resulting program is the new entry's.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use foldhash::HashMap;
use xebec_bytecode::{Effects, FunctionKind, Helper, Library, Owner, Type};
use xebec_syntax::ast::{self, Stmt, StmtKind};
use xebec_syntax::{Diagnostic, FileId, SourceMap, Span};

use crate::checker::{Body, Checker, Frame};
use crate::files::layout::{self, Item, Layout};
use crate::files::load::{self, Files, Unit};
use crate::inspect::{Cursor, Inspection};
use crate::names::scope::{Namespace, NamespaceId, Storage};
use crate::reach::Reach;
use crate::serve::serve_in_turn;
use crate::stmt::errors::with_deferred;
use crate::threads::check_threads;
use crate::tree::{Expr, ExprKind, Program};

/// Tells one entry from all others. A whole program has the default.
#[derive(Clone, Copy, Default)]
pub struct Origin {
    /// The entry's own text. What it includes comes later in the source map.
    file: FileId,
    /// Unique in the process, as the same declaration of a type can mean another in each entry.
    pub serial: u64,
}

impl Origin {
    /// Whether `declaration` is in an earlier entry, so that this one may reuse its name.
    pub fn follows(self, declaration: Span) -> bool {
        declaration.file < self.file
    }
}

/// One entry, parsed, with all that it includes.
pub struct Entry {
    origin: Origin,
    units: Vec<Unit>,
    /// The units that earlier entries have included, which this one leaves out.
    present: Vec<usize>,
    /// The units that it has included without an alias.
    included: Vec<usize>,
    /// The id of its first function.
    first_function: usize,
    /// Whether later checks have to go over it.
    declares: bool,
    /// Whether it failed as it ran. Its names are forgotten, but values may still hold its code.
    failed: bool,
}

/// The entries that have been compiled so far.
#[derive(Default)]
pub struct History {
    entries: Vec<Entry>,
    /// The latest text of each file that was included without an alias.
    included: HashMap<PathBuf, FileId>,
    keyword_names: Vec<String>,
}

impl History {
    /// Whether `text` stops short of being a whole entry.
    pub fn is_unfinished(&self, text: &str) -> bool {
        xebec_syntax::is_unfinished(text, &self.keyword_names)
    }

    /// Checks the entry in `file`, whose functions are to have ids from `first_function` on.
    ///
    /// The program has every earlier function too. The ids that the compiler took for its own are
    /// filled with empty ones.
    pub fn check(
        &self,
        file: FileId,
        first_function: usize,
        sources: &mut SourceMap,
        files: &mut dyn Files,
        library: &dyn Library,
    ) -> (Option<(Program, Entry)>, Vec<Diagnostic>) {
        let mut diagnostics = Vec::new();
        let entry = self.load(file, first_function, sources, files, &mut diagnostics);
        let mut checker = self.recheck(sources, library, None);
        let (globals, threads) = (checker.globals.len(), checker.thread_entries.len());
        let (layout, mut steps) = checker.entry(&entry);
        checker.show_last_value(&layout, &mut steps);
        diagnostics.append(&mut checker.diagnostics);

        let mut program = checker.take_program(with_deferred(steps, Span::default()));
        if !diagnostics.iter().any(Diagnostic::is_error) {
            checker.complete_entry(&mut program, threads, library, &mut diagnostics);
        }
        let declares = program.functions.len() > first_function
            || program.globals.len() > globals
            || layout.items.iter().any(|&(_, item)| names_type_or_file(item));
        let in_root = layout.included.iter().filter(|(space, _)| *space == NamespaceId::ROOT);
        let included = in_root.map(|&(_, unit)| unit).collect();
        drop(checker);
        let (program, diagnostics) = crate::conclude(program, diagnostics, library);
        (program.zip(Some(Entry { declares, included, ..entry })), diagnostics)
    }

    /// Records the entry that was checked last, once it has run or `failed` to.
    pub fn push(&mut self, entry: Entry, failed: bool) {
        if !failed {
            let included = entry.included.iter().map(|&unit| &entry.units[unit]);
            self.included.extend(included.map(|unit| (unit.path.clone(), unit.file)));
            let names = entry.units.iter().flat_map(|unit| &unit.ast.keyword_names);
            self.keyword_names.extend(names.cloned());
        }
        self.entries.extend(entry.declares.then_some(Entry { failed, ..entry }));
    }

    /// As [`inspect`](crate::inspect), for an entry that is being typed.
    pub fn inspect(
        &self,
        sources: &mut SourceMap,
        files: &mut dyn Files,
        library: &dyn Library,
        cursor: Cursor,
    ) -> Option<Inspection> {
        let entry = self.load(cursor.file, 0, sources, files, &mut Vec::new());
        let mut checker = self.recheck(sources, library, Some(cursor));
        checker.entry(&entry);
        checker.inspection
    }

    /// The variables and constants that the next entry can name without an alias, by name.
    pub fn variables(&self, sources: &SourceMap, library: &dyn Library) -> Vec<(String, Type)> {
        let checker = self.recheck(sources, library, None);
        let globals = checker.namespaces[NamespaceId::ROOT.0].globals.iter();
        let declared = globals.filter(|(_, it)| matches!(it.storage, Storage::Variable(_)));
        let mut variables: Vec<_> = declared.map(|(&name, it)| (name.to_owned(), it.ty)).collect();
        variables.sort_by(|a, b| a.0.cmp(&b.0));
        variables
    }

    fn load(
        &self,
        file: FileId,
        first_function: usize,
        sources: &mut SourceMap,
        files: &mut dyn Files,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Entry {
        static NEXT_SERIAL: AtomicU64 = AtomicU64::new(1);
        let units = load::load_after(Some(&self.keyword_names), file, sources, files, diagnostics);
        // A file that has been edited since is taken in again.
        let is_present = |unit: &Unit| {
            let earlier = self.included.get(&unit.path);
            earlier.is_some_and(|&earlier| sources.text(earlier) == sources.text(unit.file))
        };
        Entry {
            origin: Origin { file, serial: NEXT_SERIAL.fetch_add(1, Relaxed) },
            present: (0..units.len()).filter(|&unit| is_present(&units[unit])).collect(),
            units,
            included: Vec::new(),
            first_function,
            declares: false,
            failed: false,
        }
    }

    /// A checker as the earlier entries leave it.
    fn recheck<'a>(
        &'a self,
        sources: &'a SourceMap,
        library: &'a dyn Library,
        cursor: Option<Cursor>,
    ) -> Checker<'a> {
        let mut checker = Checker::new(vec![Namespace::default()], sources, library, cursor);
        for entry in &self.entries {
            let names = || (checker.namespaces[0].clone(), checker.bare_constants.clone());
            let before = entry.failed.then(names);
            checker.entry(entry);
            if let Some(before) = before {
                (checker.namespaces[0], checker.bare_constants) = before;
            }
        }
        // Their warnings have been shown.
        checker.diagnostics.clear();
        checker
    }
}

fn names_type_or_file(item: Item) -> bool {
    match item {
        Item::Stmt(stmt) => matches!(stmt.kind, StmtKind::Struct(_) | StmtKind::Enum(_)),
        Item::Alias(..) | Item::Math(_) => true,
    }
}

impl<'a> Checker<'a> {
    /// Checks one more entry, and gives its top-level code.
    fn entry(&mut self, entry: &'a Entry) -> (Layout<'a>, Vec<Expr>) {
        while self.functions.len() < entry.first_function {
            let unused = Frame { kind: FunctionKind::Function, ..Frame::main() };
            let nothing = Expr::statements(Vec::new(), Span::default());
            self.add_function(unused.into_function("", 0, Vec::new(), nothing));
        }
        (self.origin, self.body, self.frame) = (entry.origin, Body::default(), Frame::main());
        let namespaces = std::mem::take(&mut self.namespaces);
        let mut layout =
            layout::lay_out_among(namespaces, &entry.present, &entry.units, &mut self.diagnostics);
        self.namespaces = std::mem::take(&mut layout.namespaces);
        for &(namespace, item) in &layout.items {
            if let Item::Alias(name, _) = item {
                self.namespaces[namespace.0].hoisted_aliases.remove(&*name.text);
            }
        }
        let steps = self.top_level(&layout.items);
        (layout, steps)
    }

    /// Has an entry that ends with an expression print its value.
    fn show_last_value(&self, layout: &Layout, steps: &mut [Expr]) {
        if let Some((_, Item::Stmt(Stmt { kind: StmtKind::Expr(written), span }))) =
            layout.items.last()
            && span.file == self.origin.file
            && let Some(value) = steps.last_mut()
            && ![Type::VOID, Type::ERROR].contains(&value.ty)
            && !(self.sources.slice(*span).ends_with(';') && self.is_order(written, value))
        {
            *value = self.helper(Helper::Print, vec![self.printable(value.take())], *span);
        }
    }

    /// Whether an expression is there for its effect, and its value is no news: `xs.push(1)`.
    fn is_order(&self, written: &ast::Expr, value: &Expr) -> bool {
        match &value.kind {
            _ if matches!(written.kind, ast::ExprKind::As { .. }) => true,
            _ if value.ty != Type::BOOL => false,
            // An `assert` of a comparison ends with its constant result.
            ExprKind::Block(steps) => steps.last().is_some_and(|last| {
                matches!(last.kind, ExprKind::Bool(true)) || self.is_order(written, last)
            }),
            ExprKind::Builtin(id, _) => {
                let row = self.builtins.library.signature(*id);
                let changes = row.effects & (Effects::WRITES | Effects::CALLS) == Effects::WRITES;
                changes
                    || matches!(row.names, ["show" | "assert"])
                    || row.owner == Owner::Module("terminal")
            }
            _ => false,
        }
    }

    /// The analyses that a program ends with. They can't see the top-level code of other entries,
    /// nor the functions of later ones.
    fn complete_entry(
        &self,
        program: &mut Program,
        earlier_threads: usize,
        library: &dyn Library,
        diagnostics: &mut Vec<Diagnostic>,
    ) {
        self.complete_functions(program);
        // A task has copies of the globals, so a later entry may change those that it reads.
        check_threads(program, &self.thread_entries[earlier_threads..], library, diagnostics);
        let shared = Reach::from(program, &self.thread_entries).uses;
        program.shared_globals = shared.iter().map(|used| used.global).collect();
        serve_in_turn(program, &self.handlers, library);
        // A later entry may serve, and its handlers may call these functions.
        program.has_handlers = self.builtins.module("net").is_some();
    }
}
