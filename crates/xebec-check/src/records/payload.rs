//! Expands the methods of `option` and `result`.

use xebec_bytecode::{Helper, Type, TypeKind, Variant};

use crate::builtins::Row;
use crate::checker::Checker;
use crate::expr::call::Call;
use crate::tree::Expr;

/// The tag of `Some` for an option, and of `Ok` for a result. The two differ.
pub fn payload_tag(ty: Type) -> Option<u16> {
    match ty.kind() {
        TypeKind::Option(_) => Some(Variant::SOME),
        TypeKind::Result(_) => Some(Variant::OK),
        _ => None,
    }
}

impl<'a> Checker<'a> {
    pub fn payload_method(&mut self, row: Row, receiver: Expr, call: Call<'a>) -> Expr {
        self.refuse_labels(call.args);
        let span = call.span;
        let tag = payload_tag(receiver.ty).expect("an option or a result");
        let mut steps = Vec::new();
        let receiver = Expr { span, ..self.keep(receiver, &mut steps) };
        let (present, payload) = (receiver.clone().has_tag(tag), receiver.clone().part(tag, 0));
        let value = match row.name() {
            "isSome" | "isOk" => present,
            "isNone" | "isErr" => present.inverted(span),
            "unwrapOr" => {
                let fallback = self.expr_as(&call.args[0].value, payload.ty);
                Expr::either(present, payload, self.keep(fallback, &mut steps))
            }
            "unwrap" => {
                let message = match receiver.ty.kind() {
                    TypeKind::Option(_) => Expr::str("`unwrap` of `None`", span),
                    _ => Expr::joined(
                        vec![
                            Expr::str("`unwrap` of an `Err`: ", span),
                            receiver.part(Variant::ERR, 0),
                        ],
                        span,
                    ),
                };
                steps.push(Expr::when(
                    present.inverted(span),
                    self.helper(Helper::UnwrapFailed, vec![message], span),
                ));
                payload
            }
            other => unreachable!("`{other}` has no expansion"),
        };
        value.after(steps)
    }
}
