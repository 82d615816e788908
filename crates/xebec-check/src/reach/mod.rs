//! Which globals a set of functions can reach, and which it can change.
//!
//! Both answers err towards "it can". The caches of `@memo` are in neither, as each thread has its
//! own.

mod changes;
mod flow;

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use xebec_bytecode::{FuncId, FunctionKind, GlobalId, Type, TypeKind};
use xebec_syntax::Span;

pub use self::changes::{Change, Changes};
use crate::tree::{Expr, ExprKind, Function, Program, Variable};
use crate::types::contents;

/// How many functions of a long call chain are named, at each end.
const CHAIN_END: usize = 10;

/// What some functions may lead to.
pub struct Reach {
    /// The functions that may run, each with one that may call it, by a shortest chain.
    callers: HashMap<FuncId, Option<FuncId>>,
    /// One use of each global that they name.
    pub uses: Vec<Use>,
}

pub struct Use {
    pub global: GlobalId,
    pub function: FuncId,
    pub span: Span,
}

/// The functions that may run without being named.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Group {
    /// The code of the function values of this type.
    Values(Type),
    /// The fibers that yield this type, of which other code may have made an instance. Any fiber
    /// passes for a void one.
    Fibers(Type),
}

/// The type of the function values whose code is `function`.
fn value_type(function: &Function) -> Type {
    let params: Vec<_> =
        function.locals[..function.params as usize].iter().map(|param| param.ty).collect();
    Type::function(params, function.result)
}

fn groups(program: &Program) -> HashMap<Group, Vec<FuncId>> {
    let mut groups: HashMap<_, Vec<_>> = HashMap::default();
    for (id, function) in (0..).map(FuncId).zip(&program.functions) {
        if function.kind == FunctionKind::Fiber {
            for yields in [function.result, Type::VOID] {
                groups.entry(Group::Fibers(yields)).or_default().push(id);
            }
        } else if function.captures.is_some() {
            groups.entry(Group::Values(value_type(function))).or_default().push(id);
        }
    }
    groups
}

/// Whether `expr` gives a value that other code may have made, other than from a variable.
fn takes_from_elsewhere(expr: &Expr) -> bool {
    let source = match &expr.kind {
        ExprKind::Builtin(_, args) => args.first(),
        ExprKind::Convert(_, source) => Some(&**source),
        _ => None,
    };
    source.is_some_and(|source| {
        matches!(source.ty.kind(), TypeKind::Channel(_) | TypeKind::Task(_) | TypeKind::Dynamic)
    })
}

fn fibers_in(ty: Type) -> impl Iterator<Item = Group> {
    let yields =
        |ty: Type| if let TypeKind::Fiber(yields) = ty.kind() { Some(*yields) } else { None };
    contents(ty).into_iter().filter_map(yields).map(Group::Fibers)
}

impl Reach {
    /// Follows calls from `roots`. A call of a function value may be of any that has its type,
    /// and so may a fiber that comes from a global, a capture or another thread.
    pub fn from(program: &Program, roots: &[FuncId]) -> Reach {
        // Most handlers need no group, and finding the groups takes a look at every function.
        let mut found = None;
        let mut take =
            |group| found.get_or_insert_with(|| groups(program)).remove(&group).unwrap_or_default();
        let mut named: HashSet<_> = program.caches.iter().copied().collect();
        #[allow(clippy::mutable_key_type, reason = "a type is hashed by its address")]
        let mut arrived = HashSet::default();
        let mut reach =
            Reach { callers: roots.iter().map(|&root| (root, None)).collect(), uses: Vec::new() };
        let mut pending: VecDeque<_> = roots.iter().copied().collect();
        while let Some(function) = pending.pop_front() {
            let (mut callees, code) = (Vec::new(), &program.functions[function.index()]);
            let captures = code.captures.iter().flatten();
            let mut arrivals: Vec<_> =
                captures.map(|local| code.locals[local.0 as usize].ty).collect();
            code.body.walk(&mut |expr| match expr.kind {
                ExprKind::Call(callee, _) => callees.push(callee),
                ExprKind::CallValue(ref value, _) => callees.extend(take(Group::Values(value.ty))),
                ExprKind::Get(Variable::Global(global))
                | ExprKind::Assign(Variable::Global(global), _)
                    if named.insert(global) =>
                {
                    reach.uses.push(Use { global, function, span: expr.span });
                    arrivals.push(program.globals[global.index()].ty);
                }
                _ if takes_from_elsewhere(expr) => arrivals.push(expr.ty),
                _ => {}
            });
            let new_types = arrivals.into_iter().filter(|&ty| arrived.insert(ty));
            callees.extend(new_types.flat_map(fibers_in).flat_map(&mut take));
            for callee in callees {
                reach.callers.entry(callee).or_insert_with(|| {
                    pending.push_back(callee);
                    Some(function)
                });
            }
        }
        reach
    }

    pub fn contains(&self, function: FuncId) -> bool {
        self.callers.contains_key(&function)
    }

    /// A shortest chain of calls from a root to `function`, with both ends.
    pub fn chain_to(&self, function: FuncId) -> Vec<FuncId> {
        let mut chain: Vec<_> =
            std::iter::successors(Some(function), |callee| *self.callers.get(callee)?).collect();
        chain.reverse();
        chain
    }

    /// That chain as names for a message. The root's comes first, however long it is.
    pub fn names_to<'p>(&self, program: &'p Program, function: FuncId) -> Vec<&'p str> {
        let name = |id: FuncId| &*program.functions[id.index()].name;
        let mut names: Vec<_> = self.chain_to(function).into_iter().map(name).collect();
        // A function that is used as a value is reached through a wrapper of its name.
        names.dedup();
        if names.len() > 1 + 2 * CHAIN_END {
            names.splice(1 + CHAIN_END..names.len() - CHAIN_END, ["…"]);
        }
        names
    }
}
