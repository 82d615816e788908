//! The types of operands: their classes from the opcode table, then how they must relate.

use super::{Check, Subject, require};
use crate::{
    BuiltinId, ConstId, Constant, FuncId, FunctionKind, GlobalId, Helper, Instr, Owner, Reg, Repr,
    Shape, Signature, Type, TypeKind,
};

pub(super) fn same(found: Type, wanted: Type) -> Check {
    if found == wanted { Ok(()) } else { Err(format!("expected `{wanted}`, found `{found}`")) }
}

/// Whether every value of type `from` is, bit for bit, a value of type `to`.
fn widens(from: Type, to: Type) -> bool {
    use TypeKind::*;
    match (from.kind(), to.kind()) {
        _ if from == to => true,
        (Int | Bool, Int | Date) | (Date, Int) | (Str, Json) | (Map(..), OpenMap) => true,
        (_, Dynamic) => from.is_counted() && !matches!(from.kind(), Option(_)),
        (_, Option(payload)) => from == *payload && from.repr() == Repr::Ref,
        (Fiber(_), Fiber(yields)) => *yields == Type::VOID,
        _ => from.is_table() && to.is_table(),
    }
}

impl Subject<'_> {
    pub(super) fn type_of(self, reg: Reg) -> Check<Type> {
        self.function.registers.get(reg.index()).copied().ok_or_else(|| format!("no {reg}"))
    }

    pub(super) fn check_types(self, instr: &Instr) -> Check {
        let mut classes = Ok(());
        instr.registers(|reg, role, class| match self.type_of(reg) {
            Ok(ty) if class.admits(ty, role) => {}
            Ok(ty) => classes = Err(format!("{reg} is `{ty}`, not {class:?}")),
            Err(problem) => classes = Err(problem),
        });
        classes?;
        let is_lent = |reg: Reg| reg.0 < self.function.params && self.ty(reg).is_counted();
        let borrows = self.function.kind == FunctionKind::Function;
        require(!(borrows && instr.written().is_some_and(is_lent)), "it overwrites a parameter")?;
        self.check_values(instr)?;
        self.check_control(instr)?;
        self.check_records(instr)?;
        self.check_containers(instr)
    }

    /// The type of a register known to exist.
    pub(super) fn ty(self, reg: Reg) -> Type {
        self.function.register_type(reg)
    }

    fn check_values(self, instr: &Instr) -> Check {
        match *instr {
            Instr::Move { dst, src } if !self.ty(src).is_counted() => {
                same(self.ty(src), self.ty(dst))
            }
            Instr::Move { dst, src } | Instr::Cast { dst, src } | Instr::Retain { dst, src } => {
                require(widens(self.ty(src), self.ty(dst)), "the types have different values")
            }
            Instr::LoadInt { dst, value } => {
                let fits = match self.ty(dst).kind() {
                    TypeKind::Int | TypeKind::Date | TypeKind::Void => true,
                    TypeKind::Bool => matches!(value, 0 | 1),
                    TypeKind::Json | TypeKind::Dynamic | TypeKind::Option(_) => value == 0,
                    _ => false,
                };
                require(fits, "the value is not of the register's type")
            }
            Instr::LoadConst { dst, constant } => {
                let ty = super::records::constant_type(self.module, self.constant(constant)?)?;
                require(widens(ty, self.ty(dst)), "the constant is not of the register's type")
            }
            Instr::LoadGlobal { dst: reg, global } | Instr::ReplaceGlobal { src: reg, global } => {
                same(self.ty(reg), self.global(global)?)
            }
            Instr::StoreGlobal { src, global } => {
                self.uncounted(src).and(same(self.ty(src), self.global(global)?))
            }
            Instr::Select { dst, a, b, .. } => {
                self.uncounted(dst)?;
                same(self.ty(a), self.ty(dst)).and(same(self.ty(b), self.ty(dst)))
            }
            Instr::DivPow2 { shift, .. } | Instr::ModPow2 { shift, .. } => {
                require((1..=62).contains(&shift), "the shift is out of range")
            }
            Instr::DivIntImm { value, .. } | Instr::ModIntImm { value, .. } => {
                require(value > 0, "the divisor must be positive")
            }
            Instr::Concat { ints, ref parts, .. }
            | Instr::Append { ints, ref parts, .. }
            | Instr::Refill { ints, ref parts, .. } => {
                require(parts.len() <= 16 && ints >> parts.len() == 0, "too many parts")?;
                parts.iter().enumerate().try_for_each(|(at, &part)| {
                    same(self.ty(part), if ints >> at & 1 == 1 { Type::INT } else { Type::STR })
                })
            }
            Instr::DynToInt { slow, .. }
            | Instr::DynToFloat { slow, .. }
            | Instr::DynToBool { slow, .. }
            | Instr::DynToDate { slow, .. } => {
                let converts = self.builtin(slow)?.owner == Owner::Runtime(Helper::Convert);
                require(converts, "the slow path must be the conversion")
            }
            Instr::DynAdd { dst, a, b, slow }
            | Instr::DynSub { dst, a, b, slow }
            | Instr::DynMul { dst, a, b, slow }
            | Instr::DynDiv { dst, a, b, slow }
            | Instr::DynMod { dst, a, b, slow }
            | Instr::DynEq { dst, a, b, slow }
            | Instr::DynLt { dst, a, b, slow }
            | Instr::DynLe { dst, a, b, slow } => self.check_builtin_call(dst, slow, &[a, b]),
            _ => Ok(()),
        }
    }

    fn check_control(self, instr: &Instr) -> Check {
        let result = self.function.result;
        let in_fiber = self.function.kind == FunctionKind::Fiber;
        require(in_fiber || instr.yield_point().is_none(), "only a fiber yields")?;
        match *instr {
            Instr::Call { dst, function, ref args } => same(
                self.ty(dst),
                self.callee(function, FunctionKind::Function, args)?.flattened()[0],
            ),
            Instr::CallValue { dst, callee, ref args } => {
                same(self.ty(dst), self.function_value(callee, args)?.flattened()[0])
            }
            Instr::TailCall { function, ref args } => {
                let counts = args.iter().any(|&arg| self.ty(arg).is_counted());
                let kind = if counts { FunctionKind::Owning } else { FunctionKind::Function };
                require(!in_fiber, "a fiber makes no tail call")
                    .and(same(self.callee(function, kind, args)?, result))
            }
            Instr::TailCallValue { callee, ref args } => {
                require(!self.twinless.contains(&self.ty(callee)), "a callee has no owning twin")?;
                require(!in_fiber, "a fiber makes no tail call")
                    .and(same(self.function_value(callee, args)?, result))
            }
            Instr::Return { src } if !in_fiber => same(self.ty(src), result.flattened()[0]),
            Instr::IsClosing { .. } | Instr::IsDriven { .. } => {
                require(in_fiber, "this is no fiber")
            }
            Instr::Delegate { fiber, .. } => same(self.ty(fiber), Type::fiber(result)),
            Instr::NewFiber { dst, function, ref args } => {
                same(self.ty(dst), Type::fiber(self.callee(function, FunctionKind::Fiber, args)?))
            }
            Instr::CallBuiltin { dst, builtin, ref args } => {
                self.check_builtin_call(dst, builtin, args)
            }
            Instr::Return { src } | Instr::Yield { src, .. } => same(self.ty(src), result),
            Instr::ReturnVoid {} if !in_fiber => same(result, Type::VOID),
            Instr::YieldVoid { .. } => same(result, Type::VOID),
            Instr::Delivered { dst, fiber } => same(self.ty(dst), self.element(fiber)?),
            _ => Ok(()),
        }
    }

    fn check_containers(self, instr: &Instr) -> Check {
        let element = |container, value, reprs: &[Repr]| {
            same(self.ty(value), self.element(container)?)?;
            require(reprs.contains(&self.ty(value).repr()), "wrong opcode for these elements")
        };
        let key = |table, key| same(self.ty(key), self.ty(table).key().unwrap_or(Type::ERROR));
        let is_map = |table| matches!(self.ty(table).kind(), TypeKind::Map(..));
        match *instr {
            Instr::New { dst, ty, ref items } => self.check_new(dst, ty, items),
            Instr::ArrayGet { dst: value, array, .. } | Instr::ArrayPush { array, value } => {
                element(array, value, &[Repr::Int, Repr::Float, Repr::Ref, Repr::Dyn])
            }
            Instr::ArraySet { array, value, .. } => {
                element(array, value, &[Repr::Int, Repr::Float])
            }
            Instr::ArrayGetBool { dst: value, array, .. }
            | Instr::ArraySetBool { array, value, .. }
            | Instr::ArrayPushBool { array, value }
            | Instr::ArrayReplace { array, value, .. }
            | Instr::ArrayPop { dst: value, array } => same(self.ty(value), self.element(array)?),
            Instr::TableCell { dst, table, column, .. } => {
                let column = self.ty(table).columns().and_then(|all| all.get(column as usize));
                same(self.ty(dst), column.ok_or("no such column")?.ty)
            }
            Instr::HashContains { table, key: k, .. } | Instr::HashRemove { table, key: k, .. } => {
                key(table, k)
            }
            Instr::SetAdd { set, key: k, .. } => {
                require(!is_map(set), "not a set").and(key(set, k))
            }
            Instr::MapGet { dst: value, map, key: k } | Instr::MapInsert { map, key: k, value } => {
                require(is_map(map), "not a map")?;
                key(map, k).and(same(self.ty(value), self.element(map)?))
            }
            _ => Ok(()),
        }
    }

    fn check_new(self, dst: Reg, ty: ConstId, items: &[Reg]) -> Check {
        require(*self.constant(ty)? == Constant::Type(self.ty(dst)), "not the register's type")?;
        match self.ty(dst).kind() {
            TypeKind::Array(element) => items.iter().try_for_each(|&r| same(self.ty(r), *element)),
            TypeKind::Map(..) | TypeKind::Set(_) => require(items.is_empty(), "it takes no items"),
            _ => Err("not an array, map or set".to_owned()),
        }
    }

    fn check_builtin_call(self, dst: Reg, builtin: BuiltinId, args: &[Reg]) -> Check {
        let signature = self.builtin(builtin)?;
        let first = args.first().map_or(Type::VOID, |&reg| self.ty(reg));
        let mut shapes = signature.argument_shapes();
        for &arg in args {
            let (shape, ty) = (shapes.next().ok_or("too many arguments")?, self.ty(arg));
            let fits = match shape.resolve(first) {
                _ if shape.is_boxed() => ty.is_counted(),
                wanted => wanted.is_some_and(|wanted| widens(ty, wanted)),
            };
            require(fits, "an argument is of the wrong type")?;
        }
        require(shapes.next().is_none_or(|shape| shape == Shape::Rest), "too few arguments")?;
        let is_generic = signature.argument_shapes().next() == Some(Shape::Receiver);
        require(
            !is_generic || receives(signature.owner, first),
            "the receiver is of the wrong type",
        )?;
        let fits = match signature.result.resolve(first) {
            _ if signature.result.is_boxed() => self.ty(dst).is_counted(),
            result => result.is_some_and(|result| widens(result, self.ty(dst))),
        };
        require(fits, "the result is of the wrong type")
    }

    /// Checks a call's arguments, and gives the callee's result type.
    fn callee(self, id: FuncId, kind: FunctionKind, args: &[Reg]) -> Check<Type> {
        let callee = self.module.functions.get(id.index()).ok_or("no such function")?;
        require(callee.kind == kind, "the wrong kind of function")?;
        require(args.len() == callee.params as usize, "the wrong number of arguments")?;
        args.iter().zip(callee.param_types()).try_for_each(|(&arg, &ty)| same(self.ty(arg), ty))?;
        Ok(callee.result)
    }

    /// Checks the arguments of a function value, and gives its result type.
    fn function_value(self, callee: Reg, args: &[Reg]) -> Check<Type> {
        let TypeKind::Function(params, result) = self.ty(callee).kind() else {
            return Err("not a function".to_owned());
        };
        let params = params.iter().flat_map(|param| param.flattened());
        require(args.iter().map(|&arg| self.ty(arg)).eq(params), "the wrong arguments")?;
        Ok(*result)
    }

    pub(super) fn uncounted(self, reg: Reg) -> Check {
        require(!self.ty(reg).is_counted(), "wrong opcode for a counted type")
    }

    fn element(self, container: Reg) -> Check<Type> {
        Ok(self.ty(container).element().ok_or("not a container")?)
    }

    pub(super) fn constant(&self, id: ConstId) -> Check<&Constant> {
        Ok(self.module.constants.get(id.index()).ok_or("no such constant")?)
    }

    fn global(self, id: GlobalId) -> Check<Type> {
        Ok(self.module.globals.get(id.index()).ok_or("no such global")?.ty)
    }

    fn builtin(self, id: BuiltinId) -> Check<&'static Signature> {
        require(id.0 < self.library.count(), "no such built-in")?;
        Ok(self.library.signature(id))
    }
}

/// Whether a method of a generic owner may be called on a value of type `ty`.
fn receives(owner: Owner, ty: Type) -> bool {
    match owner {
        Owner::Array => matches!(ty.kind(), TypeKind::Array(_)),
        Owner::Set
        | Owner::Runtime(
            Helper::SetUnion
            | Helper::SetIntersection
            | Helper::SetDifference
            | Helper::SetSymmetricDifference,
        ) => matches!(ty.kind(), TypeKind::Set(_)),
        Owner::Map => widens(ty, Type::OPEN_MAP),
        Owner::Table | Owner::Runtime(_) => ty.is_table(),
        Owner::Task => matches!(ty.kind(), TypeKind::Task(_)),
        Owner::Channel => matches!(ty.kind(), TypeKind::Channel(_)),
        Owner::Fiber => matches!(ty.kind(), TypeKind::Fiber(_)),
        _ => false,
    }
}
