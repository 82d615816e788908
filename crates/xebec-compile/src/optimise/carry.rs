//! Carries the scalar globals that a loop both reads and writes from turn to turn as values.
//!
//! Every store stays, so memory is right wherever a call, a handler or another thread looks at it.
//! Each block of the loop takes the globals as parameters, and later passes drop the needless ones.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use xebec_bytecode::{GlobalId, Instr, Reg, Type};

use crate::context::Context;
use crate::flow::{Flow, Loop};
use crate::ir::{Aliases, BlockId, Body, Op};
use crate::memory::Place;

/// Each takes a register for the whole nest of loops.
const MAX_CARRIED: usize = 8;

struct Carried {
    global: GlobalId,
    ty: Type,
    /// What the global holds at this point, if that is known.
    value: Option<Reg>,
}

/// Says whether there were any.
pub fn carry_globals(body: &mut Body, flow: &Flow, cx: &Context) -> bool {
    let mut aliases = Aliases::default();
    let mut changed = false;
    for nest in flow.loops.iter().filter(|l| l.parent.is_none()) {
        let mut carried = choose(body, flow, nest, cx);
        if carried.is_empty() {
            continue;
        }
        pass_on(body, nest.preheader, nest, &mut carried);
        for id in nest.blocks.clone() {
            receive(body, id, &mut carried);
            forward(body, id, &mut carried, &mut aliases, cx);
            pass_on(body, id, nest, &mut carried);
        }
        changed = true;
    }
    aliases.apply(body);
    changed
}

/// The globals that the nest stores to, and loads more than its calls may write them.
fn choose(body: &Body, flow: &Flow, nest: &Loop, cx: &Context) -> Vec<Carried> {
    let ops = || {
        nest.blocks.clone().flat_map(|id| {
            let weight = 8_i64.pow(flow.depth(id).min(8));
            body.blocks[id].ops.iter().map(move |op| (&op.instr, weight))
        })
    };
    let mut gains: BTreeMap<u32, (Type, i64)> = BTreeMap::new();
    for (instr, _) in ops() {
        if let Instr::StoreGlobal { src, global } = *instr {
            gains.insert(global.0, (body.ty(src), 0));
        }
    }
    for (instr, weight) in ops() {
        if let Instr::LoadGlobal { global, .. } = *instr {
            gains.entry(global.0).and_modify(|(_, gain)| *gain += weight);
        }
    }
    let mut best: Vec<_> = gains.into_iter().collect();
    best.sort_by_key(|&(_, (_, gain))| Reverse(gain));
    best.truncate(MAX_CARRIED);
    best.retain(|&(global, (_, gain))| {
        let writes = ops().filter(|(instr, _)| clobbers(instr, GlobalId(global), body, cx));
        gain > writes.map(|(_, weight)| weight).sum()
    });
    let carried = |(global, (ty, _))| Carried { global: GlobalId(global), ty, value: None };
    best.into_iter().map(carried).collect()
}

/// Whether `instr` may write `global` out of sight.
fn clobbers(instr: &Instr, global: GlobalId, body: &Body, cx: &Context) -> bool {
    !matches!(instr, Instr::StoreGlobal { .. } | Instr::ReplaceGlobal { .. })
        && cx.written_by(instr, body).contains(Place::global(global))
}

/// A handler takes no parameters, so it starts out knowing nothing.
fn receive(body: &mut Body, id: BlockId, carried: &mut [Carried]) {
    for it in carried {
        it.value = (!body.blocks[id].is_handler()).then(|| body.add_value(it.ty));
        body.blocks[id].params.extend(it.value);
    }
}

/// Drops the loads in block `id` whose results are known.
fn forward(
    body: &mut Body,
    id: BlockId,
    carried: &mut [Carried],
    aliases: &mut Aliases,
    cx: &Context,
) {
    let mut ops = std::mem::take(&mut body.blocks[id].ops);
    ops.retain(|op| {
        for it in &mut *carried {
            match op.instr {
                Instr::LoadGlobal { dst, global } if global == it.global => {
                    if let Some(known) = it.value {
                        aliases.insert(dst, known);
                        return false;
                    }
                    it.value = Some(dst);
                }
                Instr::StoreGlobal { src, global } if global == it.global => {
                    it.value = Some(aliases.resolve(src));
                }
                _ if clobbers(&op.instr, it.global, body, cx) => it.value = None,
                _ => {}
            }
        }
        true
    });
    body.blocks[id].ops = ops;
}

/// Adds the globals to each edge from block `id` into the nest, loading those that aren't known.
fn pass_on(body: &mut Body, id: BlockId, nest: &Loop, carried: &mut [Carried]) {
    for it in carried {
        let value = *it.value.get_or_insert_with(|| {
            let dst = body.add_value(it.ty);
            body.blocks[id].ops.push(Op::unplaced(Instr::LoadGlobal { dst, global: it.global }));
            dst
        });
        let edges = body.blocks[id].exit.edges_mut().iter_mut();
        edges.filter(|edge| nest.blocks.contains(&edge.to)).for_each(|edge| edge.args.push(value));
    }
}
