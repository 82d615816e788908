//! Strings of one code point, worked on as the ints that are their keys.

use xebec_bytecode::{Constant, Instr, Reg, Type, char_key};

use super::rewrite::{Definitions, Rewrite};
use crate::flow::{Flow, Groups};
use crate::ir::{Body, Op};

/// How many additions of constants are looked through.
const MAX_OFFSETS: usize = 4;

pub fn rewrite(instr: &Instr, body: &mut Body, defs: &Definitions) -> Option<Rewrite> {
    Some(match *instr {
        Instr::StrSlice { dst, text, from, to } if is_next(from, to, body, defs) => {
            let key = body.add_value(Type::INT);
            Rewrite::Pair(
                Instr::CharKey { dst: key, text, index: from },
                Instr::CharToStr { dst, key },
            )
        }
        Instr::StrLen { text, .. } => {
            computed_key(text, body, defs)?;
            Rewrite::Value(body.add_int(1))
        }
        Instr::StrEq { dst, a, b } => match keys(a, b, body, defs) {
            Some((a, b)) => Rewrite::Instr(Instr::EqInt { dst, a, b }),
            None if differ_in_length(a, b, body, defs) || differ_in_length(b, a, body, defs) => {
                Rewrite::Value(body.add_constant(Type::BOOL, Constant::Int(0)))
            }
            None => return None,
        },
        Instr::LtInt { dst, a, b } => {
            let (a, b) = ordered_keys(a, b, body, defs)?;
            Rewrite::Instr(Instr::LtInt { dst, a, b })
        }
        Instr::LeInt { dst, a, b } => {
            let (a, b) = ordered_keys(a, b, body, defs)?;
            Rewrite::Instr(Instr::LeInt { dst, a, b })
        }
        _ => return None,
    })
}

/// Whether `to` is `from + 1`.
fn is_next(from: Reg, to: Reg, body: &Body, defs: &Definitions) -> bool {
    let ((from, start), (to, end)) = (offset(from, body, defs), offset(to, body, defs));
    from == to && end == start.wrapping_add(1)
}

/// `value` as a constant added to another value, or to nothing.
fn offset(mut value: Reg, body: &Body, defs: &Definitions) -> (Option<Reg>, i64) {
    let mut added: i64 = 0;
    for _ in 0..MAX_OFFSETS {
        let Some(&Instr::AddInt { a, b, .. }) = defs.get(value, body) else { break };
        let Some(constant) = body.int(b) else { break };
        (value, added) = (a, added.wrapping_add(constant));
    }
    body.int(value).map_or((Some(value), added), |constant| (None, added.wrapping_add(constant)))
}

fn computed_key(text: Reg, body: &Body, defs: &Definitions) -> Option<Reg> {
    match *defs.get(text, body)? {
        Instr::CharToStr { key, .. } => Some(key),
        _ => None,
    }
}

/// Whether a well-formed constant has exactly one code point.
fn is_single(text: Reg, body: &Body) -> Option<bool> {
    let bytes = body.text(text)?;
    if bytes.len() > char::MAX_LEN_UTF8 {
        return Some(false);
    }
    Some(str::from_utf8(bytes).ok()?.chars().count() == 1)
}

fn key(text: Reg, body: &mut Body, defs: &Definitions) -> Option<Reg> {
    if is_single(text, body) == Some(true) {
        let key = char_key(body.text(text)?);
        return Some(body.add_int(key.into()));
    }
    computed_key(text, body, defs)
}

fn keys(a: Reg, b: Reg, body: &mut Body, defs: &Definitions) -> Option<(Reg, Reg)> {
    computed_key(a, body, defs).or_else(|| computed_key(b, body, defs))?;
    Some((key(a, body, defs)?, key(b, body, defs)?))
}

fn differ_in_length(character: Reg, constant: Reg, body: &Body, defs: &Definitions) -> bool {
    computed_key(character, body, defs).is_some() && is_single(constant, body) == Some(false)
}

/// Where one of `a` and `b` is a `StrCompare` and the other is 0, two keys that compare as they do.
fn ordered_keys(a: Reg, b: Reg, body: &mut Body, defs: &Definitions) -> Option<(Reg, Reg)> {
    match (defs.get(a, body), defs.get(b, body)) {
        (Some(&Instr::StrCompare { a: x, b: y, .. }), _) if body.int(b) == Some(0) => {
            keys(x, y, body, defs)
        }
        (_, Some(&Instr::StrCompare { a: x, b: y, .. })) if body.int(a) == Some(0) => {
            keys(y, x, body, defs)
        }
        _ => None,
    }
}

/// Passes keys to the block parameters that only get characters. Says whether there were any.
pub fn pass_keys(body: &mut Body, _: &Flow) -> bool {
    if !body.ops().any(|op| matches!(op.instr, Instr::CharToStr { .. })) {
        return false;
    }
    let defs = Definitions::of(body);
    let mut passed: Vec<Option<Reg>> = vec![None; body.values.len()];
    let chosen = character_params(body, &defs);
    chosen.iter().for_each(|param| passed[param.index()] = Some(body.add_value(Type::INT)));
    for id in 0..body.blocks.len() {
        let mut exit = std::mem::take(&mut body.blocks[id].exit);
        for edge in exit.edges_mut() {
            for (position, arg) in edge.args.iter_mut().enumerate() {
                if passed[body.blocks[edge.to].params[position].index()].is_some() {
                    let known = passed[arg.index()].or_else(|| key(*arg, body, &defs));
                    *arg = known.expect("only characters reach the parameter");
                }
            }
        }
        body.blocks[id].exit = exit;
    }
    for block in &mut body.blocks {
        let strings = block.params.iter_mut().filter_map(|param| {
            let key = passed[param.index()]?;
            Some(Op::unplaced(Instr::CharToStr { dst: std::mem::replace(param, key), key }))
        });
        block.ops.splice(..0, strings);
    }
    !chosen.is_empty()
}

/// The parameters that get characters alone, some of them computed. Those that pass values to one
/// another stand or fall together.
fn character_params(body: &Body, defs: &Definitions) -> Vec<Reg> {
    let params = body.blocks[1..].iter().flat_map(|block| &block.params).copied();
    let mut params: Vec<Reg> = params.filter(|&param| body.ty(param) == Type::STR).collect();
    let mut is_param = vec![false; body.values.len()];
    params.iter().for_each(|param| is_param[param.index()] = true);

    let mut groups = Groups::new(body.values.len());
    let mut sources = Vec::new();
    for edge in body.blocks.iter().flat_map(|block| block.exit.edges()) {
        for (&arg, &param) in edge.args.iter().zip(&body.blocks[edge.to].params) {
            if is_param[arg.index()] {
                let (from, to) = (groups.find(arg.index()), groups.find(param.index()));
                groups.attach(from, to);
            } else if is_param[param.index()] {
                sources.push((arg, param));
            }
        }
    }
    let (mut computed, mut other) = (vec![false; is_param.len()], vec![false; is_param.len()]);
    for (arg, param) in sources {
        let group = groups.find(param.index());
        match computed_key(arg, body, defs) {
            Some(_) => computed[group] = true,
            None => other[group] |= is_single(arg, body) != Some(true),
        }
    }
    params.retain(|param| {
        let group = groups.find(param.index());
        computed[group] && !other[group]
    });
    params
}
