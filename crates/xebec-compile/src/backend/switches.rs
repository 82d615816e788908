//! Turns a chain of tests of one int against close constants into a jump through a table.

use xebec_bytecode::{Instr, MAX_SWITCH, Reg};

use crate::flow::Flow;
use crate::ir::{BlockId, Body, Edge, Exit, Switch};

/// A shorter chain is as quick as it stands.
const MIN_CASES: usize = 5;
/// The most entries that a table has for each case.
const MAX_SPREAD: usize = 4;
/// The entries of a table are short jumps, which might not reach across a larger function.
const MAX_BODY: usize = 200_000;

/// A block that ends by comparing a value with a constant.
struct Test {
    block: BlockId,
    on: Reg,
    case: i32,
}

/// Says whether it made any. That leaves the rest of each chain unreachable.
pub fn form_switches(body: &mut Body, flow: &Flow) -> bool {
    let tests = (0..body.blocks.len()).filter_map(|id| test_in(body, id));
    if tests.count() < MIN_CASES || body.size() > MAX_BODY {
        return false;
    }
    let uses = body.use_counts();
    let mut formed = false;
    for id in 0..body.blocks.len() {
        let chain = dense_chain(body, flow, &uses, id);
        if chain.len() >= MIN_CASES {
            body.blocks[id].exit = Exit::Switch(Box::new(take_apart(body, &chain)));
            formed = true;
        }
    }
    formed
}

fn test_in(body: &Body, id: BlockId) -> Option<Test> {
    let block = &body.blocks[id];
    let cond = block.exit.condition()?;
    match block.ops.iter().rfind(|op| op.result() == Some(cond))?.instr {
        Instr::EqInt { a, b, .. } => {
            Some(Test { block: id, on: a, case: body.int(b)?.try_into().ok()? })
        }
        _ => None,
    }
}

/// The test that comes next if `test` fails, when its block does nothing else.
fn next_test(body: &Body, flow: &Flow, uses: &[u32], test: &Test) -> Option<Test> {
    let from = &body.blocks[test.block];
    let id = from.exit.edges()[1].to;
    let block = &body.blocks[id];
    let is_bare = block.ops.len() == 1
        && block.params.is_empty()
        && block.handler == from.handler
        && flow.preds[id].len() == 1
        && uses[block.exit.condition()?.index()] == 1;
    is_bare.then(|| test_in(body, id))?.filter(|next| next.on == test.on)
}

/// The longest run of tests from block `id` on whose cases fill a table well enough.
fn dense_chain(body: &Body, flow: &Flow, uses: &[u32], id: BlockId) -> Vec<Test> {
    let tests = std::iter::successors(test_in(body, id), |test| next_test(body, flow, uses, test));
    let (mut chain, mut dense) = (Vec::new(), 0);
    let (mut low, mut high) = (i32::MAX, i32::MIN);
    for test in tests.take(MAX_SWITCH as usize) {
        (low, high) = (low.min(test.case), high.max(test.case));
        if high.abs_diff(low) >= MAX_SWITCH {
            break;
        }
        chain.push(test);
        if (high.abs_diff(low) as usize) < MAX_SPREAD * chain.len() {
            dense = chain.len();
        }
    }
    chain.truncate(dense);
    chain
}

/// Moves the edges of `chain` into a switch.
fn take_apart(body: &mut Body, chain: &[Test]) -> Switch {
    let first = chain.iter().fold(i32::MAX, |first, test| first.min(test.case));
    let entry = |test: &Test| test.case.abs_diff(first) as usize;
    let mut table = vec![chain.len(); chain.iter().map(entry).fold(0, usize::max) + 1];
    // Of two tests for one number, the earlier wins.
    chain.iter().enumerate().rev().for_each(|(edge, test)| table[entry(test)] = edge);
    let mut edges: Vec<Edge> = Vec::new();
    for test in chain {
        // The edge on which the last test failed led to this one.
        edges.pop();
        edges.extend_from_slice(std::mem::take(&mut body.blocks[test.block].exit).edges());
    }
    Switch { on: chain[0].on, first, table, edges }
}
