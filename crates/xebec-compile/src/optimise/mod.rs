//! The optimiser: which passes run, and in what order.
//!
//! No pass removes a fault that can happen, or moves one past another effect.

mod budget;
mod carry;
mod cells;
mod characters;
mod concat;
mod counted;
mod dead;
mod fold;
mod hoist;
mod inline;
mod interval;
mod known;
mod loads;
mod ranges;
mod recursion;
mod rewrite;
mod scalars;
mod select;
mod simplify;
mod tidy;
mod unroll;
mod variants;

use self::budget::Budget;
pub use self::dead::remove_dead;
pub use self::fold::evaluate;
use self::inline::Inliner;
use crate::context::Context;
use crate::flow::Flow;
use crate::ir::Body;

/// How often passes are repeated that each open up more work for the others.
const MAX_ROUNDS: usize = 4;

/// Optimises callees before their callers, so that what is inlined is already small.
pub fn program(bodies: &mut [Body], cx: &Context) {
    let mut inliner = Inliner::new(bodies);
    let mut unrolling = Budget::new(bodies);
    for id in inliner.callees_first().into_iter().filter(|&id| cx.needs(id)) {
        let placeholder = Body::new(bodies[id].kind);
        let mut body = std::mem::replace(&mut bodies[id], placeholder);
        let mut flow = clean(&mut body, cx);
        if cx.options.inline {
            // Inlining a function shows which function values it was given.
            for round in 0..MAX_ROUNDS {
                if !inliner.inline_calls(&mut body, &flow, bodies, round == 0) {
                    break;
                }
                flow = clean(&mut body, cx);
            }
            if reduce_recursion(id, &mut body, &mut inliner, cx) {
                flow = clean(&mut body, cx);
            }
        }
        if cx.options.optimise {
            improve(&mut body, flow, &mut unrolling, cx);
        }
        inliner.finished(id, &body);
        bodies[id] = body;
    }
}

/// Leaves function `id` fewer calls of itself to make. Says whether it changed.
fn reduce_recursion(id: usize, body: &mut Body, inliner: &mut Inliner, cx: &Context) -> bool {
    if !body.ops().any(|op| recursion::calls(op, id)) {
        return false;
    }
    let guard = recursion::base_case(id, body, cx);
    let looped = recursion::make_loop(id, body, cx);
    let unrolled = inliner.unroll_recursion(id, body);
    let guarded = guard.is_some_and(|guard| inliner.guard_recursion(id, body, &guard));
    looped || unrolled || guarded
}

/// The passes that wait until all inlining is done.
fn improve(body: &mut Body, mut flow: Flow, unrolling: &mut Budget, cx: &Context) {
    for _ in 0..MAX_ROUNDS {
        if !unroll::unroll_loops(body, &flow, unrolling) {
            break;
        }
        flow = clean(body, cx);
    }
    if carry::carry_globals(body, &flow, cx) {
        flow = sweep(body, cx);
    }
    if ranges::use_ranges(body, &flow) {
        flow = sweep(body, cx);
    }
    let moved = hoist::hoist_invariants(body, &flow, cx);
    let merged = select::convert_branches(body, &flow);
    if concat::flatten(body) || moved || merged {
        clean(body, cx);
    }
}

/// Simplifies `body`, and does away with the records that it doesn't need.
fn clean(body: &mut Body, cx: &Context) -> Flow {
    let mut flow = sweep(body, cx);
    let passes = [
        variants::thread_tests,
        variants::sink_constructors,
        scalars::replace_records,
        characters::pass_keys,
    ];
    for _ in 0..if cx.options.optimise { MAX_ROUNDS } else { 0 } {
        let mut changed = false;
        for pass in passes {
            if pass(body, &flow) {
                (flow, changed) = (sweep(body, cx), true);
            }
        }
        if !changed {
            break;
        }
    }
    flow
}

/// Dead code goes even when nothing else is optimised: a dead parameter would keep a second count
/// on a string, and so make appending to it copy.
fn sweep(body: &mut Body, cx: &Context) -> Flow {
    let mut flow = Flow::arrange(body);
    if cx.options.optimise && simplify::simplify(body, &flow, cx) {
        flow = Flow::arrange(body);
    }
    remove_dead(body, &flow, cx);
    tidy::tidy(body, flow, cx)
}
