//! Calling a built-in from safe code, with values instead of words.

use xebec_bytecode::{Helper, Owner, Shape, Type};

use crate::{Builtin, Context, Dyn, Raise, raw};

/// An argument of [`Builtin::call`].
#[derive(Clone, Debug)]
pub enum Operand {
    Value(Dyn),
    Type(Type),
}

impl Builtin {
    /// Calls the row's function, the receiver first. A void result is null. `None` if the row has
    /// no function, or the operands don't fit its signature.
    pub fn call(&self, cx: &mut Context, operands: &[Operand]) -> Option<Result<Dyn, Raise>> {
        let (native, owner) = (self.native?, self.signature.owner);
        let mut shapes = self.signature.argument_shapes();
        let words = operands.iter().map(|operand| lend(operand, shapes.next()?, owner));
        let words: Vec<u64> = words.collect::<Option<_>>()?;
        if shapes.next().is_some_and(|missing| missing != Shape::Rest) {
            return None;
        }
        // SAFETY: each word has its parameter's shape, and `operands` keep them alive.
        let outcome = unsafe { native(cx, words.as_ptr(), words.len()) };
        if outcome.failed != 0 {
            return cx.take_raised().map(Err);
        }
        let form = register_type(self.signature.result, owner)?;
        // SAFETY: the result is owned, and has the signature's shape.
        Some(Ok(unsafe { Dyn::take_register(outcome.value, form) }))
    }
}

fn lend(operand: &Operand, shape: Shape, owner: Owner) -> Option<u64> {
    match (operand, shape) {
        (Operand::Type(ty), Shape::Type) => Some(raw::word_of_type(*ty)),
        (Operand::Type(_), _) => None,
        (Operand::Value(value), _) => value.to_register(register_type(shape, owner)?),
    }
}

/// A type whose registers hold the same kind of word as `shape`.
fn register_type(shape: Shape, owner: Owner) -> Option<Type> {
    use Helper::{SetDifference, SetIntersection, SetSymmetricDifference, SetUnion};
    Some(match (shape, owner) {
        _ if shape.is_boxed() => Type::DYNAMIC,
        (Shape::Array(_), _) | (Shape::Receiver, Owner::Array) => Type::array(Type::DYNAMIC),
        (
            Shape::Receiver,
            Owner::Set
            | Owner::Runtime(SetUnion | SetIntersection | SetDifference | SetSymmetricDifference),
        ) => Type::set(Type::INT),
        (Shape::Receiver, Owner::Str) => Type::STR,
        (Shape::Receiver, Owner::Map) => Type::OPEN_MAP,
        (Shape::Receiver, Owner::Table | Owner::Runtime(_)) => Type::OPEN_TABLE,
        (Shape::Receiver, Owner::Fiber) => Type::fiber(Type::VOID),
        (Shape::Receiver, Owner::Record) => Type::cell(Type::VOID),
        (Shape::Receiver, Owner::Task | Owner::Channel) => Type::DATABASE,
        (Shape::Receiver, _) => Type::DYNAMIC,
        _ => shape.resolve(Type::VOID)?,
    })
}
