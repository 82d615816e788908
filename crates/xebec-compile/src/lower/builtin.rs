//! Calls of built-ins: instructions for the intrinsics, and boxing around the rest.

use xebec_bytecode::operand::Regs;
use xebec_bytecode::{
    BuiltinId, Constant, Effects, Helper, Instr, Intrinsic, Owner, Reg, Repr, Shape, Type, TypeKind,
};
use xebec_check::tree::{Comparison, Expr, Operator};

use super::Lowerer;

impl Lowerer<'_> {
    pub(super) fn builtin(&mut self, builtin: BuiltinId, args: &[Expr], ty: Type) -> Reg {
        let args = self.exprs(args);
        let signature = self.cx.library.signature(builtin);
        let call = |this: &mut Self| {
            let inline = signature.intrinsic.and_then(|it| this.intrinsic(it, builtin, &args, ty));
            inline.unwrap_or_else(|| this.call_builtin(builtin, &args, ty))
        };
        if signature.owner == Owner::Math && signature.effects.contains(Effects::FAULTS) {
            self.recovering(ty, call)
        } else {
            call(self)
        }
    }

    pub(super) fn call_builtin(&mut self, builtin: BuiltinId, args: &[Reg], ty: Type) -> Reg {
        let signature = self.cx.library.signature(builtin);
        // An open map's keys or values come in an array of their real type, which is then converted.
        let is_open = args.first().is_some_and(|&first| self.body.ty(first) == Type::OPEN_MAP);
        let ty = match signature.result {
            Shape::Array(Shape::Key | Shape::Element) if is_open => Type::DYNAMIC,
            _ => ty,
        };
        let shaped = args.iter().zip(signature.argument_shapes());
        let args = Regs(shaped.map(|(&arg, shape)| self.argument(arg, shape)).collect());
        let call = |dst| Instr::CallBuiltin { dst, builtin, args };
        if signature.result.is_boxed() && !ty.is_counted() {
            let result = self.compute(Type::DYNAMIC, call);
            return if ty == Type::VOID { result } else { self.unboxed(result, ty) };
        }
        if signature.result.is_boxed() && matches!(ty.kind(), TypeKind::Option(_)) {
            let record = self.compute(Type::DYNAMIC, call);
            return self.option_from_record(record, ty);
        }
        let result = self.compute(ty, call);
        if let Owner::Runtime(
            Helper::HaltError
            | Helper::HaltFatal
            | Helper::ZeroStep
            | Helper::UnwrapFailed
            | Helper::AssertFailed,
        ) = signature.owner
        {
            self.diverge();
        }
        result
    }

    fn argument(&mut self, arg: Reg, shape: Shape) -> Reg {
        match (shape, self.body.text(arg)) {
            (Shape::Path, Some(path)) => {
                let path = Constant::Path(path.into());
                self.body.add_constant(Type::DYNAMIC, path)
            }
            (Shape::Json, _) => self.boxed(arg, Type::JSON),
            _ if shape.is_boxed() => self.boxed(arg, Type::DYNAMIC),
            _ => arg,
        }
    }

    /// The instructions for `intrinsic`, unless they don't suit these arguments.
    fn intrinsic(
        &mut self,
        intrinsic: Intrinsic,
        row: BuiltinId,
        args: &[Reg],
        ty: Type,
    ) -> Option<Reg> {
        let receiver = args.first().map_or(Type::VOID, |&receiver| self.body.ty(receiver));
        let special = match receiver.kind() {
            TypeKind::Array(element) => self.array_intrinsic(intrinsic, args, *element, ty),
            TypeKind::Map(key, _) | TypeKind::Set(key) => {
                self.hashed_intrinsic(intrinsic, args, *key, ty)
            }
            TypeKind::Fiber(_) => self.fiber_intrinsic(intrinsic, args[0], ty),
            TypeKind::Table(_) | TypeKind::OpenTable => self.table_intrinsic(intrinsic, args, ty),
            _ => self.scalar_intrinsic(intrinsic, args, ty),
        };
        special.or_else(|| self.dynamic_intrinsic(intrinsic, row, args, ty))
    }

    fn scalar_intrinsic(&mut self, intrinsic: Intrinsic, args: &[Reg], ty: Type) -> Option<Reg> {
        use Intrinsic as I;
        Some(match (intrinsic, args) {
            (I::IntConstant(value), _) => self.body.add_constant(ty, Constant::Int(value)),
            (I::FloatConstant(value), _) => self.float(value),
            (I::AbsInt, &[a]) => self.compute(ty, |dst| Instr::AbsInt { dst, a }),
            (I::MinInt, &[a, b]) => self.compute(ty, |dst| Instr::MinInt { dst, a, b }),
            (I::MaxInt, &[a, b]) => self.compute(ty, |dst| Instr::MaxInt { dst, a, b }),
            (I::BitAnd, &[a, b]) => self.compute(ty, |dst| Instr::BitAnd { dst, a, b }),
            (I::BitOr, &[a, b]) => self.compute(ty, |dst| Instr::BitOr { dst, a, b }),
            (I::BitXor, &[a, b]) => self.compute(ty, |dst| Instr::BitXor { dst, a, b }),
            (I::BitNot, &[a]) => self.compute(ty, |dst| Instr::BitNot { dst, a }),
            (I::ShiftLeft, &[a, b]) => self.compute(ty, |dst| Instr::ShiftLeft { dst, a, b }),
            (I::ShiftRight, &[a, b]) => self.compute(ty, |dst| Instr::ShiftRight { dst, a, b }),
            (I::AbsFloat, &[a]) => self.compute(ty, |dst| Instr::AbsFloat { dst, a }),
            (I::MinFloat, &[a, b]) => self.compute(ty, |dst| Instr::MinFloat { dst, a, b }),
            (I::MaxFloat, &[a, b]) => self.compute(ty, |dst| Instr::MaxFloat { dst, a, b }),
            (I::SqrtFloat, &[a]) => self.compute(ty, |dst| Instr::SqrtFloat { dst, a }),
            (I::FloorToInt | I::CeilToInt, &[a]) => {
                let a = self.compute(Type::FLOAT, |dst| match intrinsic {
                    I::FloorToInt => Instr::FloorFloat { dst, a },
                    _ => Instr::CeilFloat { dst, a },
                });
                self.compute(ty, |dst| Instr::FloatToInt { dst, a })
            }
            (I::StrLen, &[text]) => self.compute(ty, |dst| Instr::StrLen { dst, text }),
            (I::StrSlice, &[text, from, to]) => {
                self.compute(ty, |dst| Instr::StrSlice { dst, text, from, to })
            }
            (I::StrCharAt, &[text, from]) => {
                let one = self.body.add_int(1);
                let to = self.operate(Operator::Add, from, one);
                self.compute(ty, |dst| Instr::StrSlice { dst, text, from, to })
            }
            (I::IntToStr, &[int]) if self.body.ty(int) == Type::INT => self.join(vec![int]),
            _ => return None,
        })
    }

    fn array_intrinsic(
        &mut self,
        intrinsic: Intrinsic,
        args: &[Reg],
        element: Type,
        ty: Type,
    ) -> Option<Reg> {
        use Intrinsic as I;
        Some(match (intrinsic, args) {
            (I::ArrayLen, &[array]) => self.compute(ty, |dst| Instr::ArrayLen { dst, array }),
            (I::ArrayIsEmpty, &[array]) => {
                let length = self.compute(Type::INT, |dst| Instr::ArrayLen { dst, array });
                self.compare_with(Comparison::Equal, length, 0)
            }
            (I::ArrayGet, &[array, index]) => self.array_get(array, index, element),
            (I::ArraySet, &[array, index, value]) if self.body.ty(value) == element => {
                self.push(match element.repr() {
                    Repr::Bool => Instr::ArraySetBool { array, index, value },
                    Repr::Int | Repr::Float => Instr::ArraySet { array, index, value },
                    Repr::Ref | Repr::Dyn => Instr::ArrayReplace { array, index, value },
                });
                self.bool(true)
            }
            (I::ArrayPush, &[array, value]) if self.body.ty(value) == element => {
                self.array_push(array, value);
                self.bool(true)
            }
            (I::ArrayPop, &[array]) => self.compute(element, |dst| Instr::ArrayPop { dst, array }),
            _ => return None,
        })
    }

    pub(super) fn array_get(&mut self, array: Reg, index: Reg, element: Type) -> Reg {
        self.compute(element, |dst| match element.repr() {
            Repr::Bool => Instr::ArrayGetBool { dst, array, index },
            _ => Instr::ArrayGet { dst, array, index },
        })
    }

    pub(super) fn array_push(&mut self, array: Reg, value: Reg) {
        self.push(match self.body.ty(value).repr() {
            Repr::Bool => Instr::ArrayPushBool { array, value },
            _ => Instr::ArrayPush { array, value },
        });
    }

    fn hashed_intrinsic(
        &mut self,
        intrinsic: Intrinsic,
        args: &[Reg],
        keys: Type,
        ty: Type,
    ) -> Option<Reg> {
        use Intrinsic as I;
        if args.get(1).is_some_and(|&key| self.body.ty(key) != keys) {
            return None;
        }
        Some(match (intrinsic, args) {
            (I::HashLen, &[table]) => self.compute(ty, |dst| Instr::HashLen { dst, table }),
            (I::HashIsEmpty, &[table]) => {
                let length = self.compute(Type::INT, |dst| Instr::HashLen { dst, table });
                self.compare_with(Comparison::Equal, length, 0)
            }
            (I::HashContains, &[table, key]) => {
                self.compute(Type::BOOL, |dst| Instr::HashContains { dst, table, key })
            }
            (I::HashRemove, &[table, key]) => {
                self.compute(Type::BOOL, |dst| Instr::HashRemove { dst, table, key })
            }
            (I::MapGet, &[map, key]) => self.compute(ty, |dst| Instr::MapGet { dst, map, key }),
            (I::MapInsert, &[map, key, value])
                if self.body.ty(map).element() == Some(self.body.ty(value)) =>
            {
                self.push(Instr::MapInsert { map, key, value });
                self.bool(true)
            }
            (I::SetAdd, &[set, key]) => {
                self.compute(Type::BOOL, |dst| Instr::SetAdd { dst, set, key })
            }
            _ => return None,
        })
    }

    /// Cells are left to the optimiser, which also finds those that are read through a row.
    fn table_intrinsic(&mut self, intrinsic: Intrinsic, args: &[Reg], ty: Type) -> Option<Reg> {
        Some(match (intrinsic, args) {
            (Intrinsic::TableLen, &[table]) => {
                self.compute(ty, |dst| Instr::TableLen { dst, table })
            }
            (Intrinsic::CheckRow, &[table, row]) => {
                self.push(Instr::CheckRow { table, row });
                self.void()
            }
            _ => return None,
        })
    }

    fn dynamic_intrinsic(
        &mut self,
        intrinsic: Intrinsic,
        slow: BuiltinId,
        args: &[Reg],
        ty: Type,
    ) -> Option<Reg> {
        let instr: fn(Reg, Reg, Reg, BuiltinId) -> Instr = match intrinsic {
            Intrinsic::IsNull => {
                let src = self.dynamic(*args.first()?);
                return Some(self.compute(ty, |dst| Instr::IsNull { dst, src }));
            }
            Intrinsic::Pack => {
                let src = self.boxed(*args.first()?, Type::DYNAMIC);
                return Some(self.compute(ty, |dst| Instr::Pack { dst, src }));
            }
            Intrinsic::DynAdd => |dst, a, b, slow| Instr::DynAdd { dst, a, b, slow },
            Intrinsic::DynSub => |dst, a, b, slow| Instr::DynSub { dst, a, b, slow },
            Intrinsic::DynMul => |dst, a, b, slow| Instr::DynMul { dst, a, b, slow },
            Intrinsic::DynDiv => |dst, a, b, slow| Instr::DynDiv { dst, a, b, slow },
            Intrinsic::DynMod => |dst, a, b, slow| Instr::DynMod { dst, a, b, slow },
            Intrinsic::DynEq => |dst, a, b, slow| Instr::DynEq { dst, a, b, slow },
            Intrinsic::DynLt => |dst, a, b, slow| Instr::DynLt { dst, a, b, slow },
            Intrinsic::DynLe => |dst, a, b, slow| Instr::DynLe { dst, a, b, slow },
            _ => return None,
        };
        let &[a, b] = args else { return None };
        let (a, b) = (self.dynamic(a), self.dynamic(b));
        Some(self.compute(ty, |dst| instr(dst, a, b, slow)))
    }

    /// Any value in a register that the `Dyn` opcodes accept.
    fn dynamic(&mut self, value: Reg) -> Reg {
        match self.body.ty(value).repr() {
            Repr::Ref => self.retype(value, Type::DYNAMIC),
            _ => self.boxed(value, Type::DYNAMIC),
        }
    }
}
