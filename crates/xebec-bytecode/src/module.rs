//! A compiled program: functions, constants, globals and the side tables for unwinding.

use xebec_syntax::Span;

use crate::{FuncId, GlobalId, Instr, Reg, Type, decode};

#[derive(Clone, Debug, Default)]
pub struct Module {
    /// The top-level code first.
    pub functions: Vec<Function>,
    /// Each starts as zero bits. The top-level code gives a pointer a value before any read.
    pub globals: Vec<Global>,
    pub constants: Vec<Constant>,
    /// How many `Loop` instructions there are.
    pub loops: u32,
    /// The globals that code on other threads may read. Each thread gets copies of them.
    pub shared_globals: Vec<GlobalId>,
    /// Whether the program can start threads, and so must look out for interrupts.
    pub has_threads: bool,
    /// Lines that explain decisions which affect speed.
    pub notes: Vec<Box<str>>,
}

impl Module {
    pub const MAIN: FuncId = FuncId(0);
}

#[derive(Clone, Debug)]
pub struct Global {
    pub name: Box<str>,
    pub ty: Type,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    /// An int or a date.
    Int(i64),
    /// The bits of a float.
    Float(u64),
    Str(Box<[u8]>),
    /// A JSON path, split when the module is loaded. Its register is dynamic.
    Path(Box<[u8]>),
    Type(Type),
    /// The one record of an enum's variant that has no fields, by its tag.
    Unit(Type, u16),
    /// The one value of a closure that captures nothing.
    Function(FuncId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FunctionKind {
    /// The top-level code.
    Main,
    /// Borrows its parameters, and never writes to a counted one's register.
    Function,
    /// Owns its parameters, and is reached only by tail calls. The checker makes none of these.
    Owning,
    /// Owns its parameters.
    Fiber,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub name: Box<str>,
    pub kind: FunctionKind,
    /// The name in its definition.
    pub span: Span,
    /// The parameters are this many registers, from the first. Tuples are flattened.
    pub params: u32,
    /// What it returns or yields. A function returns a tuple flattened; a fiber yields a record.
    pub result: Type,
    /// For the code of a function value, which is its first parameter.
    pub closure: Option<Closure>,
    /// The type of each register.
    pub registers: Vec<Type>,
    pub code: Vec<u32>,
    /// In order of `pc`: one for each instruction that can fail or stop, and each yield.
    pub sites: Vec<Site>,
    pub inlined: Vec<InlinedCall>,
    /// In order of `pc`: where each run of instructions from one place in the source starts.
    pub lines: Vec<(u32, Location)>,
}

#[derive(Clone, Copy, Debug)]
pub struct Closure {
    /// The type of the record: a [`TypeKind::Closure`](crate::TypeKind::Closure).
    pub record: Type,
    /// The same code as an [`FunctionKind::Owning`] function. There is one if any `TailCallValue`
    /// of the module has this function's type.
    pub owning_twin: Option<FuncId>,
}

impl Function {
    pub fn register_type(&self, reg: Reg) -> Type {
        self.registers[reg.index()]
    }

    pub fn param_types(&self) -> &[Type] {
        &self.registers[..self.params as usize]
    }

    /// Each instruction with its position and that of the next, as far as the code decodes.
    pub fn instructions(&self) -> impl Iterator<Item = (u32, u32, Instr)> {
        let mut next = 0;
        std::iter::from_fn(move || {
            let (instr, after) = decode(&self.code, next)?;
            Some((std::mem::replace(&mut next, after), after, instr))
        })
    }

    /// Where in the source the instruction at `pc` comes from.
    pub fn location_at(&self, pc: u32) -> Location {
        let run = self.lines[..self.lines.partition_point(|&(start, _)| start <= pc)].last();
        run.map_or(Location { span: self.span, inlined: None }, |&(_, location)| location)
    }

    /// The last site at or before `pc`, so any word of an instruction finds that instruction's.
    pub fn site_at(&self, pc: u32) -> Option<&Site> {
        self.sites[..self.sites.partition_point(|site| site.pc <= pc)].last()
    }
}

/// What unwinding and backtraces need to know about one instruction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Site {
    pub pc: u32,
    pub location: Location,
    /// The registers to release if the instruction fails, or if the fiber is dropped at this yield.
    /// Those that the handler takes over are left out.
    pub owned: Box<[Reg]>,
    /// The `Recover`, `Caught` or `HoldError` where a failure goes on. With none, it leaves the function.
    pub handler: Option<u32>,
}

/// A place in the source, which may lie in a function that was inlined.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Location {
    pub span: Span,
    /// An index into [`Function::inlined`].
    pub inlined: Option<u32>,
}

/// A call that the compiler replaced by the callee's code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InlinedCall {
    pub callee: FuncId,
    /// Where the call was written. If that was inlined too, its entry comes earlier.
    pub call: Location,
}

/// The result of `Resume`. Below [`Resumed::Ended`], a typed fiber has delivered a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i64)]
pub enum Resumed {
    Yielded,
    /// It finished with `return e`.
    Returned,
    /// It finished with no value, or by an error.
    Ended,
    /// It had finished before, and nothing ran.
    AlreadyDone,
}
