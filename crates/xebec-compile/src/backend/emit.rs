//! Writes out a function's blocks, in order, as code and sites.

use xebec_bytecode::{Closure, Function, Instr, Location, Reg, Site, Target, assemble};
use xebec_check::tree;

use super::registers::Frame;
use super::sites::{Owned, SiteFinder};
use super::{Output, fuse, moves};
use crate::context::Context;
use crate::flow::Flow;
use crate::ir::{BlockId, Body, Exit, Op, is_placed, map_operands};
use crate::liveness::Liveness;

pub fn function(
    source: &tree::Function,
    body: &Body,
    flow: &Flow,
    liveness: &Liveness,
    mut frame: Frame,
    cx: &Context,
    output: &mut Output,
) -> Function {
    let copies: Vec<Vec<Instr>> = body
        .blocks
        .iter()
        .map(|block| edge_copies(&block.exit, body, &mut frame, output))
        .collect();
    let mut emitter = Emitter {
        landings: landings(body, flow, &copies),
        starts: vec![0; body.blocks.len()],
        instrs: Vec::new(),
        sites: Vec::new(),
        lines: Vec::new(),
        yields: 0,
        body,
        frame: &frame,
    };
    let mut finder = SiteFinder::new(body, liveness, cx);
    let kept: Vec<BlockId> =
        (0..body.blocks.len()).filter(|&id| emitter.landings[id] == id).collect();
    for (position, &id) in kept.iter().enumerate() {
        let block = &body.blocks[id];
        emitter.starts[id] = emitter.instrs.len();
        let sites = finder.find(block, &frame);
        if flow.is_header(id) {
            emitter.line(block.origin);
            emitter.site(block.origin, finder.on_entry(&frame), None);
            emitter.instrs.push(Instr::Loop { id: output.loops });
            output.loops += 1;
        }
        // What the backend put at the start of a block belongs to the code that follows.
        let places = block.ops.iter().map(|op| op.at).chain([block.exit_at]);
        places.filter(is_placed).take(1).for_each(|at| emitter.line(at));
        // After a `Rethrow`, unwinding does the releasing.
        let last = block.ops.iter().position(|op| !op.instr.falls_through());
        for (op, owned) in block.ops.iter().zip(sites).take(last.map_or(usize::MAX, |at| at + 1)) {
            emitter.op(op, owned, block.handler.filter(|_| cx.may_fail(&op.instr)));
        }
        if last.is_none() {
            if !matches!(block.exit, Exit::Jump(_) | Exit::Try { .. }) {
                emitter.line(block.exit_at);
            }
            emitter.instrs.extend_from_slice(&copies[id]);
            emitter.exit(id, kept.get(position + 1).copied());
        }
    }
    let (code, sites, lines) = emitter.finish();
    Function {
        name: source.name.clone(),
        kind: body.kind,
        span: source.span,
        params: body.blocks[0].params.len() as u32,
        result: source.result,
        closure: body.closure.map(|record| Closure { record, owning_twin: None }),
        registers: frame.into_types(),
        code,
        sites,
        inlined: body.inlined.clone(),
        lines,
    }
}

/// The instructions that put the arguments of a jump into its target's parameters.
fn edge_copies(exit: &Exit, body: &Body, frame: &mut Frame, output: &mut Output) -> Vec<Instr> {
    let Exit::Jump(edge) = exit else { return Vec::new() };
    let (mut copies, mut loads) = (Vec::new(), Vec::new());
    for (&param, &arg) in body.blocks[edge.to].params.iter().zip(&edge.args) {
        let dst = frame.register(param);
        match body.constant(arg) {
            Some(constant) => loads.push(output.constants.load(dst, constant)),
            None if frame.register(arg) != dst => copies.push((dst, frame.register(arg))),
            None => {}
        }
    }
    let mut instrs = moves::sequence(&copies, |model| frame.spare(model));
    instrs.append(&mut loads);
    instrs
}

/// Where a jump to each block really goes: past any that would be a lone jump themselves.
fn landings(body: &Body, flow: &Flow, copies: &[Vec<Instr>]) -> Vec<BlockId> {
    let mut landings: Vec<BlockId> = (0..body.blocks.len()).collect();
    for (id, block) in body.blocks.iter().enumerate().skip(1).rev() {
        let Exit::Jump(edge) = &block.exit else { continue };
        // A jump back must not end up inside an inner loop, or the two would not nest.
        let stays_nested = edge.to > id
            || matches!(flow.preds[id][..], [pred] if flow.loop_of[pred] == flow.loop_of[id]
                && matches!(body.blocks[pred].exit, Exit::Branch { .. }));
        if block.ops.is_empty() && copies[id].is_empty() && !flow.is_header(id) && stays_nested {
            landings[id] = landings[edge.to];
        }
    }
    landings
}

struct Emitter<'a> {
    body: &'a Body,
    frame: &'a Frame,
    landings: Vec<BlockId>,
    /// Each block's position in `instrs`.
    starts: Vec<usize>,
    /// Until the end, jumps name blocks.
    instrs: Vec<Instr>,
    /// Until the end, a `pc` is a position in `instrs` and a handler is a block.
    sites: Vec<Site>,
    /// Until the end, a run starts at a position in `instrs`.
    lines: Vec<(u32, Location)>,
    yields: u32,
}

impl Emitter<'_> {
    /// Records the site of the next instruction.
    fn site(&mut self, location: Location, owned: Box<[Reg]>, handler: Option<BlockId>) {
        let handler = handler.map(|block| block as u32);
        self.sites.push(Site { pc: self.instrs.len() as u32, location, owned, handler });
    }

    /// Says where the next instructions come from. With no place, the current run goes on.
    fn line(&mut self, at: Location) {
        self.line_from(self.instrs.len() as u32, at);
    }

    fn line_from(&mut self, start: u32, at: Location) {
        if !is_placed(&at) {
            return;
        }
        while self.lines.pop_if(|(from, _)| *from >= start).is_some() {}
        if self.lines.last().is_none_or(|&(_, current)| current != at) {
            self.lines.push((start, at));
        }
    }

    fn allocated(&self, instr: &Instr) -> Instr {
        let mut instr = instr.clone();
        map_operands(&mut instr, &mut |value, _| self.frame.register(value));
        instr
    }

    fn op(&mut self, op: &Op, owned: Owned, handler: Option<BlockId>) {
        let mut instr = self.allocated(&op.instr);
        match &mut instr {
            Instr::Move { dst, src } if dst == src => return,
            Instr::Yield { point, .. }
            | Instr::YieldVoid { point }
            | Instr::Delegate { point, .. } => {
                self.yields += 1;
                *point = self.yields;
            }
            _ => {}
        }
        self.line(op.at);
        if let Some(owned) = owned {
            self.site(op.at, owned, handler);
        }
        self.instrs.push(instr);
    }

    /// Ends block `id`, which `next` follows.
    fn exit(&mut self, id: BlockId, next: Option<BlockId>) {
        let block = &self.body.blocks[id];
        match &block.exit {
            Exit::Jump(edge) | Exit::Try { body: edge, .. } => {
                self.jump(self.landings[edge.to], next)
            }
            Exit::Branch { test, edges } => {
                let [then, otherwise] = [0, 1].map(|side| self.landings[edges[side].to]);
                let test = self.allocated(test);
                if Some(then) == next || Some(otherwise) != next && otherwise <= id {
                    self.branch(fuse::inverted(&test), id, otherwise);
                    self.jump(then, next);
                } else {
                    self.branch(test, id, then);
                    self.jump(otherwise, next);
                }
            }
            Exit::Switch(switch) => {
                let (a, count) = (self.frame.register(switch.on), switch.table.len() as u32);
                self.instrs.push(Instr::Switch { a, count, first: switch.first });
                for edge in switch.table.iter().copied().chain([switch.edges.len() - 1]) {
                    self.jump(self.landings[switch.edges[edge].to], None);
                }
            }
            Exit::Return(parts) => {
                let mut parts = parts.iter().map(|&part| self.frame.register(part));
                let last = parts.next().map_or(Instr::ReturnVoid {}, |src| Instr::Return { src });
                let further = parts.zip(1..).map(|(src, index)| Instr::SetResult { src, index });
                self.instrs.extend(further.chain([last]));
            }
            Exit::Unreachable(at) => {
                // Only what the handler needs is still held.
                self.site(*at, Box::default(), block.handler);
                self.instrs.push(Instr::Unreachable {});
            }
        }
    }

    fn jump(&mut self, to: BlockId, next: Option<BlockId>) {
        if Some(to) != next {
            self.instrs.push(Instr::Jump { to: Target(to as u32) });
        }
    }

    fn branch(&mut self, mut jump: Instr, from: BlockId, to: BlockId) {
        if let Some(target) = jump.target_mut() {
            *target = Target(to as u32);
        }
        let previous = self.instrs[self.starts[from]..].last_mut();
        match previous.and_then(|previous| Some((fuse::step(previous, &jump)?, previous))) {
            Some((step, previous)) => {
                *previous = step;
                self.line_from(self.instrs.len() as u32 - 1, self.body.blocks[from].exit_at);
            }
            None => self.instrs.push(jump),
        }
    }

    fn finish(mut self) -> (Vec<u32>, Vec<Site>, Vec<(u32, Location)>) {
        for target in self.instrs.iter_mut().filter_map(Instr::target_mut) {
            *target = Target(self.starts[target.index()] as u32);
        }
        let (code, pcs) = assemble(&self.instrs);
        for site in &mut self.sites {
            site.pc = pcs[site.pc as usize];
            site.handler = site.handler.map(|block| pcs[self.starts[block as usize]]);
        }
        self.lines.retain(|&(start, _)| (start as usize) < self.instrs.len());
        self.lines.iter_mut().for_each(|(start, _)| *start = pcs[*start as usize]);
        (code, self.sites, self.lines)
    }
}
