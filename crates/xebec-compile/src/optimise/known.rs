//! Immutable values whose constructor is in sight: their tags and parts need no reading.

use xebec_bytecode::{Constant, Instr, Reg, Type, TypeKind, Variant};

use super::rewrite::Definitions;
use crate::ir::Body;

/// The tag and the fields of what `instr` makes, if that is an immutable record or a `Some`.
pub fn constructed<'i>(instr: &'i Instr, body: &Body) -> Option<(u32, &'i [Reg])> {
    match instr {
        Instr::NewRecord { dst, tag, fields, .. } if !body.ty(*dst).is_mutable_record() => {
            Some((*tag, fields))
        }
        Instr::Cast { dst, src }
        | Instr::BoxInt { dst, src }
        | Instr::BoxFloat { dst, src }
        | Instr::BoxBool { dst, src }
        | Instr::BoxDate { dst, src }
            if body.ty(*dst).is_bare_option() =>
        {
            Some((Variant::SOME.into(), std::slice::from_ref(src)))
        }
        _ => None,
    }
}

fn variant<'b>(value: Reg, body: &'b Body, defs: &Definitions) -> Option<(u32, &'b [Reg])> {
    match (body.constant(value), body.ty(value).kind()) {
        (Some(Constant::Unit(_, tag)), _) => Some(((*tag).into(), &[])),
        (Some(_), TypeKind::Option(_)) => Some((Variant::NONE.into(), &[])),
        _ => constructed(defs.get(value, body)?, body),
    }
}

/// The value that `instr` reads out of a known one. A read of the wrong variant never runs, and is
/// left as it is.
pub fn projection(instr: &Instr, body: &mut Body, defs: &Definitions) -> Option<Reg> {
    let part = |of, wanted: u32, field: u32| {
        let (tag, fields) = variant(of, body, defs)?;
        (tag == wanted).then(|| fields[field as usize])
    };
    match *instr {
        Instr::RecordTag { record, .. } => {
            let (tag, _) = variant(record, body, defs)?;
            Some(body.add_int(tag.into()))
        }
        Instr::IsNull { src, .. } => {
            let is_none = variant(src, body, defs)?.0 == Variant::NONE.into();
            Some(body.add_constant(Type::BOOL, Constant::Int(is_none.into())))
        }
        Instr::GetPart { record, tag, field, .. } => part(record, tag, field),
        Instr::Payload { option, .. }
        | Instr::PayloadInt { option, .. }
        | Instr::PayloadFloat { option, .. }
        | Instr::PayloadBool { option, .. } => part(option, Variant::SOME.into(), 0),
        Instr::GetCapture { closure, function, index, .. } => match defs.get(closure, body)? {
            Instr::NewClosure { function: made, captures, .. } if *made == function => {
                Some(captures[index as usize])
            }
            _ => None,
        },
        _ => None,
    }
}
