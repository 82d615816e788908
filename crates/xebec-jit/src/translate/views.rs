//! Keeps the length and data pointer of an array in variables throughout a loop that can't change
//! them. They are loaded once, on the way into the loop, where its vector form runs too.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::ops::Range;

use cranelift_codegen::ir::Block;
use cranelift_codegen::ir::types::I64;
use cranelift_frontend::{FunctionBuilder, Variable};
use xebec_bytecode::{Effects, Instr, Owner, Reg};
use xebec_heap::raw::{ARRAY_DATA, ARRAY_LEN};
use xebec_vm::LoopCounts;

use super::vector::VectorLoop;
use super::{Subject, Translator};

#[derive(Clone, Copy)]
pub(super) struct View {
    pub(super) len: Variable,
    pub(super) data: Variable,
}

pub(super) struct Views<'a> {
    /// In order of their starts.
    loops: Vec<ViewedLoop<'a>>,
    variables: HashMap<Reg, View>,
}

struct ViewedLoop<'a> {
    pcs: Range<u32>,
    /// The arrays whose views this loop loads, because no loop around it does.
    arrays: Vec<Reg>,
    vector: Option<VectorLoop<'a>>,
    preheader: Option<Block>,
}

impl<'a> Views<'a> {
    pub(super) fn plan(subject: Subject<'a>) -> Views<'a> {
        let mut views = Views { loops: Vec::new(), variables: HashMap::new() };
        let edges = edges(subject);
        for pcs in subject.flow.loops() {
            if subject.trace.is_some_and(|trace| !trace.pcs.contains(&pcs.start)) {
                continue;
            }
            let (mut arrays, vector) =
                (steady_arrays(subject, &pcs), VectorLoop::find(subject, &pcs));
            arrays.retain(|array| {
                let covers =
                    |outer: &ViewedLoop| outer.pcs.end >= pcs.end && outer.arrays.contains(array);
                !views.loops.iter().any(covers)
            });
            if (!arrays.is_empty() || vector.is_some()) && !is_entered_midway(&edges, &pcs) {
                views.loops.push(ViewedLoop { pcs, arrays, vector, preheader: None });
            }
        }
        views
    }

    /// The view that holds for `array` at `pc`.
    pub(super) fn at(&self, pc: u32, array: Reg) -> Option<View> {
        let views = |each: &ViewedLoop| each.pcs.contains(&pc) && each.arrays.contains(&array);
        self.variables.get(&array).copied().filter(|_| self.loops.iter().any(views))
    }

    /// The block that loads views, if a jump to `to` enters a loop that has some, or a vector form.
    pub(super) fn preheader(
        &mut self,
        builder: &mut FunctionBuilder,
        from: Option<u32>,
        to: u32,
    ) -> Option<Block> {
        let index = self.loops.binary_search_by_key(&to, |each| each.pcs.start).ok()?;
        let entered = &mut self.loops[index];
        if from.is_some_and(|from| entered.pcs.contains(&from)) {
            return None;
        }
        for &array in &entered.arrays {
            self.variables.entry(array).or_insert_with(|| View {
                len: builder.declare_var(I64),
                data: builder.declare_var(I64),
            });
        }
        Some(*entered.preheader.get_or_insert_with(|| builder.create_block()))
    }
}

/// Every jump in the region, and every way to a handler.
pub(super) fn edges(subject: Subject) -> Vec<(u32, u32)> {
    subject
        .steps()
        .flat_map(|step| {
            step.jumps().chain(step.handler(subject.function)).map(move |to| (step.pc, to))
        })
        .collect()
}

pub(super) fn is_entered_midway(edges: &[(u32, u32)], pcs: &Range<u32>) -> bool {
    edges.iter().any(|(from, to)| !pcs.contains(from) && pcs.contains(to) && *to != pcs.start)
}

/// The registers that a loop indexes, that hold one array throughout, which nothing there resizes.
fn steady_arrays(subject: Subject, pcs: &Range<u32>) -> Vec<Reg> {
    let (mut indexed, mut written, mut resized) = (BTreeSet::new(), HashSet::new(), HashSet::new());
    for step in subject.flow.steps_in(pcs.clone()) {
        if !subject.includes(step) {
            continue;
        }
        written.extend(step.instr.written());
        match step.instr {
            Instr::ArrayGet { array, .. }
            | Instr::ArrayGetBool { array, .. }
            | Instr::ArraySet { array, .. }
            | Instr::ArraySetBool { array, .. }
            | Instr::ArrayReplace { array, .. } => drop(indexed.insert(array)),
            Instr::ArrayPush { array, .. }
            | Instr::ArrayPushBool { array, .. }
            | Instr::ArrayPop { array, .. } => {
                resized.insert(subject.function.register_type(array));
            }
            _ if may_resize_any(subject, &step.instr) => return Vec::new(),
            _ => {}
        }
    }
    let live = subject.live_before(pcs.start);
    let is_steady = |&array: &Reg| {
        live.contains(array)
            && !written.contains(&array)
            && !resized.contains(&subject.function.register_type(array))
    };
    indexed.into_iter().filter(is_steady).collect()
}

fn may_resize_any(subject: Subject, instr: &Instr) -> bool {
    let effects = instr.effects(subject.image.library());
    let writes_arrays = match *instr {
        Instr::CallBuiltin { builtin, .. } => {
            let owner = subject.image.library().signature(builtin).owner;
            effects.contains(Effects::WRITES) && !matches!(owner, Owner::Map | Owner::Set)
        }
        _ => false,
    };
    writes_arrays || effects.contains(Effects::CALLS)
}

impl Translator<'_, '_> {
    /// Fills the blocks that [`Views::preheader`] gave out.
    pub(super) fn preheaders(&mut self) -> LoopCounts {
        let mut counts = LoopCounts::default();
        for ViewedLoop { pcs, arrays, vector, preheader } in std::mem::take(&mut self.views.loops) {
            let Some(preheader) = preheader else { continue };
            self.b.switch_to_block(preheader);
            counts.arrays_held += arrays.len();
            counts.vectorised += usize::from(vector.is_some());
            for array in arrays {
                let view = self.views.variables[&array];
                for (variable, offset) in [(view.len, ARRAY_LEN), (view.data, ARRAY_DATA)] {
                    let value = self.array_field(array, offset);
                    self.b.def_var(variable, value);
                }
            }
            match vector {
                Some(plan) => self.vector_loop(&plan, self.blocks[&pcs.start]),
                None => self.jump(self.blocks[&pcs.start]),
            }
        }
        counts
    }
}
