//! From SSA form to bytecode: instruction forms, counts, registers, then code and side tables.

mod append;
mod borrows;
mod constants;
mod counts;
mod emit;
mod fuse;
mod moves;
mod registers;
mod sites;
mod switches;
mod twins;

use xebec_bytecode::{Function, Module};
use xebec_check::tree;

use self::constants::Pool;
use crate::context::Context;
use crate::flow::Flow;
use crate::ir::{Block, Body, Edge, Exit};
use crate::liveness::Liveness;
use crate::optimise::remove_dead;

/// What the functions of a module share.
pub struct Output {
    pub constants: Pool,
    pub loops: u32,
}

impl Output {
    /// Numbers constants and loops on from those of `base`.
    pub fn after(base: &Module) -> Output {
        Output { constants: Pool::starting_at(base.constants.len()), loops: base.loops }
    }
}

/// The program's functions, and then the twins that tail calls need. In a session they are only the
/// new ones, and the top-level code comes last.
pub fn functions(
    program: &tree::Program,
    mut bodies: Vec<Body>,
    cx: &Context,
    output: &mut Output,
) -> Vec<Function> {
    let twins = twins::add_twins(&mut bodies, cx);
    let twinned = program.functions.iter().zip(&twins).filter(|(_, twin)| twin.is_some());
    let sources = program.functions.iter().chain(twinned.map(|(source, _)| source));
    let twins = twins.iter().copied().chain(std::iter::repeat(None));
    let mut wanted: Vec<_> = sources.zip(bodies).zip(twins).collect();
    if let Some(earlier) = &cx.earlier {
        wanted.drain(1..earlier.functions);
        wanted.rotate_left(1);
    }
    let finish = |((source, body), twin)| {
        let mut function = compile(source, body, cx, output);
        function.closure.iter_mut().for_each(|closure| closure.owning_twin = twin);
        function
    };
    wanted.into_iter().map(finish).collect()
}

fn compile(source: &tree::Function, mut body: Body, cx: &Context, output: &mut Output) -> Function {
    let mut flow = Flow::arrange(&mut body);
    if cx.options.optimise && switches::form_switches(&mut body, &flow) {
        flow = Flow::arrange(&mut body);
    }
    fuse::merge_row_checks(&mut body, cx);
    fuse::choose_forms(&mut body);
    remove_dead(&mut body, &flow, cx);
    let refills = append::vacate_places(&mut body);
    let flow = if append::outrun_handlers(&mut body, &refills, cx) {
        Flow::arrange(&mut body)
    } else {
        flow
    };
    split_edges(&mut body, &flow);

    let flow = Flow::arrange(&mut body);
    let lenders = borrows::decide_ownership(&mut body, &flow, cx);
    counts::insert_counts(&mut body, &flow, &lenders);
    append::mark_refills(&mut body, &refills);
    constants::load_constants(&mut body, &flow, &mut output.constants);

    // In a loop with no way out, a lender has no `Release` to keep it live: only its borrows do.
    let liveness = Liveness::new(&body, &flow, |value| {
        let in_register = body.constant(value).is_none().then_some(value);
        in_register.into_iter().chain(lenders.keeper(value, &body))
    });
    let frame = registers::allocate(&body, &flow, &liveness);
    emit::function(source, &body, &flow, &liveness, frame, cx, output)
}

/// Gives every edge a place for code of its own. Afterwards either its source has no other way on
/// that its target lacks, or its target has no parameters and no other way in.
fn split_edges(body: &mut Body, flow: &Flow) {
    for id in 0..body.blocks.len() {
        let mut exit = std::mem::take(&mut body.blocks[id].exit);
        let is_jump = matches!(exit, Exit::Jump(_));
        let handler = body.blocks[id].handler;
        for edge in exit.edges_mut() {
            let only_way_on =
                is_jump && (handler.is_none() || handler == body.blocks[edge.to].handler);
            let only_way_in = edge.args.is_empty() && flow.preds[edge.to].len() == 1;
            if !only_way_on && !only_way_in {
                let onward = std::mem::replace(edge, Edge::to(body.blocks.len()));
                body.add_block(Block { exit: Exit::Jump(onward), ..Block::default() });
            }
        }
        body.blocks[id].exit = exit;
    }
}
