//! The optimiser: which passes run, and in what order.
//!
//! No pass removes a fault that can happen, or moves one past another effect.

mod concat;
mod dead;
mod fold;
mod hoist;
mod inline;
mod loads;
mod rewrite;
mod select;
mod simplify;
mod tidy;

pub use self::dead::remove_dead;
pub use self::fold::evaluate;
use self::inline::Inliner;
use crate::context::Context;
use crate::flow::Flow;
use crate::ir::Body;

/// Optimises callees before their callers, so that what is inlined is already small.
pub fn program(bodies: &mut [Body], cx: &Context) {
    let mut inliner = Inliner::new(bodies);
    for id in inliner.callees_first() {
        let placeholder = Body::new(bodies[id].kind);
        let mut body = std::mem::replace(&mut bodies[id], placeholder);
        let mut flow = clean(&mut body, cx);
        if cx.options.inline {
            if inliner.inline_calls(&mut body, &flow, bodies) {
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

/// Dead code goes even when nothing else is optimised: a dead parameter would keep a second count
/// on a string, and so make appending to it copy.
fn clean(body: &mut Body, cx: &Context) -> Flow {
    let mut flow = Flow::arrange(body);
    if cx.options.optimise && simplify::simplify(body, &flow, cx) {
        flow = Flow::arrange(body);
    }
    remove_dead(body, &flow, cx);
    tidy::tidy(body, flow, cx)
}
