//! Which globals a set of functions can reach, and which it can change.
//!
//! Both answers err towards "it can". The caches of `@memo` are in neither, as each thread has its
//! own.

mod changes;
mod flow;

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use xebec_bytecode::{FuncId, FunctionKind, GlobalId, Type};
use xebec_syntax::Span;

pub use self::changes::{Change, Changes};
use crate::tree::{ExprKind, Function, Program, Variable};
use crate::types::{Family, contents};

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
    /// Every fiber, as a global may hold an instance that other code made.
    Fibers,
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
            groups.entry(Group::Fibers).or_default().push(id);
        } else if function.captures.is_some() {
            groups.entry(Group::Values(value_type(function))).or_default().push(id);
        }
    }
    groups
}

impl Reach {
    /// Follows calls from `roots`. A call of a function value may be of any that has its type.
    pub fn from(program: &Program, roots: &[FuncId]) -> Reach {
        // Most handlers need no group, and finding the groups takes a look at every function.
        let mut found = None;
        let mut take =
            |group| found.get_or_insert_with(|| groups(program)).remove(&group).unwrap_or_default();
        let mut named: HashSet<_> = program.caches.iter().copied().collect();
        let mut reach =
            Reach { callers: roots.iter().map(|&root| (root, None)).collect(), uses: Vec::new() };
        let mut pending: VecDeque<_> = roots.iter().copied().collect();
        while let Some(function) = pending.pop_front() {
            let mut callees = Vec::new();
            program.functions[function.index()].body.walk(&mut |expr| match expr.kind {
                ExprKind::Call(callee, _) => callees.push(callee),
                ExprKind::CallValue(ref value, _) => callees.extend(take(Group::Values(value.ty))),
                ExprKind::Get(Variable::Global(global))
                | ExprKind::Assign(Variable::Global(global), _)
                    if named.insert(global) =>
                {
                    reach.uses.push(Use { global, function, span: expr.span });
                    if contents(program.globals[global.index()].ty)
                        .into_iter()
                        .any(Family::is_fiber)
                    {
                        callees.extend(take(Group::Fibers));
                    }
                }
                _ => {}
            });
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
