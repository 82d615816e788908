//! Where machine code looks for an interrupt in a loop: on the way back to its head, and only if
//! the loop could otherwise go on for long.
//!
//! A loop needs no poll of its own if each turn makes a call, or if it can make at most one pass
//! over an array. Loops of the second kind never nest, so such a pass is the longest wait.

use std::collections::BTreeMap;
use std::ops::Range;

use cranelift_codegen::ir::Block;
use cranelift_frontend::FunctionBuilder;
use xebec_bytecode::{Effects, Instr, Reg, Step, Type};

use super::views::{edges, is_entered_midway};
use super::{Subject, Translator};

/// Each counter that is tried takes a pass over the loop's code.
const MOST_COUNTERS: usize = 8;

/// The loops that poll, by their heads, each with the block that does so once it is needed.
#[derive(Default)]
pub(super) struct Polls(BTreeMap<u32, Option<Block>>);

impl Polls {
    pub(super) fn plan(subject: Subject) -> Polls {
        let mut polls = Polls::default();
        if !subject.image.is_interruptible() {
            return polls;
        }
        let edges = edges(subject);
        let mut last_pass = u32::MAX;
        // Inner loops come first.
        for pcs in subject.flow.loops().into_iter().rev() {
            if subject.trace.is_some_and(|trace| !trace.pcs.contains(&pcs.start)) {
                continue;
            }
            let each_turn = match is_entered_midway(&edges, &pcs) {
                true => Vec::new(),
                false => in_each_turn(subject, &pcs),
            };
            if each_turn.iter().any(|instr| polls_itself(instr)) {
                continue;
            }
            if last_pass >= pcs.end && is_one_pass(subject, &pcs, &each_turn) {
                last_pass = pcs.start;
            } else {
                polls.0.insert(pcs.start, None);
            }
        }
        polls
    }

    /// The block that polls, if a jump from `from` to `to` goes back to a loop that needs one.
    pub(super) fn latch(&mut self, b: &mut FunctionBuilder, from: u32, to: u32) -> Option<Block> {
        let latch = self.0.get_mut(&to).filter(|_| from >= to)?;
        Some(*latch.get_or_insert_with(|| b.create_block()))
    }
}

/// The instructions that no way round the loop passes over.
fn in_each_turn<'a>(subject: Subject<'a>, pcs: &Range<u32>) -> Vec<&'a Instr> {
    let (mut certain, mut skipped_until) = (Vec::new(), pcs.start);
    for step in subject.flow.steps_in(pcs.clone()) {
        // One that fails into a handler hasn't done its work.
        let handler = step.handler(subject.function).filter(|to| pcs.contains(to));
        if step.pc >= skipped_until && handler.is_none() {
            certain.push(&step.instr);
        }
        for to in step.jumps().chain(handler).filter(|to| pcs.contains(to)) {
            skipped_until = skipped_until.max(if to == pcs.start { pcs.end } else { to });
        }
    }
    certain
}

fn polls_itself(instr: &Instr) -> bool {
    matches!(instr, Instr::Call { .. } | Instr::CallValue { .. } | Instr::CallBuiltin { .. })
}

/// Whether each turn is quick, and moves an index further in one direction, so that the loop must
/// end or fail before that has left an array which can't grow meanwhile.
fn is_one_pass(subject: Subject, pcs: &Range<u32>, each_turn: &[&Instr]) -> bool {
    let steps = || subject.flow.steps_in(pcs.clone()).iter().filter(|step| subject.includes(step));
    let only_advances = |(index, direction): (Reg, i32)| {
        let mut writes = steps().filter(|step| step.instr.written() == Some(index));
        writes.all(|step| advance(&step.instr) == Some((index, direction)))
    };
    let is_bounded = |&(index, _): &(Reg, i32)| each_turn.iter().any(|instr| bounds(instr, index));
    let advances = each_turn.iter().filter_map(|instr| advance(instr)).take(MOST_COUNTERS);
    steps().all(|step| is_quick(subject, step)) && advances.filter(is_bounded).any(only_advances)
}

/// The register that an instruction adds a small constant to, and the sign of that.
fn advance(instr: &Instr) -> Option<(Reg, i32)> {
    match *instr {
        Instr::AddIntImm { dst, a, value } if dst == a && value != 0 => Some((a, value.signum())),
        Instr::StepNe { counter, .. }
        | Instr::StepLt { counter, .. }
        | Instr::StepLe { counter, .. } => Some((counter, 1)),
        _ => None,
    }
}

/// Whether the instruction fails unless `reg` is an index of an array.
fn bounds(instr: &Instr, reg: Reg) -> bool {
    match *instr {
        Instr::ArrayGet { index, .. }
        | Instr::ArrayGetBool { index, .. }
        | Instr::ArraySet { index, .. }
        | Instr::ArraySetBool { index, .. } => index == reg,
        _ => false,
    }
}

/// Whether an instruction takes no memory, and a time that doesn't depend on its operands.
fn is_quick(subject: Subject, step: &Step) -> bool {
    use Instr::*;
    let grows = matches!(
        step.instr,
        ArrayPush { .. } | ArrayPushBool { .. } | MapInsert { .. } | SetAdd { .. }
    );
    let mut has_text = false;
    step.instr.registers(|reg, _, _| {
        let ty = subject.function.register_type(reg);
        has_text |= ty == Type::STR || ty == Type::JSON || ty == Type::DYNAMIC;
    });
    let effects = step.instr.effects(subject.image.library());
    !grows && !has_text && !effects.intersects(Effects::FRESH | Effects::CALLS)
}

impl Translator<'_, '_> {
    /// Fills the blocks that [`Polls::latch`] gave out, and says how many there are.
    pub(super) fn latches(&mut self) -> usize {
        let polls = std::mem::take(&mut self.polls).0;
        let latches = Vec::from_iter(polls.into_iter().filter_map(|(pc, at)| Some((pc, at?))));
        for &(pc, latch) in &latches {
            self.b.switch_to_block(latch);
            // The frame is as it is at the head, so that instruction's site holds here.
            self.step = &self.subject.flow.steps_in(pc..pc + 1)[0];
            self.poll();
            self.jump(self.blocks[&pc]);
        }
        latches.len()
    }
}
