//! What the earlier entries of a session have compiled, which a new entry is appended to.
//!
//! Such code must work with code that doesn't exist yet, so the passes that draw conclusions from
//! the whole program draw none: any function may read or write any global, a function value may do
//! anything, and any fiber may have deferred statements.

use xebec_bytecode::Module;
use xebec_check::tree::{ExprKind, Program};

pub struct Earlier {
    pub functions: usize,
    pub globals: usize,
    /// Whether each function is new, or may be inlined into or copied for one that is.
    needed: Vec<bool>,
}

impl Earlier {
    pub fn new(base: &Module, program: &Program) -> Earlier {
        let functions = base.functions.len();
        let mut needed = vec![false; program.functions.len()];
        let mut pending: Vec<usize> = (functions..needed.len()).chain([0]).collect();
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut needed[id], true) {
                program.functions[id].body.walk(&mut |expr| {
                    if let ExprKind::Call(callee, _) | ExprKind::Closure(callee, _) = expr.kind {
                        pending.push(callee.index());
                    }
                });
            }
        }
        Earlier { functions, globals: base.globals.len(), needed }
    }

    pub fn is_needed(&self, function: usize) -> bool {
        self.needed[function]
    }
}
