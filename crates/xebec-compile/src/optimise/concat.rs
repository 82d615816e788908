//! Merges a `Concat` into the one that alone uses it, so that the string between is never made.

use foldhash::HashMap;
use xebec_bytecode::{Instr, Reg};

use crate::ir::{self, Body, MAX_PARTS};

/// Says whether anything merged. Both must lie in one block, so no work moves into a loop.
pub fn flatten(body: &mut Body) -> bool {
    if !body.ops().any(|op| matches!(op.instr, Instr::Concat { .. })) {
        return false;
    }
    let uses = body.use_counts();
    let mut changed = false;
    for id in 0..body.blocks.len() {
        let mut ops = std::mem::take(&mut body.blocks[id].ops);
        let mut used_once: HashMap<Reg, Vec<Reg>> = HashMap::default();
        for op in &mut ops {
            let Instr::Concat { dst, ref parts, .. } = op.instr else { continue };
            let mut flat = Vec::new();
            for (position, part) in parts.iter().enumerate() {
                let room = MAX_PARTS - flat.len() - (parts.len() - position - 1);
                match used_once.remove(part).filter(|inner| inner.len() <= room) {
                    Some(inner) => {
                        flat.extend(inner);
                        changed = true;
                    }
                    None => flat.push(*part),
                }
            }
            if uses[dst.index()] == 1 {
                used_once.insert(dst, flat.clone());
            }
            op.instr = ir::concat(body, dst, flat);
        }
        body.blocks[id].ops = ops;
    }
    changed
}
