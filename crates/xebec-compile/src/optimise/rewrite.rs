//! Identities: what one instruction can become, given what defines its operands.

use xebec_bytecode::{Constant, Instr, Reg, Type};

use super::{cells, characters, fold, known};
use crate::context::Context;
use crate::ir::{self, BlockId, Body};

pub enum Rewrite {
    /// The result is this value, and the instruction can go.
    Value(Reg),
    /// A simpler instruction gives the same result.
    Instr(Instr),
    /// The second instruction gives the same result, from a new value that the first defines.
    Pair(Instr, Instr),
}

/// Where the instructions seen so far lie, by their results.
#[derive(Default)]
pub struct Definitions(Vec<Option<(u32, u32)>>);

impl Definitions {
    pub fn of(body: &Body) -> Definitions {
        let mut defs = Definitions::default();
        for (id, block) in body.blocks.iter().enumerate() {
            for (position, op) in block.ops.iter().enumerate() {
                op.result().into_iter().for_each(|result| defs.insert(result, id, position));
            }
        }
        defs
    }

    pub fn insert(&mut self, value: Reg, block: BlockId, position: usize) {
        if self.0.len() <= value.index() {
            self.0.resize(value.index() + 1, None);
        }
        self.0[value.index()] = Some((block as u32, position as u32));
    }

    pub fn get<'b>(&self, value: Reg, body: &'b Body) -> Option<&'b Instr> {
        let (block, position) = (*self.0.get(value.index())?)?;
        Some(&body.blocks[block as usize].ops[position as usize].instr)
    }
}

/// One step towards the simplest form of `instr`. Repeating it comes to an end.
pub fn rewrite(
    instr: &Instr,
    body: &mut Body,
    defs: &Definitions,
    cx: &Context,
) -> Option<Rewrite> {
    commute(instr, body)
        .or_else(|| int_identity(instr, body, defs))
        .or_else(|| other_identity(instr, body, defs))
        .or_else(|| known::projection(instr, body, defs).map(Rewrite::Value))
        .or_else(|| option_tag(instr, body, defs))
        .or_else(|| conversion(instr, body, defs))
        .or_else(|| constant_parts(instr, body))
        .or_else(|| mask_test(instr, body, defs))
        .or_else(|| extreme(instr, body, defs))
        .or_else(|| characters::rewrite(instr, body, defs))
        .or_else(|| cells::rewrite(instr, body, defs, cx))
}

/// Puts a constant operand second, and otherwise the older value first.
fn commute(instr: &Instr, body: &Body) -> Option<Rewrite> {
    let rank = |value: Reg| (body.constant(value).is_some(), value);
    Some(Rewrite::Instr(match *instr {
        Instr::AddInt { dst, a, b } if rank(b) < rank(a) => Instr::AddInt { dst, a: b, b: a },
        Instr::MulInt { dst, a, b } if rank(b) < rank(a) => Instr::MulInt { dst, a: b, b: a },
        Instr::EqInt { dst, a, b } if rank(b) < rank(a) => Instr::EqInt { dst, a: b, b: a },
        _ => return None,
    }))
}

fn int_identity(instr: &Instr, body: &mut Body, defs: &Definitions) -> Option<Rewrite> {
    use Rewrite::{Instr as Simpler, Value};
    let immediate = |divisor: i64| i32::try_from(divisor).ok().filter(|&divisor| divisor > 0);
    Some(match *instr {
        Instr::AddInt { a, b, .. } => match (body.int(b)?, defs.get(a, body)) {
            (0, _) => Value(a),
            (added, Some(&Instr::AddInt { a, b, .. })) if body.int(b)? == added.wrapping_neg() => {
                Value(a)
            }
            _ => return None,
        },
        Instr::SubInt { dst, a, b } => {
            let negated = body.int(b)?.wrapping_neg();
            Simpler(Instr::AddInt { dst, a, b: body.add_int(negated) })
        }
        Instr::MulInt { dst, a, b } => match body.int(b)? {
            0 => Value(b),
            1 => Value(a),
            -1 => Simpler(Instr::NegInt { dst, a }),
            _ => return None,
        },
        Instr::DivInt { dst, a, b } => match body.int(b)? {
            1 => Value(a),
            -1 => Simpler(Instr::NegInt { dst, a }),
            divisor if let Some(shift) = exponent(divisor) => {
                Simpler(Instr::DivPow2 { dst, a, shift })
            }
            divisor => Simpler(Instr::DivIntImm { dst, a, value: immediate(divisor)? }),
        },
        Instr::ModInt { dst, a, b } => match body.int(b)?.checked_abs()? {
            1 => Value(body.add_int(0)),
            divisor if let Some(shift) = exponent(divisor) => {
                Simpler(Instr::ModPow2 { dst, a, shift })
            }
            divisor => Simpler(Instr::ModIntImm { dst, a, value: immediate(divisor)? }),
        },
        Instr::PowInt { dst, a, b } => match body.int(b)? {
            0 => Value(body.add_int(1)),
            1 => Value(a),
            2 => Simpler(Instr::MulInt { dst, a, b: a }),
            _ => return None,
        },
        _ => return None,
    })
}

/// The power of two that `number` is, if it is one above 1.
pub fn exponent(number: i64) -> Option<u32> {
    (number > 1 && number.count_ones() == 1).then(|| number.trailing_zeros())
}

/// Whether a remainder is zero doesn't depend on its sign.
fn mask_test(instr: &Instr, body: &mut Body, defs: &Definitions) -> Option<Rewrite> {
    let Instr::EqInt { dst, a, b: zero } = *instr else { return None };
    let Instr::ModPow2 { a, shift, .. } = *defs.get(a, body)? else { return None };
    body.int(zero).filter(|&compared| compared == 0)?;
    let (low, b) = (body.add_value(Type::INT), body.add_int((1 << shift) - 1));
    Some(Rewrite::Pair(Instr::BitAnd { dst: low, a, b }, Instr::EqInt { dst, a: low, b: zero }))
}

/// A choice between the two values that were compared. For floats only a strict test will do,
/// since 0.0 and -0.0 are equal but not the same.
fn extreme(instr: &Instr, body: &Body, defs: &Definitions) -> Option<Rewrite> {
    let Instr::Select { dst, cond, a, b } = *instr else { return None };
    let is_int = body.ty(dst) == Type::INT;
    Some(Rewrite::Instr(match *defs.get(cond, body)? {
        Instr::LtInt { a: low, b: high, .. } | Instr::LeInt { a: low, b: high, .. } if is_int => {
            match (low, high) {
                compared if compared == (a, b) => Instr::MinInt { dst, a, b },
                compared if compared == (b, a) => Instr::MaxInt { dst, a, b },
                _ => return None,
            }
        }
        Instr::LtFloat { a: low, b: high, .. } => match (low, high) {
            compared if compared == (a, b) => Instr::MinFloat { dst, a, b },
            compared if compared == (b, a) => Instr::MaxFloat { dst, a, b },
            _ => return None,
        },
        _ => return None,
    }))
}

/// Few identities hold for floats: `x + 0.0` changes -0.0, and `x * 0.0` may be NaN.
fn other_identity(instr: &Instr, body: &Body, defs: &Definitions) -> Option<Rewrite> {
    use Rewrite::{Instr as Simpler, Value};
    Some(match *instr {
        Instr::MulFloat { a, b, .. } if body.float(b) == Some(1.0) => Value(a),
        Instr::MulFloat { a, b, .. } if body.float(a) == Some(1.0) => Value(b),
        Instr::DivFloat { dst, a, b } if body.float(b)? != 0.0 => {
            Simpler(Instr::DivFloatUnchecked { dst, a, b })
        }
        Instr::EqInt { dst, a, b } if body.ty(a) == Type::BOOL => match body.int(b)? {
            0 => Simpler(Instr::Not { dst, a }),
            _ => Value(a),
        },
        Instr::Not { dst, a } => match *defs.get(a, body)? {
            Instr::Not { a, .. } => Value(a),
            Instr::LtInt { a, b, .. } => Simpler(Instr::LeInt { dst, a: b, b: a }),
            Instr::LeInt { a, b, .. } => Simpler(Instr::LtInt { dst, a: b, b: a }),
            _ => return None,
        },
        Instr::Select { a, b, .. } if a == b => Value(a),
        Instr::Select { cond, a, b, .. } => Value(if body.int(cond)? != 0 { a } else { b }),
        _ => return None,
    })
}

/// An option's tag is a bool as an int, so to compare it is to test that bool.
fn option_tag(instr: &Instr, body: &mut Body, defs: &Definitions) -> Option<Rewrite> {
    let Instr::EqInt { dst, a, b } = *instr else { return None };
    let Instr::Cast { src, .. } = *defs.get(a, body)? else { return None };
    let tag = body.int(b).filter(|tag| body.ty(src) == Type::BOOL && matches!(tag, 0 | 1))?;
    let b = body.add_constant(Type::BOOL, Constant::Int(tag));
    Some(Rewrite::Instr(Instr::EqInt { dst, a: src, b }))
}

/// Undoes a cast or a box that is cast back or unboxed.
fn conversion(instr: &Instr, body: &Body, defs: &Definitions) -> Option<Rewrite> {
    use Rewrite::{Instr as Simpler, Value};
    let (Instr::Cast { dst, src }
    | Instr::DynToInt { dst, src, .. }
    | Instr::DynToFloat { dst, src, .. }
    | Instr::DynToBool { dst, src, .. }
    | Instr::DynToDate { dst, src, .. }) = *instr
    else {
        return None;
    };
    let ty = body.ty(dst);
    Some(match (instr, defs.get(src, body)?) {
        (Instr::Cast { .. }, &Instr::Cast { src, .. }) if body.ty(src) == ty => Value(src),
        (Instr::Cast { .. }, &Instr::Cast { src, .. }) if ty == Type::DYNAMIC => {
            Simpler(Instr::Cast { dst, src })
        }
        (Instr::DynToInt { .. }, &Instr::BoxInt { src, .. })
        | (Instr::DynToFloat { .. }, &Instr::BoxFloat { src, .. })
        | (Instr::DynToBool { .. }, &Instr::BoxBool { src, .. })
        | (Instr::DynToDate { .. }, &Instr::BoxDate { src, .. })
            if body.ty(src) == ty =>
        {
            Value(src)
        }
        (Instr::DynToFloat { .. }, &Instr::BoxInt { src, .. }) => {
            Simpler(Instr::IntToFloat { dst, a: src })
        }
        _ => return None,
    })
}

/// Drops the empty parts of a `Concat`, and joins constants that are neighbours.
fn constant_parts(instr: &Instr, body: &mut Body) -> Option<Rewrite> {
    let Instr::Concat { dst, parts, .. } = instr else { return None };
    let mut kept: Vec<Reg> = Vec::with_capacity(parts.len());
    for &part in parts.iter() {
        if body.text(part) == Some(b"") {
            continue;
        }
        match kept.last_mut().and_then(|last| Some((fold::joined(&[*last, part], body)?, last))) {
            Some((text, last)) => *last = body.add_text(&text),
            None => kept.push(part),
        }
    }
    match kept[..] {
        [only] if body.ty(only) == Type::STR => Some(Rewrite::Value(only)),
        _ => (kept.len() < parts.len()).then(|| Rewrite::Instr(ir::concat(body, *dst, kept))),
    }
}
