//! Keeps locals in memory where a function has too many in use at once.
//!
//! Each SSA value costs compile time at every branch and site that it is live across. So past a
//! limit, locals are fields of a few structs that the function makes as it starts, and the time
//! stays in proportion to the size of the function.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hash::{BuildHasher, Hash};

use foldhash::HashMap;
use foldhash::quality::FixedState;
use xebec_bytecode::{Field, Nominal, Reg, Repr, Type, Variant};
use xebec_check::tree::{ExprKind, Function, LocalId, Variable};

use super::Lowerer;
use super::variables::held_type;

/// How many locals may be in use at once before any more go to memory.
const MAX_AT_ONCE: usize = 400;
/// A local whose mentions all lie within so many nodes of the tree is cheap wherever it is.
const BRIEF: usize = 200;
const FIELDS_PER_STRUCT: usize = 4096;

/// The struct and the field of each local that is in memory.
#[derive(Default)]
pub struct Overflow(HashMap<LocalId, (Reg, u32)>);

/// The declared locals that find no room, taking each to be in use up to its last mention.
fn surplus(function: &Function) -> Vec<LocalId> {
    let (mut declared, mut last, mut now) = (Vec::new(), vec![0; function.locals.len()], 0);
    function.body.walk(&mut |expr| {
        now += 1;
        match expr.kind {
            ExprKind::Declare(Variable::Local(local), _) => declared.push((local, now)),
            ExprKind::Get(Variable::Local(local)) | ExprKind::Assign(Variable::Local(local), _) => {
                last[local.0 as usize] = now;
            }
            ExprKind::Closure(_, ref captured) => {
                captured.iter().for_each(|local| last[local.0 as usize] = now);
            }
            _ => {}
        }
    });
    let (mut ends, mut surplus) = (BinaryHeap::new(), Vec::new());
    for (local, start) in declared {
        let end = last[local.0 as usize];
        while ends.peek().is_some_and(|&Reverse(earliest)| earliest < start) {
            ends.pop();
        }
        if ends.len() >= MAX_AT_ONCE && end > start + BRIEF {
            surplus.push(local);
        } else {
            ends.push(Reverse(end));
        }
    }
    surplus
}

/// A pointer is kept as an option, so that every field can start as a constant. A string has one,
/// and must be the field itself to be appended to in place.
fn field_type(held: Type) -> Type {
    if held.repr() == Repr::Ref && held != Type::STR { Type::option(held) } else { held }
}

fn struct_of(types: &[Type]) -> Type {
    let ty = Type::nominal(Nominal {
        name: "(locals)".into(),
        is_enum: false,
        has_to_str: false,
        fingerprint: fingerprint(types),
    });
    ty.define([("".into(), types.iter().map(|&ty| Field { name: "".into(), ty }).collect())]);
    ty
}

/// Types are interned for good, so their addresses tell lists of them apart.
fn fingerprint(types: impl Hash + Copy) -> u128 {
    let [high, low] = [1, 2].map(|seed| FixedState::with_seed(seed).hash_one(types));
    u128::from(high) << 64 | u128::from(low)
}

impl Lowerer<'_> {
    pub(super) fn make_overflow(&mut self) {
        if self.function.locals.len() <= MAX_AT_ONCE {
            return;
        }
        let mut surplus = surplus(self.function);
        // `yield from` hands such a fiber over, so nothing else may hold it.
        surplus.retain(|local| !self.private_fibers.contains(local));
        for locals in surplus.chunks(FIELDS_PER_STRUCT) {
            let types = locals.iter().map(|&local| field_type(held_type(self.local(local))));
            let types: Vec<Type> = types.collect();
            let zeros = types.iter().map(|&ty| self.default(ty)).collect();
            let record = self.construct(struct_of(&types), 0, zeros);
            self.overflow
                .0
                .extend(locals.iter().zip(0..).map(|(&local, at)| (local, (record, at))));
        }
    }

    /// Where `variable` is, unless it is in slots.
    fn overflow_place(&self, variable: Variable) -> Option<(Reg, u32)> {
        let Variable::Local(local) = variable else { return None };
        self.overflow.0.get(&local).copied()
    }

    pub(super) fn load_overflowed(&mut self, variable: Variable, ty: Type) -> Option<Reg> {
        let (record, field) = self.overflow_place(variable)?;
        let value = self.field(record, 0, field, field_type(ty));
        Some(if field_type(ty) == ty { value } else { self.field(value, Variant::SOME, 0, ty) })
    }

    /// Says whether `variable` is in memory. If not, nothing is stored.
    pub(super) fn store_overflowed(&mut self, variable: Variable, mut value: Reg) -> bool {
        let Some((record, field)) = self.overflow_place(variable) else { return false };
        let ty = self.body.ty(value);
        if field_type(ty) != ty {
            value = self.construct(field_type(ty), Variant::SOME, vec![value]);
        }
        self.set_field(record, field, value);
        true
    }

    /// Keeps `variable`, which is about to be declared, in slots after all.
    pub(super) fn cancel_overflow(&mut self, variable: Variable) {
        if let Variable::Local(local) = variable {
            self.overflow.0.remove(&local);
        }
    }
}
