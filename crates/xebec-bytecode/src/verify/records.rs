//! The types of records, options, closures and tuple results.

use super::types::same;
use super::{Check, Subject, require};
use crate::{
    Constant, Field, FuncId, Function, FunctionKind, Instr, Module, Reg, Repr, Step, Type, TypeKind,
};

/// The type of the register that a constant is loaded into.
pub(super) fn constant_type(module: &Module, constant: &Constant) -> Check<Type> {
    Ok(match *constant {
        Constant::Int(_) => Type::INT,
        Constant::Float(_) => Type::FLOAT,
        Constant::Str(_) => Type::STR,
        Constant::Path(_) => Type::DYNAMIC,
        Constant::Type(_) => Type::META,
        Constant::Unit(ty, tag) => {
            let is_enum = matches!(ty.kind(), TypeKind::Nominal(nominal) if nominal.is_enum);
            require(is_enum && fields(ty, tag.into())?.is_empty(), "not a variant without fields")?;
            ty
        }
        Constant::Function(id) => {
            let (signature, captures) = closure_of(module, id)?;
            require(captures.is_empty(), "the closure has captures")?;
            signature
        }
    })
}

/// The code of a function value must have that value's signature, and so must its twin.
pub(super) fn check_closure(module: &Module, function: &Function) -> Check {
    let Some(closure) = function.closure else { return Ok(()) };
    let TypeKind::Closure(signature, _) = closure.record.kind() else {
        return Err("not the type of a closure".to_owned());
    };
    let TypeKind::Function(params, result) = signature.kind() else {
        return Err("not the type of a function".to_owned());
    };
    let params: Vec<Type> =
        [*signature].into_iter().chain(params.iter().flat_map(|param| param.flattened())).collect();
    let fits = |code: &Function| code.param_types() == params && code.result == *result;
    let is_twin = |id: FuncId| {
        let twin = module.functions.get(id.index());
        twin.is_some_and(|twin| twin.kind == FunctionKind::Owning && fits(twin))
    };
    require(
        fits(function) && closure.owning_twin.is_none_or(is_twin),
        "a closure's code doesn't fit it",
    )
}

pub(super) fn signatures_without_twins(module: &Module) -> foldhash::HashSet<Type> {
    let lacks_twin = |function: &&Function| {
        function.kind == FunctionKind::Function
            && function.closure.is_some_and(|closure| closure.owning_twin.is_none())
    };
    module.functions.iter().filter(lacks_twin).map(|function| function.registers[0]).collect()
}

/// The type of a function's values, and of what they capture.
fn closure_of(module: &Module, id: FuncId) -> Check<(Type, &'static [Type])> {
    let function = module.functions.get(id.index()).filter(|f| f.kind == FunctionKind::Function);
    match function.and_then(|function| function.closure).map(|closure| closure.record.kind()) {
        Some(TypeKind::Closure(signature, captures)) => Ok((*signature, captures)),
        _ => Err("not the code of a function value".to_owned()),
    }
}

fn fields(ty: Type, tag: u32) -> Check<&'static [Field]> {
    let in_registers = !ty.is_bare_option() && !matches!(ty.kind(), TypeKind::Closure(..));
    Ok(&ty.variants().get(tag as usize).filter(|_| in_registers).ok_or("no such variant")?.fields)
}

impl Subject<'_> {
    pub(super) fn check_records(self, instr: &Instr) -> Check {
        match *instr {
            Instr::NewRecord { dst, ty, tag, fields: ref values } => {
                require(
                    *self.constant(ty)? == Constant::Type(self.ty(dst)),
                    "not the register's type",
                )?;
                self.all_are(values, fields(self.ty(dst), tag)?.iter().map(|field| field.ty))
            }
            Instr::RecordTag { record, .. } => {
                fields(self.ty(record), 0)?;
                require(self.ty(record).repr() == Repr::Ref, "an option has no tag")
            }
            Instr::GetPart { dst, record, tag, field } => {
                self.field(record, tag, field, dst, false)
            }
            Instr::GetField { dst: value, record, field }
            | Instr::ReplaceField { record, value, field } => {
                self.field(record, 0, field, value, true)
            }
            Instr::SetField { record, value, field } => {
                self.uncounted(value).and(self.field(record, 0, field, value, true))
            }
            Instr::NewClosure { dst, function, ref captures } => {
                let (signature, wanted) = closure_of(self.module, function)?;
                same(self.ty(dst), signature).and(self.all_are(captures, wanted.iter().copied()))
            }
            Instr::GetCapture { dst, closure, function, index } => {
                let (signature, captures) = closure_of(self.module, function)?;
                same(self.ty(closure), signature)?;
                same(self.ty(dst), *captures.get(index as usize).ok_or("no such capture")?)
            }
            Instr::Payload { dst, option }
            | Instr::PayloadInt { dst, option }
            | Instr::PayloadFloat { dst, option }
            | Instr::PayloadBool { dst, option } => {
                require(self.ty(option).is_bare_option(), "not a bare option")?;
                same(self.ty(option), Type::option(self.ty(dst)))
            }
            Instr::BoxInt { dst, .. } => self.boxes(dst, Type::INT),
            Instr::BoxFloat { dst, .. } => self.boxes(dst, Type::FLOAT),
            Instr::BoxBool { dst, .. } => self.boxes(dst, Type::BOOL),
            Instr::BoxDate { dst, .. } => self.boxes(dst, Type::DATE),
            Instr::HoldError { dst }
            | Instr::Pack { dst, .. }
            | Instr::DynAdd { dst, .. }
            | Instr::DynSub { dst, .. }
            | Instr::DynMul { dst, .. }
            | Instr::DynDiv { dst, .. }
            | Instr::DynMod { dst, .. } => same(self.ty(dst), Type::DYNAMIC),
            Instr::Guard { .. } => Err("only the loader adds guards".to_owned()),
            _ => Ok(()),
        }
    }

    fn all_are(self, regs: &[Reg], types: impl Iterator<Item = Type>) -> Check {
        require(regs.iter().map(|&reg| self.ty(reg)).eq(types), "the wrong fields")
    }

    fn field(self, record: Reg, tag: u32, field: u32, value: Reg, mutable: bool) -> Check {
        require(self.ty(record).is_mutable_record() == mutable, "wrong opcode for this record")?;
        let field = fields(self.ty(record), tag)?.get(field as usize).ok_or("no such field")?;
        same(self.ty(value), field.ty)
    }

    fn boxes(self, dst: Reg, scalar: Type) -> Check {
        require((self.ty(dst), scalar) != (Type::JSON, Type::DATE), "a date is not JSON")?;
        self.ty(dst).element().map_or(Ok(()), |payload| same(payload, scalar))
    }

    /// The further parts of a tuple result wait in the machine, so nothing that could disturb them
    /// may run between their being set and their being taken.
    pub(super) fn check_tuple_results(self) -> Result<(), (u32, String)> {
        (0..self.flow.block_count())
            .try_for_each(|block| self.check_parts_set(self.flow.block(block)))?;
        let mut due: Vec<(u32, Type)> = Vec::new();
        for step in self.flow.steps() {
            let taken = match step.instr {
                Instr::TakeResult { dst, index } => Some((index, self.ty(dst))),
                _ => None,
            };
            let joined = taken.is_some() && self.flow.is_jumped_to(step.pc);
            require(taken == due.pop() && !joined, "a tuple result must be taken whole, at once")
                .map_err(|problem| (step.pc, problem))?;
            if let Some(result) = self.result_of_call(&step.instr) {
                due = further_parts(result);
                due.reverse();
            }
        }
        Ok(())
    }

    fn check_parts_set(self, steps: &[Step]) -> Result<(), (u32, String)> {
        let mut set = Vec::new();
        for step in steps {
            let fits = match step.instr {
                Instr::SetResult { src, index } => {
                    set.push((index, self.ty(src)));
                    step.next <= steps[steps.len() - 1].pc
                }
                Instr::Return { .. } if self.function.kind != FunctionKind::Fiber => {
                    set == further_parts(self.function.result)
                }
                Instr::Release { .. }
                | Instr::Retain { .. }
                | Instr::Move { .. }
                | Instr::LoadInt { .. }
                | Instr::LoadConst { .. }
                    if step.next <= steps[steps.len() - 1].pc =>
                {
                    true
                }
                _ => set.is_empty(),
            };
            require(fits, "a tuple result must be set whole, just before the return")
                .map_err(|problem| (step.pc, problem))?;
        }
        Ok(())
    }

    fn result_of_call(self, instr: &Instr) -> Option<Type> {
        match *instr {
            Instr::Call { function, .. } => Some(self.module.functions[function.index()].result),
            Instr::CallValue { callee, .. } => match self.ty(callee).kind() {
                TypeKind::Function(_, result) => Some(*result),
                _ => None,
            },
            _ => None,
        }
    }
}

/// The index and type of each part of a flattened result but the first.
fn further_parts(result: Type) -> Vec<(u32, Type)> {
    (0..).zip(result.flattened()).skip(1).collect()
}
