//! The SSA form: blocks with parameters, holding bytecode instructions whose registers are values.
//!
//! Invariants:
//! - A value is defined once, and its definition dominates its uses. A constant belongs to no
//!   block and may be used anywhere.
//! - Block 0 is the entry. Nothing jumps to it, and its parameters are the function's.
//! - The graph is reducible, and a loop is entered by one plain jump to its header.
//! - A block with a handler has an edge to it, and is reached only through an [`Exit::Try`] that
//!   names the handler. So a handler sees no value made inside its region. Such a block doesn't
//!   return.
//! - Before the backend, an `AddIntImm` is the step of a counted loop, which is entered only with
//!   its counter at or below the last value that it takes.
//! - The `TakeResult`s of a call come straight after it.
//! - A tail call or a `Rethrow` is the last instruction of a block whose exit is unreachable.

use foldhash::HashMap;
use smallvec::SmallVec;
use xebec_bytecode::{
    Constant, FunctionKind, InlinedCall, Instr, Location, Reg, Role, Target, Type,
};

/// A position in [`Body::blocks`].
pub type BlockId = usize;

/// The values that one instruction or exit reads.
pub type Inputs = SmallVec<[Reg; 4]>;

#[derive(Clone)]
pub struct Body {
    pub kind: FunctionKind,
    /// For the code of a function value, which is the first parameter: the type of its record.
    pub closure: Option<Type>,
    pub blocks: Vec<Block>,
    pub values: Vec<Value>,
    pub inlined: Vec<InlinedCall>,
    constants: HashMap<(Type, Constant), Reg>,
}

#[derive(Clone)]
pub struct Value {
    pub ty: Type,
    /// Bools and null are ints here.
    pub constant: Option<Constant>,
    /// Whether the value holds a count. The backend decides.
    pub owning: bool,
}

#[derive(Clone, Default)]
pub struct Block {
    pub params: Vec<Reg>,
    pub ops: Vec<Op>,
    pub exit: Exit,
    /// Where a failure in this block goes on.
    pub handler: Option<BlockId>,
    /// The loop statement, if this block heads one.
    pub origin: Location,
    /// The code that the exit stands for, if any.
    pub exit_at: Location,
}

#[derive(Clone)]
pub struct Op {
    pub instr: Instr,
    pub at: Location,
}

#[derive(Clone, PartialEq, Eq)]
pub struct Edge {
    pub to: BlockId,
    pub args: Vec<Reg>,
}

#[derive(Clone)]
pub enum Exit {
    Jump(Edge),
    /// Takes the first edge if the conditional jump `test` would jump. Before the backend, the test
    /// is always a `JumpIf`.
    Branch {
        test: Instr,
        edges: [Edge; 2],
    },
    /// Only the backend makes these.
    Switch(Box<Switch>),
    /// Enters the region that `handler` guards.
    Try {
        body: Edge,
        handler: BlockId,
    },
    /// The flattened parts of the result.
    Return(Inputs),
    Unreachable(Location),
}

/// A jump through a table.
#[derive(Clone)]
pub struct Switch {
    pub on: Reg,
    pub first: i32,
    /// For each number from `first` on, a position in `edges`.
    pub table: Vec<usize>,
    /// The last is for all other numbers.
    pub edges: Vec<Edge>,
}

/// Stands in a jump until the code is laid out.
pub const NO_TARGET: Target = Target(0);

impl Body {
    pub fn new(kind: FunctionKind) -> Body {
        Body {
            kind,
            closure: None,
            blocks: vec![Block::default()],
            values: Vec::new(),
            inlined: Vec::new(),
            constants: HashMap::default(),
        }
    }

    pub fn add_block(&mut self, block: Block) -> BlockId {
        self.blocks.push(block);
        self.blocks.len() - 1
    }

    pub fn add_value(&mut self, ty: Type) -> Reg {
        self.values.push(Value { ty, constant: None, owning: false });
        Reg(self.values.len() as u32 - 1)
    }

    /// The one value that stands for `constant` as a `ty`.
    pub fn add_constant(&mut self, ty: Type, constant: Constant) -> Reg {
        *self.constants.entry((ty, constant)).or_insert_with_key(|(_, constant)| {
            self.values.push(Value { ty, constant: Some(constant.clone()), owning: false });
            Reg(self.values.len() as u32 - 1)
        })
    }

    pub fn add_int(&mut self, value: i64) -> Reg {
        self.add_constant(Type::INT, Constant::Int(value))
    }

    pub fn add_text(&mut self, text: &[u8]) -> Reg {
        self.add_constant(Type::STR, Constant::Str(text.into()))
    }

    pub fn ty(&self, value: Reg) -> Type {
        self.values[value.index()].ty
    }

    /// The type of the function values whose code this is.
    pub fn signature(&self) -> Option<Type> {
        self.closure.map(|_| self.ty(self.blocks[0].params[0]))
    }

    pub fn is_owning(&self, value: Reg) -> bool {
        self.values[value.index()].owning
    }

    pub fn constant(&self, value: Reg) -> Option<&Constant> {
        self.values[value.index()].constant.as_ref()
    }

    pub fn int(&self, value: Reg) -> Option<i64> {
        match self.constant(value)? {
            Constant::Int(int) => Some(*int),
            _ => None,
        }
    }

    pub fn float(&self, value: Reg) -> Option<f64> {
        match self.constant(value)? {
            Constant::Float(bits) => Some(f64::from_bits(*bits)),
            _ => None,
        }
    }

    pub fn text(&self, value: Reg) -> Option<&[u8]> {
        match self.constant(value)? {
            Constant::Str(text) => Some(text),
            _ => None,
        }
    }

    pub fn ops(&self) -> impl Iterator<Item = &Op> {
        self.blocks.iter().flat_map(|block| &block.ops)
    }

    /// Roughly how many instructions the function compiles to.
    pub fn size(&self) -> usize {
        self.blocks.iter().map(Block::size).sum()
    }

    /// How often each value is read.
    pub fn use_counts(&self) -> Vec<u32> {
        let mut counts = vec![0; self.values.len()];
        self.blocks.iter().flat_map(Block::inputs).for_each(|value| counts[value.index()] += 1);
        counts
    }

    /// The block that defines each value: the entry, for a constant.
    pub fn defining_blocks(&self) -> Vec<BlockId> {
        let mut homes = vec![0; self.values.len()];
        for (id, block) in self.blocks.iter().enumerate() {
            let results = block.ops.iter().filter_map(Op::result);
            block.params.iter().copied().chain(results).for_each(|value| homes[value.index()] = id);
        }
        homes
    }
}

impl Block {
    /// Every block that control may go to next, handlers last.
    pub fn successors(&self) -> impl DoubleEndedIterator<Item = BlockId> {
        let entered = match self.exit {
            Exit::Try { handler, .. } => Some(handler),
            _ => None,
        };
        self.exit.edges().iter().map(|edge| edge.to).chain(entered).chain(self.handler)
    }

    pub fn size(&self) -> usize {
        self.ops.len() + 1
    }

    pub fn is_handler(&self) -> bool {
        self.ops.first().is_some_and(|op| {
            matches!(op.instr, Instr::Recover {} | Instr::Caught { .. } | Instr::HoldError { .. })
        })
    }

    pub fn map_successors(&mut self, map: impl Fn(BlockId) -> BlockId) {
        self.exit.edges_mut().iter_mut().for_each(|edge| edge.to = map(edge.to));
        if let Exit::Try { handler, .. } = &mut self.exit {
            *handler = map(*handler);
        }
        self.handler = self.handler.map(map);
    }

    /// Takes the instructions out, and leaves room to put as many back.
    pub fn take_ops(&mut self) -> Vec<Op> {
        let room = Vec::with_capacity(self.ops.len());
        std::mem::replace(&mut self.ops, room)
    }

    /// Every value that the block reads, with repeats.
    pub fn inputs(&self) -> impl Iterator<Item = Reg> {
        self.ops.iter().flat_map(Op::inputs).chain(self.exit.inputs())
    }

    /// Replaces the values that the block defines as well as those that it reads.
    pub fn map_values(&mut self, mut map: impl FnMut(Reg) -> Reg) {
        self.params.iter_mut().for_each(|param| *param = map(*param));
        self.ops.iter_mut().for_each(|op| map_operands(&mut op.instr, &mut |value, _| map(value)));
        self.exit.map_inputs(map);
    }

    pub fn map_inputs(&mut self, mut map: impl FnMut(Reg) -> Reg) {
        self.ops.iter_mut().for_each(|op| op.map_inputs(&mut map));
        self.exit.map_inputs(map);
    }
}

impl Op {
    /// An instruction that can't fail, and so needs no place in the source.
    pub fn unplaced(instr: Instr) -> Op {
        Op { instr, at: Location::default() }
    }

    pub fn result(&self) -> Option<Reg> {
        self.instr.written()
    }

    pub fn is_tail_call(&self) -> bool {
        matches!(self.instr, Instr::TailCall { .. } | Instr::TailCallValue { .. })
    }

    pub fn takes_result(&self) -> bool {
        matches!(self.instr, Instr::TakeResult { .. })
    }

    /// The result, and whether it is `Out` or `Borrow`.
    pub fn definition(&self) -> Option<(Reg, Role)> {
        let mut found = None;
        self.instr.registers(|value, role, _| {
            if role.writes() {
                found = Some((value, role));
            }
        });
        found
    }

    pub fn set_result(&mut self, result: Reg) {
        map_operands(&mut self.instr, &mut |value, role| {
            if role.writes() { result } else { value }
        });
    }

    pub fn inputs(&self) -> Inputs {
        inputs(&self.instr)
    }

    pub fn map_inputs(&mut self, mut map: impl FnMut(Reg) -> Reg) {
        map_operands(&mut self.instr, &mut |value, role| {
            if role.reads() { map(value) } else { value }
        });
    }
}

fn inputs(instr: &Instr) -> Inputs {
    let mut inputs = Inputs::new();
    instr.registers(|value, role, _| {
        if role.reads() {
            inputs.push(value);
        }
    });
    inputs
}

/// Whether `at` is a place in the source, and not what [`Op::unplaced`] gives.
pub fn is_placed(at: &Location) -> bool {
    at.span != Location::default().span
}

/// Replaces each operand. The closure is dynamic so that the match on every opcode exists once.
pub fn map_operands(instr: &mut Instr, map: &mut dyn FnMut(Reg, Role) -> Reg) {
    instr.registers_mut(|value, role| *value = map(*value, role));
}

impl Edge {
    pub fn to(to: BlockId) -> Edge {
        Edge { to, args: Vec::new() }
    }
}

impl Default for Exit {
    fn default() -> Exit {
        Exit::Unreachable(Location::default())
    }
}

impl Exit {
    pub fn branch(cond: Reg, then: Edge, otherwise: Edge) -> Exit {
        Exit::Branch { test: Instr::JumpIf { cond, to: NO_TARGET }, edges: [then, otherwise] }
    }

    /// The bool that a branch tests.
    pub fn condition(&self) -> Option<Reg> {
        match self {
            Exit::Branch { test: Instr::JumpIf { cond, .. }, .. } => Some(*cond),
            _ => None,
        }
    }

    pub fn edges(&self) -> &[Edge] {
        match self {
            Exit::Jump(edge) | Exit::Try { body: edge, .. } => std::slice::from_ref(edge),
            Exit::Switch(switch) => &switch.edges,
            Exit::Branch { edges, .. } => edges,
            Exit::Return(_) | Exit::Unreachable(_) => &[],
        }
    }

    pub fn edges_mut(&mut self) -> &mut [Edge] {
        match self {
            Exit::Jump(edge) | Exit::Try { body: edge, .. } => std::slice::from_mut(edge),
            Exit::Switch(switch) => &mut switch.edges,
            Exit::Branch { edges, .. } => edges,
            Exit::Return(_) | Exit::Unreachable(_) => &mut [],
        }
    }

    /// What the exit itself reads, as opposed to passing along an edge.
    pub fn operands(&self) -> Inputs {
        match self {
            Exit::Branch { test, .. } => inputs(test),
            Exit::Switch(switch) => Inputs::from_slice(&[switch.on]),
            Exit::Return(parts) => parts.clone(),
            _ => Inputs::new(),
        }
    }

    pub fn inputs(&self) -> impl Iterator<Item = Reg> {
        let args = self.edges().iter().flat_map(|edge| edge.args.iter().copied());
        self.operands().into_iter().chain(args)
    }

    pub fn map_operands(&mut self, mut map: impl FnMut(Reg) -> Reg) {
        match self {
            Exit::Branch { test, .. } => map_operands(test, &mut |value, _| map(value)),
            Exit::Switch(switch) => switch.on = map(switch.on),
            Exit::Return(parts) => parts.iter_mut().for_each(|part| *part = map(*part)),
            _ => {}
        }
    }

    pub fn map_inputs(&mut self, mut map: impl FnMut(Reg) -> Reg) {
        self.map_operands(&mut map);
        let args = self.edges_mut().iter_mut().flat_map(|edge| &mut edge.args);
        args.for_each(|arg| *arg = map(*arg));
    }
}

/// The most parts that one `Concat` joins.
pub const MAX_PARTS: usize = 16;

/// Joins `parts`, each a string or an int.
pub fn concat(body: &Body, dst: Reg, parts: Vec<Reg>) -> Instr {
    debug_assert!(parts.len() <= MAX_PARTS);
    let is_int = |part: Reg| u32::from(body.ty(part) != Type::STR);
    let ints = parts.iter().rev().fold(0, |ints, &part| ints << 1 | is_int(part));
    Instr::Concat { dst, ints, parts: xebec_bytecode::operand::Regs(parts) }
}

/// Values that stand for other values, until their uses are rewritten.
#[derive(Default)]
pub struct Aliases(Vec<Option<Reg>>);

impl Aliases {
    /// `original` must stand for nothing else, now or later.
    pub fn insert(&mut self, alias: Reg, original: Reg) {
        if self.0.len() <= alias.index() {
            self.0.resize(alias.index() + 1, None);
        }
        self.0[alias.index()] = Some(original);
    }

    pub fn resolve(&self, value: Reg) -> Reg {
        self.0.get(value.index()).copied().flatten().unwrap_or(value)
    }

    pub fn apply(&self, body: &mut Body) {
        if !self.0.is_empty() {
            body.blocks.iter_mut().for_each(|block| block.map_inputs(|value| self.resolve(value)));
        }
    }
}
