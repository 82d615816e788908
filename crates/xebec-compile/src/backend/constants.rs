//! The module's constant pool, and the instructions that bring constants into registers.

use foldhash::HashMap;
use xebec_bytecode::{ConstId, Constant, Instr, Reg};

use crate::flow::Flow;
use crate::ir::{BlockId, Body, Op};

/// How many constants one nest of loops keeps in registers.
const MAX_PER_NEST: usize = 48;

pub struct Pool {
    first: usize,
    constants: Vec<Constant>,
    ids: HashMap<Constant, ConstId>,
}

impl Pool {
    pub fn starting_at(first: usize) -> Pool {
        Pool { first, constants: Vec::new(), ids: HashMap::default() }
    }

    pub fn add(&mut self, constant: &Constant) -> ConstId {
        *self.ids.entry(constant.clone()).or_insert_with(|| {
            self.constants.push(constant.clone());
            ConstId((self.first + self.constants.len() - 1) as u32)
        })
    }

    /// The instruction that puts `constant` in `dst`.
    pub fn load(&mut self, dst: Reg, constant: &Constant) -> Instr {
        match *constant {
            Constant::Int(int) if i16::try_from(int).is_ok() => {
                Instr::LoadInt { dst, value: int as i32 }
            }
            _ => Instr::LoadConst { dst, constant: self.add(constant) },
        }
    }

    pub fn into_vec(self) -> Vec<Constant> {
        self.constants
    }
}

/// Loads each constant operand: before the outermost loop around its use, or else just before that
/// use. The arguments of edges stay, to be loaded straight into their parameters.
pub fn load_constants(body: &mut Body, flow: &Flow, pool: &mut Pool) {
    let mut loader = Loader { body, pool, kept: HashMap::default() };
    let mut start = 0;
    for nest in flow.loops.iter().filter(|l| l.parent.is_none()) {
        (start..nest.blocks.start).for_each(|id| loader.block(id, None));
        // The innermost loops have first claim on the registers.
        let mut blocks: Vec<BlockId> = nest.blocks.clone().collect();
        blocks.sort_by_key(|&id| std::cmp::Reverse(flow.depth(id)));
        blocks.into_iter().for_each(|id| loader.block(id, Some(nest.preheader)));
        loader.kept.clear();
        start = nest.blocks.end;
    }
    (start..flow.preds.len()).for_each(|id| loader.block(id, None));
}

struct Loader<'a> {
    body: &'a mut Body,
    pool: &'a mut Pool,
    /// The constants loaded before the current nest of loops.
    kept: HashMap<Reg, Reg>,
}

impl Loader<'_> {
    fn block(&mut self, id: BlockId, preheader: Option<BlockId>) {
        for mut op in self.body.blocks[id].take_ops() {
            op.map_inputs(|value| self.loaded(value, id, preheader));
            if let Instr::New { dst, ty, .. } | Instr::NewRecord { dst, ty, .. } = &mut op.instr {
                *ty = self.pool.add(&Constant::Type(self.body.ty(*dst)));
            }
            self.body.blocks[id].ops.push(op);
        }
        let mut exit = std::mem::take(&mut self.body.blocks[id].exit);
        exit.map_operands(|value| self.loaded(value, id, preheader));
        self.body.blocks[id].exit = exit;
    }

    fn loaded(&mut self, value: Reg, block: BlockId, preheader: Option<BlockId>) -> Reg {
        let Some(constant) = self.body.constant(value).cloned() else { return value };
        if let Some(&kept) = self.kept.get(&value) {
            return kept;
        }
        let dst = self.body.add_value(self.body.ty(value));
        let early = preheader.filter(|_| self.kept.len() < MAX_PER_NEST);
        if early.is_some() {
            self.kept.insert(value, dst);
        }
        let load = Op::unplaced(self.pool.load(dst, &constant));
        self.body.blocks[early.unwrap_or(block)].ops.push(load);
        dst
    }
}
