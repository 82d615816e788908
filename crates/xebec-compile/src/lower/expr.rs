//! Expressions that compute a value without branching.

use xebec_bytecode::operand::Regs;
use xebec_bytecode::{ConstId, Constant, Helper, Instr, Reg, Repr, Type, TypeKind};
use xebec_check::tree::{Comparison, Conversion, Expr, ExprKind, Operation, Operator, Variable};

use super::Lowerer;
use super::regions::Way;
use crate::ir::{self, MAX_PARTS};

/// The most elements that one `New` takes. Each needs a register until then.
const MAX_NEW_ITEMS: usize = 16;

impl Lowerer<'_> {
    pub(super) fn expr(&mut self, expr: &Expr) -> Reg {
        let outer = std::mem::replace(&mut self.span, expr.span);
        let value = self.dispatch(expr);
        // A block that ends in a jump has a type but no value.
        let value = self.or_default(value, expr.ty);
        self.span = outer;
        value
    }

    pub(super) fn exprs(&mut self, exprs: &[Expr]) -> Vec<Reg> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    fn dispatch(&mut self, expr: &Expr) -> Reg {
        let ty = expr.ty;
        match &expr.kind {
            ExprKind::Int(value) => self.body.add_constant(ty, Constant::Int(*value)),
            ExprKind::Float(value) => self.float(*value),
            ExprKind::Bool(value) => self.bool(*value),
            ExprKind::Str(text) => self.body.add_text(text),
            ExprKind::Type(named) => self.type_value(*named),
            ExprKind::Default => self.default(ty),
            ExprKind::Elements(elements) => self.elements(ty, elements),
            ExprKind::Entries(entries) => self.entries(ty, entries),
            ExprKind::Get(variable) => self.get(*variable, ty),
            ExprKind::Construct(tag, fields) => {
                let fields = self.exprs(fields);
                self.construct(ty, *tag, fields)
            }
            ExprKind::Tag(of) => {
                let of = self.expr(of);
                self.tag(of)
            }
            ExprKind::Part { of, tag, field } => {
                let of = self.expr(of);
                self.field(of, *tag, *field, ty)
            }
            ExprKind::Closure(function, captured) => self.closure(*function, captured, ty),
            ExprKind::Negate(operand) => self.negate(operand),
            ExprKind::Not(operand) => {
                let operand = self.expr(operand);
                self.not(operand)
            }
            ExprKind::Arithmetic(first, operations) => self.arithmetic(first, operations),
            ExprKind::Compare(comparison, left, right) => {
                let (left, right) = (self.expr(left), self.expr(right));
                self.compare(*comparison, left, right)
            }
            ExprKind::And(_) | ExprKind::Or(_) => self.logical(expr),
            ExprKind::Concat(parts) => self.concat(parts),
            ExprKind::Convert(conversion, operand) => self.convert(*conversion, operand, ty),
            ExprKind::Call(function, args) => self.call(*function, args, ty),
            ExprKind::CallValue(callee, args) => self.call_value(callee, args, ty),
            ExprKind::Catch(operand) => self.catch(operand, ty),
            ExprKind::Deferring { body, deferred } => self.deferring(body, deferred, ty),
            ExprKind::Builtin(builtin, args) => self.builtin(*builtin, args, ty),
            ExprKind::Block(items) => {
                let last = items.iter().fold(None, |_, item| Some(self.expr(item)));
                last.unwrap_or_else(|| self.void())
            }
            ExprKind::If { arms, otherwise } => self.conditional(expr, arms, otherwise.as_deref()),
            statement => {
                self.statement(statement);
                self.void()
            }
        }
    }

    fn statement(&mut self, statement: &ExprKind) {
        match statement {
            ExprKind::Declare(variable, value) => {
                let value = self.expr(value);
                self.declare(*variable, value);
            }
            ExprKind::Reserve(local) => {
                self.reserve(Variable::Local(*local), self.local(*local).ty)
            }
            ExprKind::Assign(variable, value) => {
                let value = self.expr(value);
                self.assign(*variable, value);
            }
            ExprKind::SetField { of, field, value } => {
                let (of, value) = (self.expr(of), self.expr(value));
                self.set_field(of, *field, value);
            }
            ExprKind::Labelled(id, body) => self.labelled(*id, body),
            ExprKind::Loop(repeated) => self.repeat(repeated),
            ExprKind::Break(id) => self.go(Way::Break(*id), &[]),
            ExprKind::Continue(id) => self.go(Way::Continue(*id), &[]),
            ExprKind::Return(value) => {
                let value = value.as_deref().map(|value| self.expr(value));
                self.return_with(value);
            }
            ExprKind::Become(call) => self.tail_call(call),
            ExprKind::Yield(value) => self.suspend(value.as_deref()),
            _ => unreachable!("every other kind of expression has a value"),
        }
    }

    pub(super) fn float(&mut self, value: f64) -> Reg {
        self.body.add_constant(Type::FLOAT, Constant::Float(value.to_bits()))
    }

    pub(super) fn type_value(&mut self, ty: Type) -> Reg {
        self.body.add_constant(Type::META, Constant::Type(ty))
    }

    pub(super) fn default(&mut self, ty: Type) -> Reg {
        match ty.kind() {
            TypeKind::Float => self.float(0.0),
            TypeKind::Str => self.body.add_text(b""),
            TypeKind::Meta => self.type_value(Type::VOID),
            TypeKind::Array(_) | TypeKind::Set(_) | TypeKind::Map(..) => {
                self.create(ty, Vec::new())
            }
            TypeKind::Fiber(_) => self.compute(ty, |dst| Instr::FinishedFiber { dst }),
            TypeKind::Tuple(_) | TypeKind::Result(_) | TypeKind::Nominal(_) => {
                self.default_record(ty)
            }
            _ if ty.repr() == Repr::Ref => self.library_default(ty),
            _ => self.body.add_constant(ty, Constant::Int(0)),
        }
    }

    pub(super) fn library_default(&mut self, ty: Type) -> Reg {
        let named = self.type_value(ty);
        self.call_builtin(self.cx.helper(Helper::Default), &[named], ty)
    }

    /// `value`, or the default of `ty` if that is void.
    pub(super) fn or_default(&mut self, value: Reg, ty: Type) -> Reg {
        if self.body.ty(value) == Type::VOID { self.default(ty) } else { value }
    }

    /// The constant that names the type is filled in when the code is emitted.
    fn create(&mut self, ty: Type, items: Vec<Reg>) -> Reg {
        self.compute(ty, |dst| Instr::New { dst, ty: ConstId(0), items: Regs(items) })
    }

    fn elements(&mut self, ty: Type, elements: &[Expr]) -> Reg {
        let is_array = matches!(ty.kind(), TypeKind::Array(_));
        let at_once = if is_array { elements.len().min(MAX_NEW_ITEMS) } else { 0 };
        let items = self.exprs(&elements[..at_once]);
        let container = self.create(ty, items);
        for element in &elements[at_once..] {
            let key = self.expr(element);
            if is_array {
                self.array_push(container, key);
            } else {
                self.compute(Type::BOOL, |dst| Instr::SetAdd { dst, set: container, key });
            }
        }
        container
    }

    fn entries(&mut self, ty: Type, entries: &[(Expr, Expr)]) -> Reg {
        let map = self.create(ty, Vec::new());
        for (key, value) in entries {
            let (key, value) = (self.expr(key), self.expr(value));
            self.push(Instr::MapInsert { map, key, value });
        }
        map
    }

    fn negate(&mut self, operand: &Expr) -> Reg {
        let a = self.expr(operand);
        self.compute(operand.ty, |dst| match operand.ty {
            ty if ty == Type::FLOAT => Instr::NegFloat { dst, a },
            _ => Instr::NegInt { dst, a },
        })
    }

    pub(super) fn not(&mut self, a: Reg) -> Reg {
        self.compute(Type::BOOL, |dst| Instr::Not { dst, a })
    }

    fn arithmetic(&mut self, first: &Expr, operations: &[Operation]) -> Reg {
        let mut total = self.expr(first);
        for operation in operations {
            let operand = self.expr(&operation.operand);
            self.span = operation.span;
            total = self.operate(operation.operator, total, operand);
        }
        total
    }

    pub(super) fn operate(&mut self, operator: Operator, a: Reg, b: Reg) -> Reg {
        let ty = self.body.ty(a);
        self.compute(ty, |dst| match (operator, ty == Type::FLOAT) {
            (Operator::Add, false) => Instr::AddInt { dst, a, b },
            (Operator::Subtract, false) => Instr::SubInt { dst, a, b },
            (Operator::Multiply, false) => Instr::MulInt { dst, a, b },
            (Operator::Divide, false) => Instr::DivInt { dst, a, b },
            (Operator::Modulo, false) => Instr::ModInt { dst, a, b },
            (Operator::Power, false) => Instr::PowInt { dst, a, b },
            (Operator::Add, true) => Instr::AddFloat { dst, a, b },
            (Operator::Subtract, true) => Instr::SubFloat { dst, a, b },
            (Operator::Multiply, true) => Instr::MulFloat { dst, a, b },
            (Operator::Divide, true) => Instr::DivFloat { dst, a, b },
            (Operator::Modulo, true) => Instr::ModFloat { dst, a, b },
            (Operator::Power, true) => Instr::PowFloat { dst, a, b },
        })
    }

    pub(super) fn compare(&mut self, comparison: Comparison, a: Reg, b: Reg) -> Reg {
        use Comparison::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
        let instr: fn(Reg, Reg, Reg) -> Instr = match (comparison, self.body.ty(a).kind()) {
            (NotEqual, _) => {
                let equal = self.compare(Equal, a, b);
                return self.not(equal);
            }
            (Greater, _) => return self.compare(Less, b, a),
            (GreaterOrEqual, _) => return self.compare(LessOrEqual, b, a),
            (Equal, TypeKind::Str) => |dst, a, b| Instr::StrEq { dst, a, b },
            (_, TypeKind::Str) => {
                let order = self.compute(Type::INT, |dst| Instr::StrCompare { dst, a, b });
                return self.compare_with(comparison, order, 0);
            }
            (Equal, TypeKind::Float) => |dst, a, b| Instr::EqFloat { dst, a, b },
            (Less, TypeKind::Float) => |dst, a, b| Instr::LtFloat { dst, a, b },
            (LessOrEqual, TypeKind::Float) => |dst, a, b| Instr::LeFloat { dst, a, b },
            (Equal, _) => |dst, a, b| Instr::EqInt { dst, a, b },
            (Less, _) => |dst, a, b| Instr::LtInt { dst, a, b },
            (LessOrEqual, _) => |dst, a, b| Instr::LeInt { dst, a, b },
        };
        self.compute(Type::BOOL, |dst| instr(dst, a, b))
    }

    pub(super) fn compare_with(&mut self, comparison: Comparison, a: Reg, constant: i64) -> Reg {
        let b = self.body.add_int(constant);
        self.compare(comparison, a, b)
    }

    /// However long the chain, its first part is first in the last instruction, so that it can be
    /// extended in place.
    fn concat(&mut self, parts: &[Expr]) -> Reg {
        let mut values = Vec::new();
        for part in parts {
            if values.len() == MAX_PARTS {
                let tail = values.split_off(1);
                values.push(self.join(tail));
            }
            values.push(self.expr(part));
        }
        self.join(values)
    }

    pub(super) fn join(&mut self, parts: Vec<Reg>) -> Reg {
        let dst = self.body.add_value(Type::STR);
        self.push_or_fold(ir::concat(&self.body, dst, parts), dst)
    }

    fn convert(&mut self, conversion: Conversion, operand: &Expr, ty: Type) -> Reg {
        let a = self.expr(operand);
        match conversion {
            Conversion::IntToFloat => self.compute(ty, |dst| Instr::IntToFloat { dst, a }),
            Conversion::FloatToInt => self.compute(ty, |dst| Instr::FloatToInt { dst, a }),
            Conversion::Retype => self.retype(a, ty),
            Conversion::Box => {
                let word = self.boxed(a, ty);
                self.retype(word, ty)
            }
            Conversion::Unbox if ty.is_counted() => {
                let named = self.type_value(ty);
                self.call_builtin(self.cx.helper(Helper::Convert), &[a, named], ty)
            }
            Conversion::Unbox => self.unboxed(a, ty),
        }
    }

    pub(super) fn retype(&mut self, src: Reg, ty: Type) -> Reg {
        if self.body.ty(src) == ty { src } else { self.compute(ty, |dst| Instr::Cast { dst, src }) }
    }

    /// A scalar as a `ty`, which is `json`, dynamic or an option; an option as a dynamic value.
    /// Any other value is boxed as it stands.
    pub(super) fn boxed(&mut self, src: Reg, ty: Type) -> Reg {
        match self.body.ty(src).kind() {
            TypeKind::Int => self.compute(ty, |dst| Instr::BoxInt { dst, src }),
            TypeKind::Float => self.compute(ty, |dst| Instr::BoxFloat { dst, src }),
            TypeKind::Bool => self.compute(ty, |dst| Instr::BoxBool { dst, src }),
            TypeKind::Date => self.compute(ty, |dst| Instr::BoxDate { dst, src }),
            TypeKind::Option(_) => self.option_as_record(src),
            _ => src,
        }
    }

    pub(super) fn unboxed(&mut self, src: Reg, ty: Type) -> Reg {
        let slow = self.cx.helper(Helper::Convert);
        self.compute(ty, |dst| match ty.kind() {
            TypeKind::Float => Instr::DynToFloat { dst, src, slow },
            TypeKind::Bool => Instr::DynToBool { dst, src, slow },
            TypeKind::Date => Instr::DynToDate { dst, src, slow },
            _ => Instr::DynToInt { dst, src, slow },
        })
    }
}
