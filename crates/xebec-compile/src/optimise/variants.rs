//! Keeps constructors in sight across joins, so that making a variant and then matching it
//! allocates nothing.
//!
//! Paths that bring a known variant to a test of its tag go straight to their side of the test.
//! Where all paths into a block then bring the same variant, they pass its fields instead.

use foldhash::HashMap;
use xebec_bytecode::{Reg, Type, TypeKind};

use super::fold::evaluate;
use super::known::{constructed, projection};
use super::rewrite::Definitions;
use crate::flow::{Dominators, Flow};
use crate::ir::{BlockId, Body, Edge, Op};

/// The most instructions in a block that only tests a tag.
const MAX_TEST: usize = 3;

fn has_variants(ty: Type) -> bool {
    matches!(ty.kind(), TypeKind::Option(_) | TypeKind::Result(_) | TypeKind::Nominal(_))
        && !ty.is_mutable_record()
}

/// The blocks, other than loop headers, where paths meet with a value that has variants.
fn joins(body: &Body, flow: &Flow) -> Vec<BlockId> {
    let is_join = |&id: &BlockId| {
        flow.preds[id].len() > 1
            && !flow.is_header(id)
            && body.blocks[id].params.iter().any(|&param| has_variants(body.ty(param)))
    };
    (0..body.blocks.len()).filter(is_join).collect()
}

/// Says whether any edge moved.
pub fn thread_tests(body: &mut Body, flow: &Flow) -> bool {
    let mut tests = joins(body, flow);
    tests.retain(|&id| {
        body.blocks[id].ops.len() <= MAX_TEST && body.blocks[id].exit.condition().is_some()
    });
    if tests.is_empty() {
        return false;
    }
    let homes = body.defining_blocks();
    let mut foreign_uses = vec![Vec::new(); body.blocks.len()];
    for (id, block) in body.blocks.iter().enumerate() {
        for value in block.inputs().filter(|value| homes[value.index()] != id) {
            foreign_uses[homes[value.index()]].push((id, value));
        }
    }
    let (defs, dominators) = (Definitions::of(body), Dominators::new(flow));
    let mut threader = Threader { body, flow, defs, dominators };
    // In this order, a block's values are renamed before any edge that names them is copied.
    tests.into_iter().filter(|&id| threader.thread(id, &foreign_uses[id])).count() > 0
}

struct Threader<'a> {
    body: &'a mut Body,
    flow: &'a Flow,
    defs: Definitions,
    /// A shortcut past one block leaves every other dominating what it did.
    dominators: Dominators,
}

/// An edge that needn't go through a test.
struct Shortcut {
    from: BlockId,
    edge: usize,
    /// What each value of the testing block is on this path.
    values: HashMap<Reg, Reg>,
    side: usize,
}

impl Threader<'_> {
    /// `uses` are the reads of the values of block `id` by other blocks, in order.
    fn thread(&mut self, id: BlockId, uses: &[(BlockId, Reg)]) -> bool {
        let mut shortcuts = Vec::new();
        for same in self.flow.preds[id].chunk_by(|a, b| a == b) {
            let edges = 0..self.body.blocks[same[0]].exit.edges().len();
            shortcuts.extend(edges.filter_map(|edge| self.shortcut(same[0], edge, id)));
        }
        if shortcuts.is_empty() || !self.hand_values_on(id, uses) {
            return false;
        }
        for Shortcut { from, edge, values, side } in shortcuts {
            let onward = &self.body.blocks[id].exit.edges()[side];
            let args = onward.args.iter().map(|arg| *values.get(arg).unwrap_or(arg)).collect();
            self.body.blocks[from].exit.edges_mut()[edge] = Edge { to: onward.to, args };
        }
        true
    }

    /// Runs block `id` as it is reached by that edge, if all of it folds.
    fn shortcut(&mut self, from: BlockId, edge: usize, id: BlockId) -> Option<Shortcut> {
        let entry =
            Some(&self.body.blocks[from].exit.edges()[edge]).filter(|edge| edge.to == id)?;
        let block = &self.body.blocks[id];
        let mut values: HashMap<Reg, Reg> =
            block.params.iter().copied().zip(entry.args.iter().copied()).collect();
        let cond = block.exit.condition()?;
        for mut op in block.ops.clone() {
            op.map_inputs(|value| *values.get(&value).unwrap_or(&value));
            let result = op.result()?;
            let value = match evaluate(&op.instr, self.body) {
                Some(constant) => self.body.add_constant(self.body.ty(result), constant),
                None => projection(&op.instr, self.body, &self.defs)?,
            };
            values.insert(result, value);
        }
        let side = usize::from(self.body.int(*values.get(&cond)?)? == 0);
        Some(Shortcut { from, edge, values, side })
    }

    /// Makes later blocks read the values of block `id` through parameters of the two that it
    /// branches to. Fails, with nothing changed, if some read comes after those have met again.
    fn hand_values_on(&mut self, id: BlockId, uses: &[(BlockId, Reg)]) -> bool {
        let sides = [0, 1].map(|side| self.body.blocks[id].exit.edges()[side].to);
        let side_of = |&(user, _): &(BlockId, Reg)| {
            let leads = |&to: &BlockId| {
                self.flow.preds[to].len() == 1 && self.dominators.dominates(to, user)
            };
            sides.iter().position(leads)
        };
        if !uses.iter().all(|read| side_of(read).is_some()) {
            return false;
        }
        let mut params: [HashMap<Reg, Reg>; 2] = Default::default();
        for reads in uses.chunk_by(|a, b| a.0 == b.0) {
            let Some(side) = side_of(&reads[0]) else { continue };
            for &(_, value) in reads {
                params[side].entry(value).or_insert_with(|| {
                    let param = self.body.add_value(self.body.ty(value));
                    self.body.blocks[sides[side]].params.push(param);
                    self.body.blocks[id].exit.edges_mut()[side].args.push(value);
                    param
                });
            }
            let renamed = |value| *params[side].get(&value).unwrap_or(&value);
            self.body.blocks[reads[0].0].map_inputs(renamed);
        }
        true
    }
}

/// Where each path into a join makes the same variant just to pass it on, makes it in the join.
/// Says whether there was such a place.
pub fn sink_constructors(body: &mut Body, flow: &Flow) -> bool {
    let joins = joins(body, flow);
    if joins.is_empty() {
        return false;
    }
    let (defs, uses) = (Definitions::of(body), body.use_counts());
    let mut sunk: Vec<(BlockId, Op)> = Vec::new();
    for id in joins {
        for position in (0..body.blocks[id].params.len()).rev() {
            let maker = |edge: &Edge| {
                let arg = edge.args[position];
                defs.get(arg, body).filter(|_| uses.get(arg.index()) == Some(&1))
            };
            let mut makers = flow.incoming(body, id).map(|(_, edge)| maker(edge));
            let Some(first) = makers.next().flatten() else { continue };
            let Some((tag, _)) = constructed(first, body) else { continue };
            if makers.all(|it| it.and_then(|it| constructed(it, body)).is_some_and(|c| c.0 == tag))
            {
                let op = Op::unplaced(first.clone());
                drop(makers);
                sunk.push((id, pass_fields(body, flow, &defs, (id, position), op)));
            }
        }
    }
    // Until now, `defs` had to stay true.
    let changed = !sunk.is_empty();
    sunk.into_iter().for_each(|(id, op)| body.blocks[id].ops.insert(0, op));
    changed
}

/// Replaces a parameter by the fields of its arguments, which are all made like `maker`. Gives the
/// instruction that makes the old parameter from the new ones.
fn pass_fields(
    body: &mut Body,
    flow: &Flow,
    defs: &Definitions,
    (id, position): (BlockId, usize),
    mut maker: Op,
) -> Op {
    for same in flow.preds[id].chunk_by(|a, b| a == b) {
        let mut exit = std::mem::take(&mut body.blocks[same[0]].exit);
        for edge in exit.edges_mut().iter_mut().filter(|edge| edge.to == id) {
            let made = defs.get(edge.args.remove(position), body);
            edge.args
                .extend(made.and_then(|made| constructed(made, body)).map_or(&[][..], |c| c.1));
        }
        body.blocks[same[0]].exit = exit;
    }
    maker.set_result(body.blocks[id].params.remove(position));
    maker.map_inputs(|field| {
        let param = body.add_value(body.ty(field));
        body.blocks[id].params.push(param);
        param
    });
    maker
}
