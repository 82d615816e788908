//! Checks the casts `i(x)`, `f(x)`, `s(x)` and `b(x)`, and `date(text)`.

use xebec_bytecode::{Helper, Type, TypeKind};
use xebec_syntax::ast::Scalar;
use xebec_syntax::{Code, Diagnostic};

use crate::checker::Checker;
use crate::expr::call::Call;
use crate::tree::{Comparison, Conversion, Expr};
use crate::types::scalar_type;

impl<'a> Checker<'a> {
    pub fn cast(&mut self, target: Scalar, call: Call<'a>) -> Expr {
        use TypeKind::*;
        let [operand] = call.args else {
            return self.wrong_call(call, call.wrong_count(&[1]));
        };
        self.refuse_labels(call.args);
        let (ty, span) = (scalar_type(target), call.span);
        let value = self.value_for(&operand.value, Some(ty).filter(|&ty| ty == Type::STR));
        let by = |helper, value| self.helper(helper, vec![value], span);
        match (target, value.ty.kind()) {
            (_, Error) => Expr::default_of(ty, span),
            _ if value.ty == ty => value,
            (Scalar::Str, _) => self.text(value),
            (Scalar::Int, Float | Date) | (Scalar::Float, Int) => self.convert(value, ty),
            (Scalar::Int, Json) => by(Helper::CastJsonInt, value),
            (Scalar::Int, Str | Dynamic) => by(Helper::CastInt, value),
            (Scalar::Float, Bool) => value.converted(Conversion::IntToFloat, ty),
            (Scalar::Float, Date) => {
                self.convert(value, Type::INT).converted(Conversion::IntToFloat, ty)
            }
            (Scalar::Float, Str | Json | Dynamic) => by(Helper::CastFloat, value),
            (Scalar::Bool, Int | Float) => {
                let zero = self.convert(Expr::int(0, span), value.ty);
                value.compared(Comparison::NotEqual, zero, span)
            }
            (Scalar::Bool, Str | Date | Json | Dynamic) => by(Helper::CastBool, value),
            (_, kind) => {
                let message = format!("can't cast `{}` to `{ty}`", value.ty);
                let error = Diagnostic::error(Code::S103, message).label(span, "no such cast");
                self.fail(match kind {
                    Bool => error.hint("`i(f(…))` gives 0 or 1"),
                    _ => error.hint("the only cast of such a value is `s(…)`"),
                })
            }
        }
    }

    pub fn parse_date(&mut self, call: Call<'a>) -> Expr {
        let helper = match call.args.len() {
            1 => Helper::ParseDate,
            2 => Helper::ParseDateWith,
            _ => return self.wrong_call(call, call.wrong_count(&[1, 2])),
        };
        self.call_row(self.builtins.helper(helper), None, call)
    }
}
