//! The typed tree: a checked program, with names resolved and every conversion written out.
//!
//! Statements are expressions of type void. Operands are evaluated left to right, and each has
//! exactly the type that its parent needs. Whatever isn't scalar arithmetic or control flow is a
//! call of a built-in.

use xebec_bytecode::{BuiltinId, FuncId, FunctionKind, GlobalId, Type};
use xebec_syntax::Span;

#[derive(Clone, Debug)]
pub struct Program {
    /// The top-level code first, with every include in its place.
    pub functions: Vec<Function>,
    /// The variables declared directly at top level.
    pub globals: Vec<VariableInfo>,
    /// The globals that code on other threads may read.
    pub shared_globals: Vec<GlobalId>,
    /// The hidden globals of `@memo`. Each thread fills its own.
    pub caches: Vec<GlobalId>,
    /// Whether another thread may have to stop the program's code.
    pub has_threads: bool,
    /// Whether it has HTTP handlers, whose responses pass through any `catch`.
    pub has_handlers: bool,
    /// Each `test` block's name, and its body as a function with no parameters.
    pub tests: Vec<(Box<str>, FuncId)>,
    /// The functions that a host may call, by their names. Empty unless the library is hosted.
    pub exports: Vec<(Box<str>, FuncId)>,
    /// Lines that explain decisions which affect speed.
    pub notes: Vec<Box<str>>,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub name: Box<str>,
    pub kind: FunctionKind,
    /// The name in its definition.
    pub span: Span,
    /// The parameters are this many locals, from the first.
    pub params: u32,
    pub locals: Vec<VariableInfo>,
    /// For the code of a function value: the locals that stand for what it captured, in order.
    pub captures: Option<Vec<LocalId>>,
    /// What it returns or yields.
    pub result: Type,
    /// Running off its end returns the default of `result`, or finishes a fiber with no value.
    pub body: Expr,
}

#[derive(Clone, Debug)]
pub struct VariableInfo {
    pub name: Box<str>,
    pub ty: Type,
    /// Whether it is captured and assigned, so that closures share it. It is set both on the local
    /// and on each capture of it. A capture of any other local is a copy.
    pub shared: bool,
}

/// An index into [`Function::locals`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LocalId(pub u32);

/// Names a loop, or a [`ExprKind::Labelled`] block, within its function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LoopId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variable {
    Local(LocalId),
    Global(GlobalId),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Type,
    /// Where a fault in this operation is reported.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// An int or a date.
    Int(i64),
    Float(f64),
    Bool(bool),
    Str(Box<[u8]>),
    /// A type as the argument of a built-in.
    Type(Type),
    /// A new default value of the expression's type.
    Default,
    /// A new array or set of these elements.
    Elements(Vec<Expr>),
    /// A new map of these keys and values.
    Entries(Vec<(Expr, Expr)>),

    /// A tuple, a struct, or the variant with this tag of an enum, option or result.
    Construct(u16, Vec<Expr>),
    /// The tag of an enum, option or result, as an int.
    Tag(Box<Expr>),
    /// A field of a tuple or struct, or of a value that is known to be the variant `tag`.
    Part {
        of: Box<Expr>,
        tag: u16,
        field: u32,
    },
    SetField {
        of: Box<Expr>,
        field: u32,
        value: Box<Expr>,
    },
    /// A function value, which captures these locals.
    Closure(FuncId, Vec<LocalId>),

    Get(Variable),
    /// Gives a variable its first value. Each variable but a parameter or loop variable has one of
    /// these, and every use in the same function runs after it.
    Declare(Variable, Box<Expr>),
    /// Stands for the `Declare` of a local that is assigned before each use.
    Reserve(LocalId),
    Assign(Variable, Box<Expr>),

    /// `-` on an int or a float.
    Negate(Box<Expr>),
    Not(Box<Expr>),
    /// A left-to-right run of operations, all on ints or all on floats.
    Arithmetic(Box<Expr>, Vec<Operation>),
    /// Compares two ints, floats, bools, dates or strings.
    Compare(Comparison, Box<Expr>, Box<Expr>),
    /// Whether all hold, stopping at the first that doesn't.
    And(Vec<Expr>),
    /// Whether any holds, stopping at the first that does.
    Or(Vec<Expr>),
    /// Joins strings and the digits of ints.
    Concat(Vec<Expr>),
    /// Converts the operand to the expression's type.
    Convert(Conversion, Box<Expr>),

    /// Calls a function, or makes an instance of a fiber.
    Call(FuncId, Vec<Expr>),
    /// Calls a built-in, the receiver first. Where a parameter's shape is boxed, the argument keeps
    /// its own type, as the result does: the compiler boxes and unboxes.
    Builtin(BuiltinId, Vec<Expr>),

    CallValue(Box<Expr>, Vec<Expr>),
    /// Replaces the frame by a `Call` or `CallValue` of the same result type.
    Become(Box<Expr>),
    /// The operand's value as `Ok`, or `Ok(true)` if it is void; or the `Err` of its error.
    Catch(Box<Expr>),
    /// Runs `body`, and then `deferred` however that is left. Nothing jumps out of `deferred`, and
    /// it doesn't yield.
    Deferring {
        body: Box<Expr>,
        deferred: Box<Expr>,
    },
    /// A void block that a `Break` of this id leaves.
    Labelled(LoopId, Box<Expr>),

    /// Runs each in turn. Unless the block is void, its value is that of the last.
    Block(Vec<Expr>),
    /// Runs the body of the first arm whose condition holds, or else `otherwise`. Unless it is
    /// void, it has that value.
    If {
        arms: Vec<(Expr, Expr)>,
        otherwise: Option<Box<Expr>>,
    },
    Loop(Box<Loop>),
    Break(LoopId),
    Continue(LoopId),
    Return(Option<Box<Expr>>),
    /// Suspends the fiber. A typed fiber always has a value to deliver.
    Yield(Option<Box<Expr>>),
}

#[derive(Clone, Debug)]
pub struct Operation {
    pub operator: Operator,
    pub operand: Expr,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Power,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// The conversions that have instructions. The rest call a built-in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conversion {
    /// From an int or a bool.
    IntToFloat,
    FloatToInt,
    /// The same bits: a date and an int; a table or map as open, or as an equal schema; a typed
    /// fiber as void; a string as `json`; any counted value but a tuple or option as dynamic.
    Retype,
    /// An int, float or bool as `json` or dynamic, or a date, tuple or option as dynamic.
    Box,
    /// `json` or dynamic as an int, float, bool, date, tuple or option; R310 if it doesn't fit.
    Unbox,
}

#[derive(Clone, Debug)]
pub struct Loop {
    pub id: LoopId,
    pub header: LoopHeader,
    pub body: Expr,
}

#[derive(Clone, Debug)]
pub enum LoopHeader {
    While(Expr),
    /// Counts inclusively. A step of 0 is R105; none means 1.
    Range {
        variable: LocalId,
        from: Expr,
        to: Expr,
        step: Option<Expr>,
    },
    /// Walks the positions that an array has on entry.
    Array {
        variable: LocalId,
        array: Expr,
    },
    /// Walks what a fiber yields and returns; `break` closes it.
    Fiber {
        variable: LocalId,
        fiber: Expr,
    },
    /// Walks only what a fiber yields, for `yield from`. With no variable, the values are dropped.
    Yields {
        variable: Option<LocalId>,
        fiber: Expr,
    },
}
