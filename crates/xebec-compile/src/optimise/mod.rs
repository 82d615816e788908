//! The optimiser: which passes run, and in what order.
//!
//! No pass removes a fault that can happen, or moves one past another effect.

mod concat;
mod dead;
mod fold;
mod hoist;
mod inline;
mod known;
mod loads;
mod rewrite;
mod scalars;
mod select;
mod simplify;
mod tidy;
mod variants;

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
    for id in inliner.callees_first() {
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
            if inliner.unroll_recursion(id, &mut body) {
                flow = clean(&mut body, cx);
            }
        }
        if cx.options.optimise {
            let moved = hoist::hoist_invariants(&mut body, &flow, cx);
            let merged = select::convert_branches(&mut body, &flow);
            if concat::flatten(&mut body) || moved || merged {
                clean(&mut body, cx);
            }
        }
        inliner.finished(id, &body);
        bodies[id] = body;
    }
}

/// Simplifies `body`, and does away with the records that it doesn't need.
fn clean(body: &mut Body, cx: &Context) -> Flow {
    let mut flow = sweep(body, cx);
    let passes = [variants::thread_tests, variants::sink_constructors, scalars::replace_records];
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
