//! Runs most turns of a simple counted loop two at a time, with no bounds checks.
//!
//! The vector loop stands before the ordinary one. It runs only if every access of the whole loop
//! is in range and no store can feed the turn beside it, and it always leaves the last turn undone.
//! So faults, and the values that outlive the loop, come from the ordinary code. Each lane does the
//! same operations in the same order, so floats are identical to the bit.

use std::collections::HashMap;
use std::ops::Range;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64X2, I64, I64X2};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use xebec_bytecode::{Instr, Reg, Role, Step, Type};
use xebec_heap::raw::{ARRAY_DATA, ARRAY_LEN};

use super::emit::Memory;
use super::{Subject, Translator};

const LANES: i64 = 2;
const VECTOR_BYTES: i64 = 8 * LANES;
/// How many vectors one turn of the vector loop handles.
const UNROLL: i64 = 2;
/// With fewer turns than this, the checks cost more than they save.
const LEAST_TURNS: i64 = 12;
/// The checks for overlap grow with the square of this.
const MOST_STEPS: usize = 40;

/// A loop whose body is straight code over consecutive elements.
pub(super) struct VectorLoop<'a> {
    body: &'a [Step],
    counter: Reg,
    limit: Reg,
    /// Whether the loop also runs with the counter at its limit.
    inclusive: bool,
    /// The ints that the loop only adds to.
    sums: Vec<Reg>,
}

/// What a register holds at some point of the body.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    /// The same in every turn.
    Fixed,
    /// The counter plus something fixed.
    Index,
    /// One value for each turn.
    Lanes,
    /// What the turn before left, which no other turn may depend on.
    Carried,
}

impl<'a> VectorLoop<'a> {
    pub(super) fn find(subject: Subject<'a>, pcs: &Range<u32>) -> Option<VectorLoop<'a>> {
        let steps = subject.flow.steps_in(pcs.clone());
        let [_, body @ .., last] = steps else { return None };
        let (counter, limit, inclusive) = match last.instr {
            Instr::StepNe { counter, limit, .. } | Instr::StepLt { counter, limit, .. } => {
                (counter, limit, false)
            }
            Instr::StepLe { counter, limit, .. } => (counter, limit, true),
            _ => return None,
        };
        let written = || body.iter().filter_map(|step| step.instr.written());
        let fits = steps.len() <= MOST_STEPS
            && steps.iter().all(|step| subject.includes(step))
            && written().all(|reg| reg != counter && reg != limit);
        let mut forms: HashMap<Reg, Form> = written().map(|reg| (reg, Form::Carried)).collect();
        forms.insert(counter, Form::Index);
        let mut found = VectorLoop { body, counter, limit, inclusive, sums: Vec::new() };
        let works =
            fits && body.iter().all(|step| found.admit(subject, &step.instr, &mut forms).is_some());
        let live = works.then(|| subject.live_before(pcs.start))?;
        let carries = written().any(|reg| live.contains(reg) && !found.sums.contains(&reg));
        (!carries && body.iter().any(|step| access(&step.instr).is_some())).then_some(found)
    }

    /// Notes the form of an instruction's result. `None` if it can't be done in lanes.
    fn admit(
        &mut self,
        subject: Subject,
        instr: &Instr,
        forms: &mut HashMap<Reg, Form>,
    ) -> Option<()> {
        use Form::*;
        let form = |reg| forms.get(&reg).copied().unwrap_or(Fixed);
        let in_lanes = |regs: &[Reg]| regs.iter().all(|&reg| matches!(form(reg), Fixed | Lanes));
        let is_number =
            |reg| [Type::INT, Type::FLOAT].contains(&subject.function.register_type(reg));
        let result = match *instr {
            Instr::ArrayGet { dst, array, index }
                if form(array) == Fixed && form(index) == Index && is_number(dst) =>
            {
                Lanes
            }
            Instr::ArraySet { array, index, value } => {
                return (form(array) == Fixed
                    && form(index) == Index
                    && is_number(value)
                    && in_lanes(&[value]))
                .then_some(());
            }
            Instr::AddIntImm { a, .. } if form(a) == Index => Index,
            Instr::AddInt { a, b, .. } | Instr::SubInt { a, b, .. }
                if (form(a), form(b)) == (Index, Fixed) =>
            {
                Index
            }
            Instr::AddInt { a, b, .. } if (form(a), form(b)) == (Fixed, Index) => Index,
            Instr::AddInt { dst, a, b } if (dst == a) != (dst == b) && form(dst) == Carried => {
                let unique = !self.sums.contains(&dst) && in_lanes(&[if dst == a { b } else { a }]);
                let writes =
                    self.body.iter().filter(|step| step.instr.written() == Some(dst)).count();
                self.sums.push(dst);
                return (unique && writes == 1).then_some(());
            }
            _ if is_lanewise(instr) && in_lanes(&inputs(instr)) => Lanes,
            _ => return None,
        };
        forms.insert(instr.written()?, result);
        Some(())
    }
}

fn is_lanewise(instr: &Instr) -> bool {
    use Instr::*;
    matches!(
        instr,
        AddInt { .. }
            | SubInt { .. }
            | BitAnd { .. }
            | BitOr { .. }
            | BitXor { .. }
            | AddFloat { .. }
            | SubFloat { .. }
            | MulFloat { .. }
            | DivFloatUnchecked { .. }
    )
}

fn inputs(instr: &Instr) -> Vec<Reg> {
    let mut inputs = Vec::new();
    instr.registers(|reg, role, _| inputs.extend((role == Role::In).then_some(reg)));
    inputs
}

/// The array and index of a load or store, and whether it stores.
fn access(instr: &Instr) -> Option<(Reg, Reg, bool)> {
    match *instr {
        Instr::ArrayGet { array, index, .. } => Some((array, index, false)),
        Instr::ArraySet { array, index, .. } => Some((array, index, true)),
        _ => None,
    }
}

impl Translator<'_, '_> {
    /// Does as many turns as it safely can, and then goes to `ordinary`.
    pub(super) fn vector_loop(&mut self, plan: &VectorLoop, ordinary: Block) {
        let (counter, limit) = (self.get(plan.counter), self.get(plan.limit));
        let rises = self.b.ins().icmp(IntCC::SignedLessThan, counter, limit);
        self.require(rises, ordinary);
        let distance = self.b.ins().isub(limit, counter);
        let turns = self.b.ins().iadd_imm_s(distance, i64::from(plan.inclusive));
        let worthwhile = self.is(turns, IntCC::SignedGreaterThanOrEqual, LEAST_TURNS);
        self.require(worthwhile, ordinary);
        let starts = self.first_addresses(plan, turns, ordinary);

        let all_but_last = self.b.ins().iadd_imm_s(turns, -1);
        let done = self.b.ins().band_imm_s(all_but_last, -(LANES * UNROLL));
        self.run_lanes(plan, &starts, done);
        let counter = self.b.ins().iadd(counter, done);
        self.set(plan.counter, counter);
        self.jump(ordinary);
    }

    /// The address that each access starts at. Goes to `unsafe_to_run` if one would leave its array,
    /// or lies within a vector of a store without being at the same place.
    fn first_addresses(
        &mut self,
        plan: &VectorLoop,
        turns: Value,
        unsafe_to_run: Block,
    ) -> Vec<Value> {
        let mut indexes = HashMap::from([(plan.counter, self.get(plan.counter))]);
        let mut accesses: Vec<(Value, bool)> = Vec::new();
        for Step { instr, .. } in plan.body {
            if let Some((array, index, stores)) = access(instr) {
                let start = self.checked_range(array, indexes[&index], turns, unsafe_to_run);
                for &(other, _) in
                    accesses.iter().filter(|(_, other_stores)| stores || *other_stores)
                {
                    self.require_apart(start, other, unsafe_to_run);
                }
                accesses.push((start, stores));
            }
            let first = self.first_index(instr, &indexes);
            match (instr.written(), first) {
                (Some(dst), Some(first)) => indexes.insert(dst, first),
                (dst, _) => dst.and_then(|dst| indexes.remove(&dst)),
            };
        }
        accesses.into_iter().map(|(start, _)| start).collect()
    }

    /// What an instruction gives in the first turn, if it computes an index.
    fn first_index(&mut self, instr: &Instr, indexes: &HashMap<Reg, Value>) -> Option<Value> {
        let is_index =
            access(instr).is_none() && inputs(instr).iter().any(|reg| indexes.contains_key(reg));
        let inputs = is_index.then(|| inputs(instr))?;
        let values: Vec<Value> = inputs
            .iter()
            .map(|&reg| indexes.get(&reg).copied().unwrap_or_else(|| self.get(reg)))
            .collect();
        Some(match *instr {
            Instr::AddIntImm { value, .. } => self.b.ins().iadd_imm_s(values[0], i64::from(value)),
            Instr::SubInt { .. } => self.b.ins().isub(values[0], values[1]),
            _ => self.b.ins().iadd(values[0], values[1]),
        })
    }

    fn checked_range(&mut self, array: Reg, first: Value, turns: Value, outside: Block) -> Value {
        let len = self.array_field(array, ARRAY_LEN);
        let room = self.b.ins().isub(len, first);
        for (least, most) in [(first, len), (turns, room)] {
            let holds = self.b.ins().icmp(IntCC::UnsignedLessThanOrEqual, least, most);
            self.require(holds, outside);
        }
        let (data, offset) =
            (self.array_field(array, ARRAY_DATA), self.b.ins().ishl_imm_u(first, 3));
        self.b.ins().iadd(data, offset)
    }

    /// With two lanes, the only harmful distance is one element.
    fn require_apart(&mut self, a: Value, b: Value, too_near: Block) {
        let difference = self.b.ins().isub(a, b);
        let distance = self.b.ins().iabs(difference);
        let apart = self.is(distance, IntCC::NotEqual, 8);
        self.require(apart, too_near);
    }

    /// Does `turns` turns, which is a positive multiple of those in one round.
    fn run_lanes(&mut self, plan: &VectorLoop, starts: &[Value], turns: Value) {
        let (zero, end) = (self.int(0), self.b.ins().ishl_imm_u(turns, 3));
        let zeros = self.b.ins().splat(I64X2, zero);
        let (round, after) = (self.b.create_block(), self.b.create_block());
        let offset = self.b.append_block_param(round, I64);
        let sums = plan.sums.iter().map(|&sum| (sum, self.b.append_block_param(round, I64X2)));
        let mut lanes: HashMap<Reg, Value> = sums.collect();
        let first = [zero].into_iter().chain(plan.sums.iter().map(|_| zeros));
        self.b.ins().jump(round, &first.map(Into::into).collect::<Vec<_>>());

        self.b.switch_to_block(round);
        for vector in 0..UNROLL {
            self.one_vector(plan, starts, offset, (vector * VECTOR_BYTES) as usize, &mut lanes);
        }
        let next = self.b.ins().iadd_imm_s(offset, UNROLL * VECTOR_BYTES);
        let more = self.b.ins().icmp(IntCC::NotEqual, next, end);
        let again = [next].into_iter().chain(plan.sums.iter().map(|sum| lanes[sum]));
        self.b.ins().brif(more, round, &again.map(Into::into).collect::<Vec<_>>(), after, &[]);

        self.b.switch_to_block(after);
        for &sum in &plan.sums {
            let parts = [0, 1].map(|lane| self.b.ins().extractlane(lanes[&sum], lane));
            let (added, before) = (self.b.ins().iadd(parts[0], parts[1]), self.get(sum));
            let total = self.b.ins().iadd(before, added);
            self.set(sum, total);
        }
    }

    fn one_vector(
        &mut self,
        plan: &VectorLoop,
        starts: &[Value],
        offset: Value,
        further: usize,
        lanes: &mut HashMap<Reg, Value>,
    ) {
        let (mut starts, mut indexes) = (starts.iter(), vec![plan.counter]);
        for Step { instr, .. } in plan.body {
            let start = access(instr).and_then(|_| starts.next());
            let address = start.map(|&start| self.b.ins().iadd(start, offset));
            let (dst, result) = match (instr, address) {
                (&Instr::ArraySet { value, .. }, Some(address)) => {
                    let value = self.lanes_of(value, lanes);
                    self.store(Memory::Vector, value, address, further);
                    continue;
                }
                (&Instr::ArrayGet { dst, .. }, Some(address)) => {
                    (dst, self.load(self.vector_type(dst), Memory::Vector, address, further))
                }
                _ if inputs(instr).iter().any(|reg| indexes.contains(reg)) => {
                    indexes.extend(instr.written());
                    continue;
                }
                _ => self.lanewise(instr, lanes),
            };
            indexes.retain(|&index| index != dst);
            lanes.insert(dst, result);
        }
    }

    fn lanewise(&mut self, instr: &Instr, lanes: &HashMap<Reg, Value>) -> (Reg, Value) {
        let (inputs, dst) = (inputs(instr), instr.written().expect("it computes something"));
        let [a, b] = [0, 1].map(|at| self.lanes_of(inputs[at], lanes));
        let ins = self.b.ins();
        let result = match instr {
            Instr::AddInt { .. } => ins.iadd(a, b),
            Instr::SubInt { .. } => ins.isub(a, b),
            Instr::BitAnd { .. } => ins.band(a, b),
            Instr::BitOr { .. } => ins.bor(a, b),
            Instr::BitXor { .. } => ins.bxor(a, b),
            Instr::AddFloat { .. } => ins.fadd(a, b),
            Instr::SubFloat { .. } => ins.fsub(a, b),
            Instr::MulFloat { .. } => ins.fmul(a, b),
            _ => ins.fdiv(a, b),
        };
        (dst, result)
    }

    fn vector_type(&self, reg: Reg) -> cranelift_codegen::ir::Type {
        if self.type_of(reg) == Type::FLOAT { F64X2 } else { I64X2 }
    }

    /// A register's lanes, or its fixed value in each.
    fn lanes_of(&mut self, reg: Reg, lanes: &HashMap<Reg, Value>) -> Value {
        lanes.get(&reg).copied().unwrap_or_else(|| {
            let (value, ty) = (self.get(reg), self.vector_type(reg));
            self.b.ins().splat(ty, value)
        })
    }
}
