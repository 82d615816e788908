//! Tells stateful handlers, which must take turns, from stateless ones, which may run anywhere.
//!
//! The top-level code has ended by the time a request comes, so only what handlers change counts.

use foldhash::{HashMap, HashSet};
use xebec_bytecode::{Capability, FuncId, GlobalId, Helper, Library, Owner, Signature};
use xebec_syntax::{SourceMap, Span};

use super::SETTINGS;
use crate::reach::{Change, Changes, Reach};
use crate::tree::{Expr, ExprKind, Program};

/// The functions of `store` that change nothing.
const STORE_READERS: [&str; 6] = ["read", "exists", "isDir", "size", "list", "glob"];

/// Something in a function that makes every handler that reaches it stateful.
#[derive(Clone)]
struct Cause {
    function: FuncId,
    span: Span,
    what: String,
}

/// Marks the stateful routes, shares the globals that the others read, and notes why.
///
/// `handlers` has, for each, the function that the server calls and the one that the program wrote.
pub fn sort_handlers(
    program: &mut Program,
    handlers: &[(FuncId, FuncId)],
    library: &dyn Library,
    sources: &SourceMap,
) {
    let written: Vec<_> = handlers.iter().map(|&(_, handler)| handler).collect();
    let all = Reach::from(program, &written);
    let changed = Changes::new(program, library).made_by(|function| all.contains(function));
    let effects = lasting_effects(program, library);
    let mut stateful = HashSet::default();
    for &(entry, handler) in handlers {
        let reach = Reach::from(program, &[handler]);
        let effect = || effects.iter().find(|cause| reach.contains(cause.function)).cloned();
        let kind = match changing_global(program, &reach, &changed, sources).or_else(effect) {
            Some(Cause { function, span, what }) => {
                stateful.insert(entry);
                let chain = reach.names_to(program, function).join(" -> ");
                format!("stateful: at {} it {what} (call chain: {chain})", sources.place(span))
            }
            None => {
                program.shared_globals.extend(reach.uses.iter().map(|used| used.global));
                "stateless".to_owned()
            }
        };
        let name = &program.functions[handler.index()].name;
        program.notes.push(format!("handler {name} is {kind}").into());
    }
    program.shared_globals.sort_by_key(|global| global.index());
    program.shared_globals.dedup();
    // A stuck worker can be left behind at a shutdown, but the main thread has to be stopped.
    program.has_threads |= !stateful.is_empty();
    program.functions[0].body.rewrite(&mut |expr| mark_routes(expr, &stateful, library));
}

/// Marks every route as stateful, which is right whatever the rest of the program is.
pub fn serve_in_turn(program: &mut Program, handlers: &[(FuncId, FuncId)], library: &dyn Library) {
    let all = handlers.iter().map(|&(entry, _)| entry).collect();
    program.functions[0].body.rewrite(&mut |expr| mark_routes(expr, &all, library));
}

fn changing_global(
    program: &Program,
    reach: &Reach,
    changed: &HashMap<GlobalId, Change>,
    sources: &SourceMap,
) -> Option<Cause> {
    reach.uses.iter().find_map(|used| {
        let place = sources.place(changed.get(&used.global)?.span);
        let name = &program.globals[used.global.index()].name;
        let what = format!("uses the global `{name}`, which may change at {place}");
        Some(Cause { function: used.function, span: used.span, what })
    })
}

/// The first call in each function that changes something outside the program.
fn lasting_effects(program: &Program, library: &dyn Library) -> Vec<Cause> {
    let uses_sqlite = may_open_sqlite(program, library);
    let mut causes = Vec::new();
    for (function, code) in (0..).map(FuncId).zip(&program.functions) {
        let mut first = None;
        code.body.walk(&mut |expr| {
            if let (None, ExprKind::Builtin(id, _)) = (&first, &expr.kind) {
                let what = lasting_effect(library.signature(*id), uses_sqlite);
                first = what.map(|what| Cause { function, span: expr.span, what });
            }
        });
        causes.extend(first);
    }
    causes
}

/// Whether the engine of any database is not spelt out as PostgreSQL.
fn may_open_sqlite(program: &Program, library: &dyn Library) -> bool {
    let mut found = false;
    for function in &program.functions {
        function.body.walk(&mut |expr| {
            if let ExprKind::Builtin(id, args) = &expr.kind
                && library.signature(*id).owner == Owner::Runtime(Helper::NewDatabase)
            {
                found |=
                    !matches!(&args[0].kind, ExprKind::Str(engine) if **engine == *b"postgres");
            }
        });
    }
    found
}

fn lasting_effect(row: &Signature, uses_sqlite: bool) -> Option<String> {
    let name = row.names[0];
    if matches!(row.owner, Owner::Runtime(helper) if helper.writes_database()) {
        return uses_sqlite.then(|| "may write to an SQLite database".into());
    }
    match row.capability? {
        Capability::Run => Some("starts a child process".into()),
        Capability::Store if !STORE_READERS.contains(&name) => {
            Some(format!("calls `store.{name}`"))
        }
        _ => None,
    }
}

fn mark_routes(expr: &mut Expr, stateful: &HashSet<FuncId>, library: &dyn Library) {
    if let ExprKind::Builtin(id, args) = &mut expr.kind
        && library.signature(*id).owner == Owner::Runtime(Helper::Serve)
    {
        for [_, handler, _, flag] in args[SETTINGS..].as_chunks_mut().0 {
            let holds = matches!(handler.kind, ExprKind::Closure(id, _) if stateful.contains(&id));
            flag.kind = ExprKind::Bool(holds);
        }
    }
}
