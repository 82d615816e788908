//! Variables: the SSA values, cells and memory that hold them.
//!
//! A variable that lives in SSA values has a slot for each of its flattened parts. A local that
//! closures share has one slot, for its cell: declaring it changes the slot, and assigning doesn't.
//! The slots of a local that has [overflowed](super::overflow) stay empty.

use std::ops::Range;
use std::rc::Rc;

use xebec_bytecode::{FunctionKind, GlobalId, Instr, Reg, Type};
use xebec_check::tree::{Expr, ExprKind, Function, LocalId, Variable, VariableInfo};

use super::globals::{Globals, Storage};
use super::{Lowerer, walk};

/// A position in [`Lowerer::slots`].
pub type Slot = usize;

/// While a `catch` has told fibers that it is waiting: the setting that it replaced.
pub const OUTER_CATCHING: Slot = 0;

/// The first slot of each local, then of each global in top-level code, then the number of slots.
pub fn first_slots(function: &Function, globals: &Globals) -> Vec<Slot> {
    let locals = function.locals.iter().map(held_type);
    let globals = (function.kind == FunctionKind::Main).then(|| globals.types());
    let mut firsts = vec![OUTER_CATCHING + 1];
    for (index, ty) in locals.chain(globals.into_iter().flatten()).enumerate() {
        firsts.push(firsts[index] + ty.flattened().len());
    }
    firsts
}

/// The type of what a function, or a closure that captures it, holds for `local`.
pub fn held_type(local: &VariableInfo) -> Type {
    if local.shared { Type::cell(local.ty) } else { local.ty }
}

impl<'a> Lowerer<'a> {
    pub(super) fn local(&self, local: LocalId) -> &'a VariableInfo {
        &self.function.locals[local.0 as usize]
    }

    /// Empty for a global that is in memory or constant.
    pub(super) fn slots_of(&self, variable: Variable) -> Range<Slot> {
        let index = match variable {
            Variable::Local(local) => local.0 as usize,
            Variable::Global(global) => match self.globals.storage(global) {
                Storage::Promoted => self.function.locals.len() + global.index(),
                _ => return 0..0,
            },
        };
        self.first_slots[index]..self.first_slots[index + 1]
    }

    fn is_shared(&self, variable: Variable) -> bool {
        matches!(variable, Variable::Local(local) if self.local(local).shared)
    }

    /// What the slots of `variable` hold, as one value of type `ty`.
    pub(super) fn held(&mut self, variable: Variable, ty: Type) -> Reg {
        if let Some(value) = self.load_overflowed(variable, ty) {
            return value;
        }
        let parts: Option<Vec<Reg>> = self.slots[self.slots_of(variable)].iter().copied().collect();
        self.assemble(ty, &parts.expect("a variable is declared before it is read"))
    }

    pub(super) fn hold(&mut self, variable: Variable, value: Reg) {
        if self.store_overflowed(variable, value) {
            return;
        }
        let parts = self.flatten(&[value]);
        self.slots_of(variable).zip(parts).for_each(|(slot, part)| self.slots[slot] = Some(part));
    }

    pub(super) fn get(&mut self, variable: Variable, ty: Type) -> Reg {
        match variable {
            Variable::Global(global) => match self.globals.storage(global) {
                Storage::Constant(constant) => self.body.add_constant(ty, constant.clone()),
                Storage::Memory => self.compute(ty, |dst| Instr::LoadGlobal { dst, global }),
                Storage::Promoted => self.held(variable, ty),
            },
            _ if self.is_shared(variable) => {
                let cell = self.held(variable, Type::cell(ty));
                self.field(cell, 0, 0, ty)
            }
            Variable::Local(_) => self.held(variable, ty),
        }
    }

    pub(super) fn declare(&mut self, variable: Variable, value: Reg) {
        if self.is_shared(variable) {
            let cell = self.construct(Type::cell(self.body.ty(value)), 0, vec![value]);
            self.hold(variable, cell);
        } else {
            self.assign(variable, value);
        }
    }

    pub(super) fn bind(&mut self, local: LocalId, value: Reg) {
        self.declare(Variable::Local(local), value);
    }

    /// Declares a variable with a default, which is dead code unless some path reads it.
    pub(super) fn reserve(&mut self, variable: Variable, ty: Type) {
        let default = self.default(ty);
        self.declare(variable, default);
    }

    pub(super) fn assign(&mut self, variable: Variable, value: Reg) {
        match variable {
            Variable::Global(global) if self.slots_of(variable).is_empty() => {
                if !self.globals.make_constant(global, self.body.constant(value)) {
                    self.store_global(global, value);
                }
            }
            _ if self.is_shared(variable) => {
                let cell = self.held(variable, Type::cell(self.body.ty(value)));
                self.set_field(cell, 0, value);
            }
            _ => self.hold(variable, value),
        }
    }

    pub(super) fn store_global(&mut self, global: GlobalId, src: Reg) {
        self.push(if self.body.ty(src).is_counted() {
            Instr::ReplaceGlobal { src, global }
        } else {
            Instr::StoreGlobal { src, global }
        });
    }

    /// The variable that `expr` itself declares, and its type.
    fn declared_by(&self, expr: &Expr) -> Option<(Variable, Type)> {
        match expr.kind {
            ExprKind::Declare(variable, ref value) => Some((variable, value.ty)),
            ExprKind::Reserve(local) => Some((Variable::Local(local), self.local(local).ty)),
            _ => None,
        }
    }

    /// The slots that are filled now and that any of `exprs` may change.
    pub(super) fn changed_by<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr>) -> Rc<[Slot]> {
        let mut slots = Vec::new();
        walk::descendants(exprs, |expr| match expr.kind {
            ExprKind::Yield(_) => slots.push(OUTER_CATCHING),
            ExprKind::Assign(variable, _) if !self.is_shared(variable) => {
                slots.extend(self.slots_of(variable));
            }
            _ => {
                if let Some((variable, _)) = self.declared_by(expr) {
                    slots.extend(self.slots_of(variable));
                }
            }
        });
        slots.retain(|&slot| self.slots[slot].is_some());
        slots.sort_unstable();
        slots.dedup();
        slots.into()
    }

    /// The variables with slots that `exprs` declare and that don't exist yet.
    pub(super) fn new_in<'e>(
        &self,
        exprs: impl IntoIterator<Item = &'e Expr>,
    ) -> Vec<(Variable, Type)> {
        let mut declared = Vec::new();
        walk::descendants(exprs, |expr| declared.extend(self.declared_by(expr)));
        declared.retain(|&(variable, _)| self.slots[self.slots_of(variable)].contains(&None));
        declared
    }

    /// A variable declared inside a condition outlives it, so it has to exist before paths part.
    pub(super) fn predeclare<'e>(&mut self, conditions: impl IntoIterator<Item = &'e Expr>) {
        for (variable, ty) in self.new_in(conditions) {
            self.cancel_overflow(variable);
            self.reserve(variable, ty);
        }
    }
}
