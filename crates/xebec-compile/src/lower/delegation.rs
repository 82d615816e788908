//! `yield from` of a fiber that nothing else holds, which costs the same at any depth.
//!
//! The outermost fiber of a chain drives it, and those below hand their children over to that one.

use foldhash::{HashMap, HashSet};
use xebec_bytecode::{FunctionKind, Instr, Reg, Type};
use xebec_check::tree::{Expr, ExprKind, Function, LocalId, LoopHeader, Variable};

use super::{Label, Lowerer, walk};

fn is_new_fiber(expr: &Expr, functions: &[Function]) -> bool {
    matches!(expr.kind, ExprKind::Call(callee, _)
        if functions[callee.index()].kind == FunctionKind::Fiber)
}

fn local_read_by(expr: &Expr) -> Option<LocalId> {
    match expr.kind {
        ExprKind::Get(Variable::Local(local)) => Some(local),
        _ => None,
    }
}

/// The locals that are declared as a new fiber, and named again only by a `yield from` in the same
/// block, which therefore runs at most once for each instance.
pub fn private_fibers(function: &Function, functions: &[Function]) -> HashSet<LocalId> {
    let mut private = HashSet::default();
    if function.kind != FunctionKind::Fiber {
        return private;
    }
    let mut mentions: HashMap<LocalId, u32> = HashMap::default();
    let mut mention = |local: LocalId| *mentions.entry(local).or_default() += 1;
    walk::descendants([&function.body], |expr| match &expr.kind {
        ExprKind::Get(Variable::Local(local))
        | ExprKind::Assign(Variable::Local(local), _)
        | ExprKind::Declare(Variable::Local(local), _) => mention(*local),
        ExprKind::Closure(_, captured) => captured.iter().copied().for_each(&mut mention),
        ExprKind::Block(items) => private.extend(made_and_delegated(items, functions)),
        _ => {}
    });
    private.retain(|local| mentions[local] == 2);
    private
}

fn made_and_delegated(items: &[Expr], functions: &[Function]) -> impl Iterator<Item = LocalId> {
    let mut made = HashSet::default();
    items.iter().filter_map(move |item| match &item.kind {
        ExprKind::Declare(Variable::Local(local), value) if is_new_fiber(value, functions) => {
            made.insert(*local);
            None
        }
        ExprKind::Loop(repeated) => match &repeated.header {
            LoopHeader::Yields { fiber, .. } => local_read_by(fiber).filter(|it| made.contains(it)),
            _ => None,
        },
        _ => None,
    })
}

impl Lowerer<'_> {
    /// Whether this fiber has nothing to do between the values of `child`: no conversion, no
    /// deferred statement to look out for and no `catch` to lift.
    pub(super) fn can_delegate(&self, child: &Expr) -> bool {
        let is_private = is_new_fiber(child, self.functions)
            || local_read_by(child).is_some_and(|local| self.private_fibers.contains(&local));
        is_private
            && child.ty == Type::fiber(self.function.result)
            && !self.tests_closing
            && self.regions.is_empty()
    }

    /// If this fiber is driven, hands `fiber` over and then goes to `done`.
    pub(super) fn delegate_if_driven(&mut self, fiber: Reg, done: &Label) {
        let outermost = self.plain_label();
        let driven = self.compute(Type::BOOL, |dst| Instr::IsDriven { dst });
        self.require(driven, &outermost);
        self.push(Instr::Delegate { fiber, point: 0 });
        self.jump(done, &[]);
        self.enter(&outermost);
    }
}
