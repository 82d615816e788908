//! Finds bounds on ints, and with them decides comparisons and turns divisions into shifts.
//!
//! The parameters of a loop's header start with a guess, which is widened until every turn keeps
//! to it. What a branch tests holds in the blocks that it alone leads to.

use smallvec::SmallVec;
use xebec_bytecode::{Constant, FunctionKind, Instr, Reg, Type};

use super::counted::Counted;
use super::interval::Interval;
use super::rewrite::{Definitions, exponent};
use crate::flow::{Dominators, Flow};
use crate::ir::{BlockId, Body};

/// After this many walks, the guesses that are left are given up.
const MAX_WALKS: usize = 6;
/// How many facts are kept about one value: the latest.
const MAX_FACTS: usize = 4;

/// What a test says about a value.
#[derive(Clone, Copy)]
enum Fact {
    Within(Interval),
    /// This many of its lowest bits are zero.
    Aligned(u32),
}

/// Says whether anything changed.
pub fn use_ranges(body: &mut Body, flow: &Flow) -> bool {
    let divides = |instr: &Instr| matches!(instr, Instr::DivPow2 { .. } | Instr::ModPow2 { .. });
    let may_repeat = body.kind != FunctionKind::Main;
    if flow.loops.is_empty() && !(may_repeat && body.ops().any(|op| divides(&op.instr))) {
        return false;
    }
    let findings = Analysis::new(body, flow).solve();
    for &(block, position, finding) in &findings {
        let Some(dst) = body.blocks[block].ops[position].result() else { continue };
        body.blocks[block].ops[position].instr = match finding {
            Finding::Truth(holds) => {
                Instr::Cast { dst, src: body.add_constant(Type::BOOL, Constant::Int(holds.into())) }
            }
            Finding::Same(a) => Instr::AddInt { dst, a, b: body.add_int(0) },
            Finding::Shift(a, by) => Instr::ShiftRight { dst, a, b: body.add_int(by.into()) },
            Finding::Mask(a, bits) => Instr::BitAnd { dst, a, b: body.add_int((1 << bits) - 1) },
        };
    }
    !findings.is_empty()
}

/// A simpler way to the result of an instruction.
#[derive(Clone, Copy)]
enum Finding {
    Truth(bool),
    Same(Reg),
    Shift(Reg, u32),
    Mask(Reg, u32),
}

struct Analysis<'a> {
    body: &'a Body,
    flow: &'a Flow,
    dominators: Dominators,
    defs: Definitions,
    counted: Vec<Option<Counted>>,
    /// What holds of each value wherever it is used.
    bounds: Vec<Interval>,
    /// For the parameters of headers.
    guesses: Vec<Option<Interval>>,
    /// What holds of each value in the blocks that the given one dominates.
    facts: Vec<SmallVec<[(BlockId, Fact); 1]>>,
    findings: Vec<(BlockId, usize, Finding)>,
}

impl<'a> Analysis<'a> {
    fn new(body: &'a Body, flow: &'a Flow) -> Self {
        let defs = Definitions::of(body);
        let values = (0..body.values.len() as u32).map(Reg);
        Analysis {
            dominators: Dominators::new(flow),
            counted: flow.loops.iter().map(|l| Counted::of(l, body, flow, &defs)).collect(),
            bounds: values
                .map(|it| body.int(it).map_or(Interval::ANY, Interval::exactly))
                .collect(),
            guesses: vec![None; body.values.len()],
            facts: vec![SmallVec::new(); body.values.len()],
            findings: Vec::new(),
            defs,
            body,
            flow,
        }
    }

    fn solve(mut self) -> Vec<(BlockId, usize, Finding)> {
        if !(0..MAX_WALKS).any(|_| self.walk()) {
            self.guesses.fill(Some(Interval::ANY));
            self.walk();
        }
        self.findings
    }

    /// Says whether every guess held. Only then are the findings true.
    fn walk(&mut self) -> bool {
        self.findings.clear();
        self.facts.iter_mut().for_each(SmallVec::clear);
        let mut held = true;
        for (id, block) in self.body.blocks.iter().enumerate() {
            self.enter(id);
            for (position, op) in block.ops.iter().enumerate() {
                if let Some(result) = op.result().filter(|&it| self.body.ty(it) == Type::INT) {
                    let bounds = Interval::of_result(&op.instr, |value| self.within(value, id));
                    self.bounds[result.index()] = bounds.unwrap_or(Interval::ANY);
                }
                self.findings.extend(self.finding(&op.instr, id).map(|it| (id, position, it)));
            }
            held &= self.check_guesses(id);
        }
        held
    }

    fn int_params(&self, id: BlockId) -> impl Iterator<Item = (usize, Reg)> + use<'a> {
        let body = self.body;
        let params = body.blocks[id].params.iter().copied().enumerate();
        params.filter(move |&(_, param)| body.ty(param) == Type::INT)
    }

    /// Bounds the parameters of block `id`, and learns from the branch that alone leads there.
    fn enter(&mut self, id: BlockId) {
        let mut passed: SmallVec<[Option<Interval>; 4]> = SmallVec::new();
        passed.resize(self.body.blocks[id].params.len(), None);
        let preds = &self.flow.preds[id];
        for pred in preds.chunk_by(|a, b| a == b).map(|same| same[0]).filter(|&pred| pred < id) {
            let edges = self.body.blocks[pred].exit.edges().iter().enumerate();
            for (side, edge) in edges.filter(|(_, edge)| edge.to == id) {
                let tested = self.tested(pred, side);
                for (position, _) in self.int_params(id) {
                    let arg = self.on_edge(edge.args[position], pred, &tested);
                    passed[position] = Some(passed[position].map_or(arg, |seen| seen.join(arg)));
                }
                if preds.len() == 1 {
                    tested.into_iter().for_each(|(value, fact)| self.learn(value, id, fact));
                }
            }
        }
        for (position, param) in self.int_params(id) {
            let entry = passed[position].unwrap_or(Interval::ANY);
            let is_header = self.flow.is_header(id);
            self.bounds[param.index()] =
                if is_header { self.guess(id, param, entry) } else { entry };
        }
    }

    fn learn(&mut self, value: Reg, block: BlockId, fact: Fact) {
        if self.body.constant(value).is_none() {
            let facts = &mut self.facts[value.index()];
            if facts.len() == MAX_FACTS {
                facts.remove(0);
            }
            facts.push((block, fact));
        }
    }

    fn counting(&self, header: BlockId, param: Reg) -> Option<&Counted> {
        self.counted[self.flow.loop_of[header]?].as_ref().filter(|it| it.counter == param)
    }

    /// The bounds to assume of a header's parameter, which starts within `entry`.
    fn guess(&mut self, header: BlockId, param: Reg, entry: Interval) -> Interval {
        if let Some(counted) = self.counting(header, param) {
            let limit = self.within(counted.limit, header);
            let may_wrap = limit.low == i64::MIN;
            let high = if may_wrap { i64::MAX } else { limit.high.saturating_sub(1) };
            return Interval { low: entry.low, high };
        }
        let guess = &mut self.guesses[param.index()];
        *guess.insert(guess.map_or(entry, |earlier| earlier.join(entry)).widened())
    }

    /// Widens the guesses that the edges back from block `id` break. Says whether there were none.
    fn check_guesses(&mut self, id: BlockId) -> bool {
        let mut held = true;
        let edges = self.body.blocks[id].exit.edges().iter().enumerate();
        for (side, edge) in edges.filter(|(_, edge)| edge.to <= id) {
            let tested = self.tested(id, side);
            for (position, param) in self.int_params(edge.to) {
                let arg = self.on_edge(edge.args[position], id, &tested);
                if self.counting(edge.to, param).is_none()
                    && let Some(guess) = &mut self.guesses[param.index()]
                    && !guess.contains(arg)
                {
                    (*guess, held) = (guess.join(arg).widened(), false);
                }
            }
        }
        held
    }

    fn facts_in(&self, value: Reg, block: BlockId) -> impl Iterator<Item = Fact> {
        let facts = self.facts[value.index()].iter();
        facts.filter(move |(from, _)| self.dominators.dominates(*from, block)).map(|it| it.1)
    }

    fn within(&self, value: Reg, block: BlockId) -> Interval {
        self.facts_in(value, block).fold(self.bounds[value.index()], narrowed)
    }

    fn on_edge(&self, value: Reg, from: BlockId, tested: &[(Reg, Fact)]) -> Interval {
        let about = tested.iter().filter(|(subject, _)| *subject == value);
        about.map(|&(_, fact)| fact).fold(self.within(value, from), narrowed)
    }

    /// What is known on taking edge number `side` out of block `id`.
    fn tested(&self, id: BlockId, side: usize) -> SmallVec<[(Reg, Fact); 2]> {
        let below = |a: Reg, b: Reg, gap: i64| {
            let high = self.within(b, id).high.saturating_sub(gap);
            let low = self.within(a, id).low.saturating_add(gap);
            SmallVec::from_buf([
                (a, Fact::Within(Interval { high, ..Interval::ANY })),
                (b, Fact::Within(Interval { low, ..Interval::ANY })),
            ])
        };
        let cond = self.body.blocks[id].exit.condition();
        match (cond.and_then(|cond| self.defs.get(cond, self.body)), side == 0) {
            (Some(&Instr::LtInt { a, b, .. }), true) => below(a, b, 1),
            (Some(&Instr::LtInt { a, b, .. }), false) => below(b, a, 0),
            (Some(&Instr::LeInt { a, b, .. }), true) => below(a, b, 0),
            (Some(&Instr::LeInt { a, b, .. }), false) => below(b, a, 1),
            (Some(&Instr::EqInt { a, b, .. }), true) => self.alignment(a, b).into_iter().collect(),
            _ => SmallVec::new(),
        }
    }

    /// What `masked == zero` says about the value that was masked.
    fn alignment(&self, masked: Reg, zero: Reg) -> Option<(Reg, Fact)> {
        let Instr::BitAnd { a, b, .. } = *self.defs.get(masked, self.body)? else { return None };
        let bits = exponent(self.body.int(b)?.checked_add(1)?)?;
        (self.body.int(zero)? == 0).then_some((a, Fact::Aligned(bits)))
    }

    fn finding(&self, instr: &Instr, id: BlockId) -> Option<Finding> {
        let of = |value| self.within(value, id);
        let is_below = |a, end: i64| Interval { low: 0, high: end - 1 }.contains(of(a));
        let is_aligned = |a, shift| {
            self.facts_in(a, id).any(|fact| matches!(fact, Fact::Aligned(bits) if bits >= shift))
        };
        Some(match *instr {
            Instr::LtInt { a, b, .. } => Finding::Truth(is_less(of(a), of(b))?),
            Instr::LeInt { a, b, .. } => Finding::Truth(!is_less(of(b), of(a))?),
            Instr::EqInt { a, b, .. } if of(a).high < of(b).low || of(b).high < of(a).low => {
                Finding::Truth(false)
            }
            Instr::ModIntImm { a, value, .. } if is_below(a, value.into()) => Finding::Same(a),
            Instr::ModPow2 { a, shift, .. } if is_below(a, 1 << shift) => Finding::Same(a),
            Instr::ModPow2 { a, shift, .. } if of(a).is_natural() => Finding::Mask(a, shift),
            Instr::DivPow2 { a, shift, .. } if of(a).is_natural() || is_aligned(a, shift) => {
                Finding::Shift(a, shift)
            }
            _ => return None,
        })
    }
}

fn narrowed(bounds: Interval, fact: Fact) -> Interval {
    match fact {
        Fact::Within(other) => bounds.meet(other),
        Fact::Aligned(_) => bounds,
    }
}

/// Whether `a < b`, if that is the same for all their values.
fn is_less(a: Interval, b: Interval) -> Option<bool> {
    (a.high < b.low || a.low >= b.high).then_some(a.high < b.low)
}
