//! Replaces calls by copies of their callees.
//!
//! A copy's locations chain back to the call, so a backtrace reads as if the call had been made.
//! All growth is paid from budgets in proportion to the program, which keeps compile time linear.

use foldhash::HashMap;
use xebec_bytecode::{Constant, FuncId, InlinedCall, Instr, Location, Reg, Type};

use super::budget::Budget;
use super::recursion;
use crate::flow::Flow;
use crate::ir::{Block, BlockId, Body, Edge, Exit, Op, is_placed};

/// The largest callee that is inlined wherever it is called.
const SMALL: usize = 30;
/// The largest that is inlined in a loop, or at its only call.
const MEDIUM: usize = 250;
/// A recursive function takes in copies of itself while it stays below this size.
const MAX_UNROLLED: usize = 200;
const RECURSION_LEVELS: usize = 2;
/// With one call of itself a function grows only linearly, and its time goes to deep frames.
const LINEAR_RECURSION_LEVELS: usize = 7;

pub struct Inliner {
    callees: Vec<Vec<usize>>,
    call_sites: Vec<u32>,
    /// The size of each function that is optimised and worth copying.
    sizes: Vec<Option<usize>>,
    /// Calls in loops have a budget of their own, which colder calls can't use up.
    hot_budget: Budget,
    cold_budget: Budget,
}

fn callee_of(op: &Op) -> Option<usize> {
    match op.instr {
        Instr::Call { function, .. } => Some(function.index()),
        _ => None,
    }
}

/// The function values in `body` whose code is known, in order.
fn closures(body: &Body) -> impl Iterator<Item = (Reg, FuncId)> {
    let constants =
        (0..).map(Reg).zip(&body.values).filter_map(|(value, info)| match info.constant {
            Some(Constant::Function(function)) => Some((value, function)),
            _ => None,
        });
    constants.chain(body.ops().filter_map(|op| match op.instr {
        Instr::NewClosure { dst, function, .. } => Some((dst, function)),
        _ => None,
    }))
}

/// The chains of earlier inlining are copied too, so they count.
fn cost(body: &Body) -> usize {
    body.size() + body.inlined.len()
}

impl Inliner {
    pub fn new(bodies: &[Body]) -> Inliner {
        let named_in = |body: &Body| {
            let values = closures(body).map(|(_, function)| function.index());
            body.ops().filter_map(callee_of).chain(values).collect()
        };
        let callees: Vec<Vec<usize>> = bodies.iter().map(named_in).collect();
        let mut call_sites = vec![0; bodies.len()];
        callees.iter().flatten().for_each(|&callee| call_sites[callee] += 1);
        let sizes = vec![None; bodies.len()];
        Inliner {
            callees,
            call_sites,
            sizes,
            hot_budget: Budget::new(bodies),
            cold_budget: Budget::frugal(bodies),
        }
    }

    /// Every function, each after those it calls, as far as recursion allows.
    pub fn callees_first(&self) -> Vec<usize> {
        let mut seen = vec![false; self.callees.len()];
        let mut order = Vec::new();
        let mut stack: Vec<(usize, bool)> = (0..seen.len()).rev().map(|id| (id, false)).collect();
        while let Some((id, expanded)) = stack.pop() {
            if expanded {
                order.push(id);
            } else if !std::mem::replace(&mut seen[id], true) {
                stack.push((id, true));
                stack.extend(self.callees[id].iter().map(|&callee| (callee, false)));
            }
        }
        order
    }

    /// Offers an optimised function to its callers. A copy of a recursive one would save one call
    /// in many, and a tail call needs a frame of its own to replace.
    pub fn finished(&mut self, id: usize, body: &Body) {
        let stays = body.ops().any(|op| recursion::calls(op, id) || op.is_tail_call());
        self.sizes[id] = (!stays).then(|| cost(body));
    }

    /// Replaces calls of known function values, and `direct` ones too. Says whether there were any.
    pub fn inline_calls(
        &mut self,
        body: &mut Body,
        flow: &Flow,
        bodies: &[Body],
        direct: bool,
    ) -> bool {
        replace_calls(body, |callee, block| {
            if !direct && bodies[callee].closure.is_none() {
                return None;
            }
            let size = self.sizes[callee]?;
            let hot = flow.depth(block) > 0;
            let limit = if hot || self.call_sites[callee] == 1 { MEDIUM } else { SMALL };
            let budget = if hot { &mut self.hot_budget } else { &mut self.cold_budget };
            (size <= limit && budget.spend(size)).then(|| &bodies[callee])
        })
    }

    /// Inlines a small function into itself. Says whether it did.
    pub fn unroll_recursion(&mut self, id: usize, body: &mut Body) -> bool {
        let calls = body.ops().filter(|op| recursion::calls(op, id)).count();
        let size = cost(body);
        if calls == 0 || size > SMALL || body.ops().any(Op::is_tail_call) {
            return false;
        }
        let original = body.clone();
        let mut changed = false;
        for level in 1..=if calls == 1 { LINEAR_RECURSION_LEVELS } else { RECURSION_LEVELS } {
            let growth = calls.pow(level as u32) * size;
            if body.size() + growth > MAX_UNROLLED || !self.hot_budget.spend(growth) {
                break;
            }
            changed |= replace_calls(body, |callee, _| (callee == id).then_some(&original));
        }
        changed
    }

    /// Replaces the calls that function `id` makes of itself by `guard`. Says whether it did.
    pub fn guard_recursion(&mut self, id: usize, body: &mut Body, guard: &Body) -> bool {
        replace_calls(body, |callee, _| {
            (callee == id && self.hot_budget.spend(cost(guard))).then_some(guard)
        })
    }
}

/// Inlines each call for which `choose`, given the callee and the block, gives the code.
fn replace_calls<'a>(
    body: &mut Body,
    mut choose: impl FnMut(usize, BlockId) -> Option<&'a Body>,
) -> bool {
    let count = body.blocks.len();
    let known: HashMap<Reg, FuncId> = closures(body).collect();
    for id in 0..count {
        let exit = std::mem::take(&mut body.blocks[id].exit);
        let exit_at = body.blocks[id].exit_at;
        let mut current = id;
        let mut ops = body.blocks[id].take_ops().into_iter().peekable();
        while let Some(op) = ops.next() {
            if let Some(mut call) = Call::of(&op, &known)
                && let Some(callee) = choose(call.function.index(), id)
            {
                let further = std::iter::from_fn(|| ops.next_if(Op::takes_result)?.result());
                call.results.extend(further);
                call.results.retain(|&result| body.ty(result) != Type::VOID);
                current = splice(body, current, &call, callee);
            } else {
                body.blocks[current].ops.push(op);
            }
        }
        (body.blocks[current].exit, body.blocks[current].exit_at) = (exit, exit_at);
    }
    body.blocks.len() > count
}

struct Call {
    function: FuncId,
    args: Vec<Reg>,
    results: Vec<Reg>,
    at: Location,
}

impl Call {
    /// The call that `op` makes, if its code is known.
    fn of(op: &Op, known: &HashMap<Reg, FuncId>) -> Option<Call> {
        let (dst, function) = match op.instr {
            Instr::Call { dst, function, .. } => (dst, function),
            Instr::CallValue { dst, callee, .. } => (dst, *known.get(&callee)?),
            _ => return None,
        };
        Some(Call { function, args: op.inputs().into_vec(), results: vec![dst], at: op.at })
    }
}

/// Ends block `from` with a copy of `callee`, and gives the block where the caller goes on.
fn splice(body: &mut Body, from: BlockId, call: &Call, callee: &Body) -> BlockId {
    let handler = body.blocks[from].handler;
    let after = body.add_block(Block { params: call.results.clone(), handler, ..Block::default() });
    let entry = body.blocks.len();
    body.blocks[from].exit = Exit::Jump(Edge { to: entry, args: call.args.clone() });
    body.blocks[from].exit_at = call.at;

    let chain = body.inlined.len() as u32;
    let locate = |at: Location| {
        let inlined = Some(at.inlined.map_or(chain, |inner| chain + 1 + inner));
        if is_placed(&at) { Location { inlined, ..at } } else { call.at }
    };
    body.inlined.push(InlinedCall { callee: call.function, call: call.at });
    let inner_calls = callee.inlined.iter();
    body.inlined
        .extend(inner_calls.map(|c| InlinedCall { callee: c.callee, call: locate(c.call) }));

    let mut copies = HashMap::default();
    for original in &callee.blocks {
        let copy = |value: Reg| {
            *copies.entry(value).or_insert_with(|| match callee.constant(value) {
                Some(constant) => body.add_constant(callee.ty(value), constant.clone()),
                None => body.add_value(callee.ty(value)),
            })
        };
        let mut block = original.clone();
        block.map_values(copy);
        block.ops.iter_mut().for_each(|op| op.at = locate(op.at));
        block.map_successors(|next| entry + next);
        block.handler = block.handler.or(handler);
        block.origin = locate(block.origin);
        block.exit_at = locate(block.exit_at);
        block.exit = match block.exit {
            Exit::Return(parts) => Exit::Jump(Edge { to: after, args: parts.into_vec() }),
            Exit::Unreachable(at) => Exit::Unreachable(locate(at)),
            exit => exit,
        };
        body.blocks.push(block);
    }
    after
}
