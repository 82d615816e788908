//! One forward walk that propagates constants and copies, applies identities, decides branches,
//! and replaces what was computed or loaded before by that earlier value.
//!
//! Blocks are visited in order, so each value is final before any use of it is seen. What the walk
//! makes dead or unreachable is left for other passes to remove.

use foldhash::HashMap;
use xebec_bytecode::{Effects, Instr, Reg, Role, Type};

use super::fold::evaluate;
use super::loads::{KnownLoads, Load};
use super::rewrite::{Definitions, Rewrite, rewrite};
use crate::context::Context;
use crate::flow::{Dominators, Flow};
use crate::ir::{Aliases, BlockId, Body, Exit, Op};
use crate::memory::{self, Places};

/// A value is computed afresh rather than kept alive through more blocks than this.
const MAX_REUSE_DISTANCE: usize = 100;

/// Says whether a branch was decided, which leaves `flow` out of date.
pub fn simplify(body: &mut Body, flow: &Flow, cx: &Context) -> bool {
    let mut pass = Simplifier {
        dominators: Dominators::new(flow),
        loop_writes: memory::loop_writes(body, flow, cx),
        loads_after: vec![None; body.blocks.len()],
        aliases: Aliases::default(),
        definitions: Definitions::default(),
        computed: HashMap::default(),
        outcomes: HashMap::default(),
        reshaped: false,
        body,
        flow,
        cx,
    };
    (0..flow.preds.len()).for_each(|block| pass.block(block));
    pass.reshaped
}

struct Simplifier<'a> {
    body: &'a mut Body,
    flow: &'a Flow,
    cx: &'a Context<'a>,
    dominators: Dominators,
    loop_writes: Vec<Places>,
    /// For each block that was visited and can be reached.
    loads_after: Vec<Option<KnownLoads>>,
    aliases: Aliases,
    definitions: Definitions,
    /// The latest instance of each pure instruction, keyed with its result blanked.
    computed: HashMap<(Instr, Type), (Reg, BlockId)>,
    /// What each tested bool is, in the blocks that this one dominates.
    outcomes: HashMap<Reg, (bool, BlockId)>,
    reshaped: bool,
}

impl Simplifier<'_> {
    fn block(&mut self, id: BlockId) {
        let Some(mut loads) = self.loads_before(id) else { return };
        self.merge_params(id);
        self.learn(id);
        for op in self.body.blocks[id].take_ops() {
            self.append(op, id, &mut loads);
        }
        self.exit(id);
        self.loads_after[id] = Some(loads);
    }

    /// Puts what is left of `op` at the end of block `id`.
    fn append(&mut self, mut op: Op, id: BlockId, loads: &mut KnownLoads) {
        op.map_inputs(|value| self.aliases.resolve(value));
        if let Some(result) = op.result() {
            if let Some(same) = self.equivalent(&mut op, result, id, loads) {
                return self.aliases.insert(result, same);
            }
            self.definitions.insert(result, id, self.body.blocks[id].ops.len());
        }
        loads.forget(self.cx.written_by(&op.instr, self.body));
        if let Some((load, value)) = Load::after(&op.instr, self.body) {
            loads.insert(load, value);
        }
        self.body.blocks[id].ops.push(op);
    }

    /// `None` if the branches decided so far leave no way to the block.
    fn loads_before(&self, id: BlockId) -> Option<KnownLoads> {
        if id == 0 {
            return Some(KnownLoads::default());
        }
        let mut paths = self.flow.preds[id].iter().filter_map(|&pred| {
            let leads_here = self.body.blocks[pred].successors().any(|next| next == id);
            self.loads_after[pred].as_ref().filter(|_| leads_here)
        });
        let mut loads = paths.next()?.clone();
        // A handler is reached from the middle of blocks, where nothing was recorded.
        if self.body.blocks[id].is_handler() {
            return Some(KnownLoads::default());
        }
        paths.for_each(|other| loads.intersect(other));
        if let Some(headed) = self.flow.loop_of[id].filter(|_| self.flow.is_header(id)) {
            loads.forget(self.loop_writes[headed]);
        }
        Some(loads)
    }

    /// Replaces each parameter that only ever gets one value by that value.
    fn merge_params(&mut self, id: BlockId) {
        for (position, &param) in self.body.blocks[id].params.iter().enumerate() {
            let mut args = (self.flow.incoming(self.body, id))
                .filter(|&(pred, _)| pred >= id || self.loads_after[pred].is_some())
                .map(|(_, edge)| self.aliases.resolve(edge.args[position]))
                .filter(|&arg| arg != param);
            if let Some(first) = args.next()
                && args.all(|arg| arg == first)
            {
                self.aliases.insert(param, first);
            }
        }
    }

    /// Simplifies `op`, and gives an existing value that equals its result, if there is one.
    fn equivalent(
        &mut self,
        op: &mut Op,
        result: Reg,
        block: BlockId,
        loads: &mut KnownLoads,
    ) -> Option<Reg> {
        loop {
            if let Some(constant) = evaluate(&op.instr, self.body) {
                return Some(self.body.add_constant(self.body.ty(result), constant));
            }
            match rewrite(&op.instr, self.body, &self.definitions, self.cx) {
                Some(Rewrite::Value(value)) => return Some(value),
                Some(Rewrite::Instr(simpler)) => op.instr = simpler,
                Some(Rewrite::Pair(first, second)) => {
                    self.append(Op { instr: first, at: op.at }, block, loads);
                    op.instr = second;
                    op.map_inputs(|value| self.aliases.resolve(value));
                }
                None => break,
            }
        }
        let Some(load) = Load::of(op, self.body) else { return self.number(op, result, block) };
        let known = loads.get(load);
        if known.is_none() {
            loads.insert(load, result);
        }
        known
    }

    /// Value numbering. An instruction that may fault qualifies too: it passed the first time.
    fn number(&mut self, op: &Op, result: Reg, block: BlockId) -> Option<Reg> {
        let ty = self.body.ty(result);
        let allocates = ty.is_counted() && op.definition() == Some((result, Role::Out));
        if allocates || ty == Type::VOID || !Effects::FAULTS.contains(self.cx.effects(&op.instr)) {
            return None;
        }
        let mut key = op.clone();
        key.set_result(Reg(0));
        let latest = self.computed.entry((key.instr, ty)).or_insert((result, block));
        let (value, home) = *latest;
        if value != result
            && block - home <= MAX_REUSE_DISTANCE
            && self.dominators.dominates(home, block)
        {
            return Some(value);
        }
        *latest = (result, block);
        None
    }

    /// Remembers the outcome of the branch that alone leads to block `id`.
    fn learn(&mut self, id: BlockId) {
        let [pred] = self.flow.preds[id][..] else { return };
        let exit = &self.body.blocks[pred].exit;
        if let Some(cond) = exit.condition().filter(|&cond| self.outcome(cond, id).is_none()) {
            let side = exit.edges().iter().position(|edge| edge.to == id);
            self.outcomes.extend(side.map(|side| (cond, (side == 0, id))));
        }
    }

    /// The value that `cond` is known to have in block `id`.
    fn outcome(&self, cond: Reg, id: BlockId) -> Option<bool> {
        let tested =
            self.outcomes.get(&cond).filter(|(_, from)| self.dominators.dominates(*from, id));
        tested.map(|&(holds, _)| holds).or_else(|| Some(self.body.int(cond)? != 0))
    }

    fn exit(&mut self, id: BlockId) {
        let mut exit = std::mem::take(&mut self.body.blocks[id].exit);
        exit.map_inputs(|value| self.aliases.resolve(value));
        let test = exit.condition().and_then(|cond| self.definitions.get(cond, self.body));
        if let Some(&Instr::Not { a, .. }) = test {
            exit.map_operands(|_| a);
            exit.edges_mut().reverse();
        }
        if let Some(holds) = exit.condition().and_then(|cond| self.outcome(cond, id)) {
            exit = Exit::Jump(exit.edges()[usize::from(!holds)].clone());
            self.reshaped = true;
        }
        self.body.blocks[id].exit = exit;
    }
}
