//! Register allocation: values that are copied to one another share a register where their live
//! ranges allow, and a linear scan then hands the registers out.
//!
//! A register has one type, and either always owns a count or never does. The parameters come
//! first, and the register of one that is borrowed is never written.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use foldhash::HashMap;
use smallvec::SmallVec;
use xebec_bytecode::{Instr, Reg, Type};

use crate::flow::{Flow, Groups};
use crate::ir::{Body, Op};
use crate::liveness::Liveness;

/// Instructions that name a register past these are wide.
const NARROW_REGISTERS: usize = 256;

/// The values that may share a register: their type, and whether they own a count.
type Class = (Type, bool);

/// Half-open, in ascending order. Each instruction reads at one position and writes at the next,
/// so a result may take the register of an operand that dies.
type Ranges = SmallVec<[(u32, u32); 1]>;

pub struct Frame {
    /// The register of each value that has one.
    assigned: Vec<Reg>,
    classes: Vec<Class>,
    spares: HashMap<Class, Reg>,
}

impl Frame {
    pub fn register(&self, value: Reg) -> Reg {
        self.assigned[value.index()]
    }

    /// A register like `model` that no value lives in.
    pub fn spare(&mut self, model: Reg) -> Reg {
        let class = self.classes[model.index()];
        *self.spares.entry(class).or_insert_with(|| {
            self.classes.push(class);
            Reg(self.classes.len() as u32 - 1)
        })
    }

    pub fn into_types(self) -> Vec<Type> {
        self.classes.into_iter().map(|(ty, _)| ty).collect()
    }
}

pub fn allocate(body: &Body, flow: &Flow, liveness: &Liveness) -> Frame {
    let ranges = live_ranges(body, liveness);
    let mut groups = coalesce(body, flow, &ranges);
    let mut frame = scan(body, &ranges, &mut groups);
    if frame.classes.len() > NARROW_REGISTERS {
        put_hottest_first(&mut frame, body, flow);
    }
    frame
}

fn live_ranges(body: &Body, liveness: &Liveness) -> Vec<Ranges> {
    let mut ranges = vec![Ranges::new(); body.values.len()];
    let mut position = 0;
    for (id, block) in body.blocks.iter().enumerate() {
        for value in liveness.live_in(id).iter().chain(&block.params) {
            match ranges[value.index()].last_mut() {
                Some((_, end)) if *end == position => *end += 1,
                _ => ranges[value.index()].push((position, position + 1)),
            }
        }
        // Whatever is read here was live on entry or defined since, so its last range is open.
        let extend = |ranges: &mut [Ranges], value: Reg, to: u32| {
            if let Some((_, end)) = ranges[value.index()].last_mut() {
                *end = to;
            }
        };
        for op in &block.ops {
            position += 2;
            op.inputs().into_iter().for_each(|input| extend(&mut ranges, input, position));
            if let Some(result) = op.result() {
                ranges[result.index()].push((position, position + 1));
            }
        }
        position += 2;
        let leaving = block.exit.inputs().chain(liveness.live_out(block));
        leaving.for_each(|value| extend(&mut ranges, value, position));
    }
    ranges
}

fn is_borrowed_param(body: &Body, value: Reg) -> bool {
    body.ty(value).is_counted() && !body.is_owning(value) && body.blocks[0].params.contains(&value)
}

/// Groups the two ends of each copy that can go, those in the deepest loops first.
fn coalesce(body: &Body, flow: &Flow, ranges: &[Ranges]) -> Groups {
    let mut copies = Vec::new();
    for (id, block) in body.blocks.iter().enumerate() {
        let moves = block.ops.iter().filter_map(|op| match op.instr {
            Instr::Move { dst, src } if body.ty(dst) == body.ty(src) => Some((dst, src)),
            _ => None,
        });
        let passed = block.exit.edges().iter().flat_map(|edge| {
            body.blocks[edge.to].params.iter().copied().zip(edge.args.iter().copied())
        });
        copies.extend(moves.chain(passed).map(|(dst, src)| (flow.depth(id), dst, src)));
    }
    copies.retain(|&(_, _, src)| body.constant(src).is_none() && !is_borrowed_param(body, src));
    copies.sort_by_key(|&(depth, ..)| Reverse(depth));

    let mut groups = Groups::new(ranges.len());
    let mut occupied: HashMap<usize, BTreeMap<u32, u32>> = HashMap::default();
    for (_, dst, src) in copies {
        let ends = [groups.find(dst.index()), groups.find(src.index())];
        if ends[0] == ends[1] {
            continue;
        }
        let mut both = ends.map(|root| {
            (root, occupied.remove(&root).unwrap_or_else(|| ranges[root].iter().copied().collect()))
        });
        both.sort_by_key(|(_, spans)| spans.len());
        let [(small_root, small), (large_root, mut large)] = both;
        let clashes = |(&start, &end): (&u32, &u32)| {
            large.range(..end).next_back().is_some_and(|(_, &other_end)| other_end > start)
        };
        if small.iter().any(clashes) {
            occupied.insert(small_root, small);
        } else {
            large.extend(small);
            groups.attach(small_root, large_root);
        }
        occupied.insert(large_root, large);
    }
    groups
}

/// Gives each group a register from its first position to its last.
fn scan(body: &Body, ranges: &[Ranges], groups: &mut Groups) -> Frame {
    let mut spans = vec![(u32::MAX, 0); ranges.len()];
    for (value, ranges) in ranges.iter().enumerate() {
        if let (Some(first), Some(last)) = (ranges.first(), ranges.last()) {
            let span = &mut spans[groups.find(value)];
            *span = (span.0.min(first.0), span.1.max(last.1));
        }
    }
    // Only parameters start at 0, so they get the first registers, in order.
    let mut order: Vec<usize> =
        (0..spans.len()).filter(|&g| spans[g].0 > 0 && spans[g].1 > 0).collect();
    order.sort_by_key(|&group| spans[group].0);
    let params = body.blocks[0].params.iter().map(|param| groups.find(param.index()));

    let mut classes: Vec<Class> = Vec::new();
    let mut assigned = vec![Reg(0); ranges.len()];
    #[allow(clippy::mutable_key_type, reason = "a type is hashed by its address")]
    let mut free: HashMap<Class, BinaryHeap<Reverse<Reg>>> = HashMap::default();
    let mut busy: BinaryHeap<Reverse<(u32, Reg)>> = BinaryHeap::new();
    for group in params.chain(order) {
        let (start, end) = spans[group];
        while let Some(&Reverse((_, reg))) = busy.peek().filter(|next| next.0.0 <= start) {
            busy.pop();
            free.entry(classes[reg.index()]).or_default().push(Reverse(reg));
        }
        let class = (body.values[group].ty, body.values[group].owning);
        let reused = free.get_mut(&class).and_then(BinaryHeap::pop);
        let Reverse(reg) = reused.unwrap_or_else(|| {
            classes.push(class);
            Reverse(Reg(classes.len() as u32 - 1))
        });
        assigned[group] = reg;
        if start > 0 || !is_borrowed_param(body, Reg(group as u32)) {
            busy.push(Reverse((end, reg)));
        }
    }
    let assigned = (0..ranges.len()).map(|value| assigned[groups.find(value)]).collect();
    Frame { assigned, classes, spares: HashMap::default() }
}

/// Renumbers the registers after the parameters by how often they are likely to be used.
fn put_hottest_first(frame: &mut Frame, body: &Body, flow: &Flow) {
    let mut heat = vec![0_u64; frame.classes.len()];
    for (id, block) in body.blocks.iter().enumerate() {
        let weight = 8_u64.pow(flow.depth(id).min(8));
        let named = block.inputs().chain(block.ops.iter().filter_map(Op::result));
        for value in named.filter(|&value| body.constant(value).is_none()) {
            heat[frame.register(value).index()] += weight;
        }
    }
    let mut order: Vec<usize> = (0..heat.len()).collect();
    order[body.blocks[0].params.len()..].sort_by_key(|&reg| Reverse(heat[reg]));
    let mut renamed = vec![Reg(0); order.len()];
    (0..).zip(&order).for_each(|(new, &old)| renamed[old] = Reg(new));
    frame.classes = order.iter().map(|&old| frame.classes[old]).collect();
    frame.assigned.iter_mut().for_each(|reg| *reg = renamed[reg.index()]);
}
