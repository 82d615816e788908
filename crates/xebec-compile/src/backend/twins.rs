//! The copies of functions that tail calls go to.
//!
//! A function borrows its arguments from the caller's frame, but a tail call ends that frame. So a
//! callee with counted parameters is compiled a second time, to own them.

use foldhash::HashSet;
use xebec_bytecode::{FuncId, FunctionKind, Instr};

use crate::context::Context;
use crate::ir::Body;

/// Appends the twins that are needed, in the order of their originals, and sends tail calls to
/// them. Gives the twin of each original.
pub fn add_twins(bodies: &mut Vec<Body>, cx: &Context) -> Vec<Option<FuncId>> {
    let mut needed = vec![false; bodies.len()];
    #[allow(clippy::mutable_key_type, reason = "a type is hashed by its address")]
    let mut signatures = HashSet::default();
    for body in bodies.iter() {
        for op in body.ops() {
            match op.instr {
                Instr::TailCall { function, ref args } => {
                    needed[function.index()] |= args.iter().any(|&arg| body.ty(arg).is_counted());
                }
                Instr::TailCallValue { callee, .. } => signatures.extend([body.ty(callee)]),
                _ => {}
            }
        }
    }
    let mut twins = vec![None; bodies.len()];
    for (id, twin) in twins.iter_mut().enumerate() {
        // In a session, a later entry may make a tail call of any function value.
        let is_reached = |ty| match &cx.earlier {
            Some(earlier) => id >= earlier.functions,
            None => signatures.contains(&ty),
        };
        if needed[id] || bodies[id].signature().is_some_and(is_reached) {
            *twin = Some(FuncId(bodies.len() as u32));
            let mut copy = bodies[id].clone();
            (copy.kind, copy.closure) = (FunctionKind::Owning, None);
            bodies.push(copy);
        }
    }
    for op in bodies.iter_mut().flat_map(|body| &mut body.blocks).flat_map(|block| &mut block.ops) {
        if let Instr::TailCall { function, .. } = &mut op.instr {
            *function = twins[function.index()].unwrap_or(*function);
        }
    }
    twins
}
