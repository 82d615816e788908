//! Constant folding, with exactly the results of running the code. What would fault isn't folded.

use xebec_bytecode::{Constant, Instr, Reg, char_key, wrapping_power};

use crate::ir::Body;

/// The longest string that folding makes. Without a bound, a few lines could double one for ever.
pub const MAX_FOLDED_TEXT: usize = 1024;

/// The result of `instr`, if its operands are constants and it succeeds.
pub fn evaluate(instr: &Instr, body: &Body) -> Option<Constant> {
    (int(instr, body).map(Constant::Int))
        .or_else(|| truth(instr, body).map(|holds| Constant::Int(holds.into())))
        .or_else(|| float(instr, body).map(|value| Constant::Float(value.to_bits())))
        .or_else(|| match instr {
            Instr::Concat { parts, .. } => joined(parts, body).map(|t| Constant::Str(t.into())),
            _ => None,
        })
}

fn int(instr: &Instr, body: &Body) -> Option<i64> {
    let int = |value| body.int(value);
    let divisor = |value| int(value).filter(|&divisor| divisor != 0);
    Some(match *instr {
        Instr::Cast { src, .. } if !body.ty(src).is_counted() => int(src)?,
        Instr::AddInt { a, b, .. } => int(a)?.wrapping_add(int(b)?),
        Instr::SubInt { a, b, .. } => int(a)?.wrapping_sub(int(b)?),
        Instr::MulInt { a, b, .. } => int(a)?.wrapping_mul(int(b)?),
        Instr::DivInt { a, b, .. } => int(a)?.wrapping_div(divisor(b)?),
        Instr::ModInt { a, b, .. } => int(a)?.wrapping_rem(divisor(b)?),
        Instr::PowInt { a, b, .. } => wrapping_power(int(a)?, u64::try_from(int(b)?).ok()?),
        Instr::AddIntImm { a, value, .. } => int(a)?.wrapping_add(value.into()),
        Instr::DivIntImm { a, value, .. } => int(a)? / i64::from(value),
        Instr::ModIntImm { a, value, .. } => int(a)? % i64::from(value),
        Instr::DivPow2 { a, shift, .. } => int(a)? / (1 << shift),
        Instr::ModPow2 { a, shift, .. } => int(a)? % (1 << shift),
        Instr::NegInt { a, .. } => int(a)?.wrapping_neg(),
        Instr::AbsInt { a, .. } => int(a)?.wrapping_abs(),
        Instr::MinInt { a, b, .. } => int(a)?.min(int(b)?),
        Instr::MaxInt { a, b, .. } => int(a)?.max(int(b)?),
        Instr::BitAnd { a, b, .. } => int(a)? & int(b)?,
        Instr::BitOr { a, b, .. } => int(a)? | int(b)?,
        Instr::BitXor { a, b, .. } => int(a)? ^ int(b)?,
        Instr::BitNot { a, .. } => !int(a)?,
        Instr::ShiftLeft { a, b, .. } => int(a)? << (int(b)? & 63),
        Instr::ShiftRight { a, b, .. } => int(a)? >> (int(b)? & 63),
        Instr::FloatToInt { a, .. } => body.float(a)? as i64,
        Instr::StrLen { text, .. } => body.text(text).filter(|text| text.is_ascii())?.len() as i64,
        Instr::CharKey { text, index, .. } => {
            let (text, index) = (body.text(text)?, usize::try_from(int(index)?).ok()?);
            let short_ascii = text.len() <= MAX_FOLDED_TEXT && text.is_ascii();
            char_key(&[*text.get(index).filter(|_| short_ascii)?]).into()
        }
        Instr::StrCompare { a, b, .. } => body.text(a)?.cmp(body.text(b)?) as i64,
        _ => return None,
    })
}

fn truth(instr: &Instr, body: &Body) -> Option<bool> {
    Some(match *instr {
        Instr::Not { a, .. } => body.int(a)? == 0,
        Instr::EqInt { a, b, .. } => a == b || body.int(a)? == body.int(b)?,
        Instr::LtInt { a, b, .. } => a != b && body.int(a)? < body.int(b)?,
        Instr::LeInt { a, b, .. } => a == b || body.int(a)? <= body.int(b)?,
        Instr::EqFloat { a, b, .. } => body.float(a)? == body.float(b)?,
        Instr::LtFloat { a, b, .. } => body.float(a)? < body.float(b)?,
        Instr::LeFloat { a, b, .. } => body.float(a)? <= body.float(b)?,
        Instr::StrEq { a, b, .. } => a == b || body.text(a)? == body.text(b)?,
        _ => return None,
    })
}

fn float(instr: &Instr, body: &Body) -> Option<f64> {
    let float = |value| body.float(value);
    let divisor = |value| float(value).filter(|&divisor| divisor != 0.0);
    Some(match *instr {
        Instr::AddFloat { a, b, .. } => float(a)? + float(b)?,
        Instr::SubFloat { a, b, .. } => float(a)? - float(b)?,
        Instr::MulFloat { a, b, .. } => float(a)? * float(b)?,
        Instr::DivFloat { a, b, .. } | Instr::DivFloatUnchecked { a, b, .. } => {
            float(a)? / divisor(b)?
        }
        Instr::ModFloat { a, b, .. } => float(a)? % divisor(b)?,
        Instr::PowFloat { a, b, .. } => float(a)?.powf(float(b)?),
        Instr::NegFloat { a, .. } => -float(a)?,
        Instr::AbsFloat { a, .. } => float(a)?.abs(),
        Instr::MinFloat { a, b, .. } => float(if float(a)? < float(b)? { a } else { b })?,
        Instr::MaxFloat { a, b, .. } => float(if float(a)? > float(b)? { a } else { b })?,
        Instr::SqrtFloat { a, .. } => float(a).filter(|&a| a >= 0.0)?.sqrt(),
        Instr::FloorFloat { a, .. } => float(a)?.floor(),
        Instr::CeilFloat { a, .. } => float(a)?.ceil(),
        Instr::IntToFloat { a, .. } => body.int(a)? as f64,
        _ => return None,
    })
}

/// The text of parts of a `Concat`, if all are constants and it is short.
pub fn joined(parts: &[Reg], body: &Body) -> Option<Vec<u8>> {
    let mut text = Vec::new();
    for &part in parts {
        match body.constant(part)? {
            Constant::Str(more) if text.len() + more.len() <= MAX_FOLDED_TEXT => text.extend(more),
            Constant::Int(int) => text.extend(int.to_string().bytes()),
            _ => return None,
        }
    }
    Some(text)
}
