//! Where each global lives: in memory, in SSA values of the top-level code, or nowhere at all.

use std::cmp::Reverse;

use xebec_bytecode::{Constant, Effects, FuncId, GlobalId, Library, Module, Repr, Type};
use xebec_check::tree::{Expr, ExprKind, Program, Variable, VariableInfo};

use super::walk;

/// Each promoted global may be live through all the top-level code, which costs compile time and
/// a register.
const MAX_PROMOTED: usize = 200;

#[derive(Clone)]
pub enum Storage {
    Memory,
    /// A variable of the top-level code, which alone names it.
    Promoted,
    Constant(Constant),
}

#[derive(Clone)]
struct Global {
    ty: Type,
    storage: Storage,
    /// Whether a function or fiber names it, or another thread may read it.
    shared: bool,
    /// How many declarations and assignments it has.
    writes: u32,
    /// The deepest loop nest in which the top-level code names it.
    depth: u32,
    /// Whether code that names it has been called so far.
    exposed: bool,
    /// Whether such a call may come before its declaration.
    early: bool,
}

impl Global {
    /// Whether every read sees the value that it was declared with.
    fn is_fixed(&self) -> bool {
        self.writes == 1 && !self.early
    }
}

pub struct Globals {
    globals: Vec<Global>,
    optimise: bool,
}

/// What one function refers to.
#[derive(Default)]
struct References {
    globals: Vec<GlobalId>,
    callees: Vec<FuncId>,
}

/// Stands for the host, which may call any export. No code calls the real owner of this id.
const HOST: FuncId = Module::MAIN;

/// The function that `expr` itself may run, now or later.
fn callee_of(expr: &Expr, library: &dyn Library) -> Option<FuncId> {
    match expr.kind {
        ExprKind::Call(callee, _) | ExprKind::Closure(callee, _) => Some(callee),
        ExprKind::Builtin(id, _) => {
            library.signature(id).effects.contains(Effects::REENTERS).then_some(HOST)
        }
        _ => None,
    }
}

impl Globals {
    /// Keeps every global in memory. Those from `first` on are new, and their declarations may never
    /// be reached.
    pub fn in_memory(program: &Program, first: usize) -> Globals {
        let unknown = |(id, global): (usize, &VariableInfo)| Global {
            ty: global.ty,
            storage: Storage::Memory,
            shared: false,
            writes: 0,
            depth: 0,
            exposed: false,
            early: id >= first,
        };
        Globals {
            globals: program.globals.iter().enumerate().map(unknown).collect(),
            optimise: false,
        }
    }

    pub fn plan(program: &Program, library: &dyn Library, optimise: bool) -> Globals {
        let mut plan = Globals { optimise, ..Globals::in_memory(program, program.globals.len()) };
        if let Some((main, others)) = program.functions.split_first() {
            let callees = program.exports.iter().map(|&(_, id)| id).collect();
            let mut references = vec![References { callees, ..References::default() }];
            references.extend(others.iter().map(|other| plan.scan_function(&other.body, library)));
            plan.scan_main(&main.body, 0, &mut references, library);
        }
        program.shared_globals.iter().for_each(|global| plan.globals[global.index()].shared = true);
        if optimise {
            plan.promote();
        }
        plan
    }

    /// The global that `expr` itself names. Counts the write, if it is one.
    fn note(&mut self, expr: &Expr) -> Option<GlobalId> {
        match expr.kind {
            ExprKind::Get(Variable::Global(global)) => Some(global),
            ExprKind::Declare(Variable::Global(global), _)
            | ExprKind::Assign(Variable::Global(global), _) => {
                self.globals[global.index()].writes += 1;
                Some(global)
            }
            _ => None,
        }
    }

    fn scan_function(&mut self, body: &Expr, library: &dyn Library) -> References {
        let mut references = References::default();
        walk::descendants([body], |expr| {
            if let Some(global) = self.note(expr) {
                self.globals[global.index()].shared = true;
                references.globals.push(global);
            } else {
                references.callees.extend(callee_of(expr, library));
            }
        });
        references
    }

    /// Follows the top-level code in the order in which it runs. Making a fiber or a function value
    /// counts as calling it, since that comes first.
    fn scan_main(
        &mut self,
        expr: &Expr,
        depth: u32,
        references: &mut [References],
        library: &dyn Library,
    ) {
        let inner = depth + u32::from(matches!(expr.kind, ExprKind::Loop(_)));
        let mut scan = |child| self.scan_main(child, inner, references, library);
        match &expr.kind {
            // The body may fail at once, so the deferred code may run before any of it.
            ExprKind::Deferring { body, deferred } => {
                [&**deferred, body].into_iter().for_each(scan)
            }
            _ => expr.for_each_child(&mut scan),
        }
        // After a `return`, the host calls in with the later globals still undeclared.
        let host = matches!(expr.kind, ExprKind::Return(_)).then_some(HOST);
        if let Some(global) = self.note(expr) {
            let global = &mut self.globals[global.index()];
            global.depth = global.depth.max(depth);
            global.early |= global.exposed && matches!(expr.kind, ExprKind::Declare(..));
        } else if let Some(callee) = callee_of(expr, library).or(host) {
            let mut pending = vec![callee];
            while let Some(function) = pending.pop() {
                // Taking the references means that no function is followed twice.
                let reached = std::mem::take(&mut references[function.index()]);
                reached.globals.iter().for_each(|g| self.globals[g.index()].exposed = true);
                pending.extend(reached.callees);
            }
        }
    }

    fn promote(&mut self) {
        let mut private: Vec<&mut Global> = self.globals.iter_mut().filter(|g| !g.shared).collect();
        private.sort_by_key(|global| Reverse(global.depth));
        private.into_iter().take(MAX_PROMOTED).for_each(|g| g.storage = Storage::Promoted);
    }

    pub fn types(&self) -> impl Iterator<Item = Type> {
        self.globals.iter().map(|global| global.ty)
    }

    pub fn storage(&self, global: GlobalId) -> &Storage {
        &self.globals[global.index()].storage
    }

    /// Makes `global` stand for the constant being written to it, if no read can see anything else.
    pub fn make_constant(&mut self, global: GlobalId, value: Option<&Constant>) -> bool {
        let global = &mut self.globals[global.index()];
        let Some(value) = value.filter(|_| self.optimise && global.is_fixed()) else {
            return false;
        };
        global.storage = Storage::Constant(value.clone());
        true
    }

    /// The globals that may be read before their declaration, and whose default isn't zero bits.
    pub fn needing_defaults(&self) -> Vec<(GlobalId, Type)> {
        let all = (0..).map(GlobalId).zip(&self.globals);
        all.filter(|(_, g)| g.early && g.ty.repr() == Repr::Ref).map(|(id, g)| (id, g.ty)).collect()
    }
}
