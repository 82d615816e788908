//! Replaces a struct or cell that nothing else can reach by a value for each of its fields.
//!
//! Every block in which the record is live takes its fields as parameters, and later passes drop
//! the needless ones. A record that a handler uses stays, since a handler takes no parameters.

use foldhash::HashMap;
use xebec_bytecode::{Instr, Reg};

use crate::flow::Flow;
use crate::ir::{Aliases, Body};
use crate::liveness::Liveness;

/// Each field takes a register for as long as the record lived.
const MAX_FIELDS: usize = 12;

/// Says whether any record went.
pub fn replace_records(body: &mut Body, flow: &Flow) -> bool {
    let mut private = private_records(body);
    if !private.contains(&true) {
        return false;
    }
    let liveness = Liveness::new(body, flow, |value| private[value.index()].then_some(value));
    for id in (0..body.blocks.len()).filter(|&id| body.blocks[id].is_handler()) {
        liveness.live_in(id).iter().for_each(|record| private[record.index()] = false);
    }
    let live_in = |id| liveness.live_in(id).iter().filter(|record| private[record.index()]);
    let mut aliases = Aliases::default();
    for id in 0..body.blocks.len() {
        let mut contents: HashMap<Reg, Vec<Reg>> = HashMap::default();
        for &record in live_in(id) {
            let fields = body.ty(record).variants()[0].fields.iter();
            let params: Vec<Reg> = fields.map(|field| body.add_value(field.ty)).collect();
            body.blocks[id].params.extend(&params);
            contents.insert(record, params);
        }
        let block = &mut body.blocks[id];
        block.ops.retain_mut(|op| {
            op.map_inputs(|value| aliases.resolve(value));
            simulate(&op.instr, &private, &mut contents, &mut aliases).is_none()
        });
        block.exit.map_inputs(|value| aliases.resolve(value));
        for edge in block.exit.edges_mut() {
            edge.args.extend(live_in(edge.to).flat_map(|record| &contents[record]));
        }
    }
    private.contains(&true)
}

/// Does `instr` on `contents`, if it is about a private record.
fn simulate(
    instr: &Instr,
    private: &[bool],
    contents: &mut HashMap<Reg, Vec<Reg>>,
    aliases: &mut Aliases,
) -> Option<()> {
    match *instr {
        Instr::NewRecord { dst, ref fields, .. } if private[dst.index()] => {
            contents.insert(dst, fields.to_vec());
        }
        Instr::GetField { dst, record, field } => {
            aliases.insert(dst, contents.get(&record)?[field as usize]);
        }
        Instr::SetField { record, value, field } | Instr::ReplaceField { record, value, field } => {
            contents.get_mut(&record)?[field as usize] = value;
        }
        _ => return None,
    }
    Some(())
}

/// For each value, whether it is a small new record of which only fields are read and written.
fn private_records(body: &Body) -> Vec<bool> {
    let mut private = vec![false; body.values.len()];
    for block in &body.blocks {
        for op in &block.ops {
            match op.instr {
                Instr::GetField { .. } | Instr::SetField { .. } => {}
                Instr::ReplaceField { value, .. } => private[value.index()] = false,
                _ => op.inputs().iter().for_each(|input| private[input.index()] = false),
            }
            if let Instr::NewRecord { dst, ref fields, .. } = op.instr {
                private[dst.index()] =
                    body.ty(dst).is_mutable_record() && fields.len() <= MAX_FIELDS;
            }
        }
        block.exit.inputs().for_each(|input| private[input.index()] = false);
    }
    private
}
