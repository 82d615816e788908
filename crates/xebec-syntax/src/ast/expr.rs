//! Expressions.

use super::{Block, Domain, ForHead, Match, Name, Param, Text, Type};
use crate::Span;

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

impl Expr {
    /// This expression without the parentheses around it.
    pub fn unparenthesized(&self) -> &Expr {
        let mut expr = self;
        while let ExprKind::Paren(inner) = &expr.kind {
            expr = inner;
        }
        expr
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    /// Negative only for the digits of `i64::MIN`, whose minus sign then wraps.
    Int(i64),
    Float(f64),
    Bool(bool),
    /// A string literal or `#tag`, decoded; also `on` and `off` after `.terminal !cursor`.
    Str(String),
    /// The text between `<<<` and `>>>`, untrimmed, with `\n` for each line end.
    Raw(String),
    /// Also the `_` of a partial application.
    Name(Name),
    Paren(Box<Expr>),
    /// A tuple, or a table row given as an argument (which may have a single part).
    Tuple(Vec<Expr>),
    /// `[a, b]`, and `[]`.
    List(Vec<Expr>),
    /// `[k :: v]`; never empty.
    Pairs(Vec<Pair>),
    /// `{a, b}`, `{lo,,hi}`, and either after `set:D`.
    Braces {
        domain: Option<Domain>,
        elements: Elements,
    },
    /// `{"Name": value}`, which is valid only as HTTP headers; never empty.
    Headers(Vec<(Text, Expr)>),
    Map(Box<MapBody>),
    Table(Box<TableBody>),
    /// `database { … }`, or the body of a database declaration.
    Database(Vec<Field>),
    /// `net.request { … }`
    Request(Vec<Field>),
    Unary {
        op: UnaryOp,
        operand: Box<Expr>,
    },
    /// A run of operators of one precedence level, applied left to right. `rest` is never empty.
    /// `^` groups to the right, so its runs have one step and nest.
    Binary {
        first: Box<Expr>,
        rest: Vec<Operation>,
    },
    /// `name(args)`: a function, fiber, cast, constructor or variable of function type.
    Call {
        name: Name,
        args: Vec<Arg>,
    },
    /// A call of any other expression: `steps[0](5)`.
    Apply {
        callee: Box<Expr>,
        args: Vec<Arg>,
    },
    /// `receiver.name`
    Member {
        receiver: Box<Expr>,
        name: Name,
    },
    /// `receiver.name(args)`. `wait` is set only for `input.key() @wait`.
    Method {
        receiver: Box<Expr>,
        name: Name,
        args: Vec<Arg>,
        wait: bool,
    },
    Index {
        receiver: Box<Expr>,
        index: Box<Expr>,
    },
    As {
        value: Box<Expr>,
        name: Name,
    },
    /// `value?`
    Try(Box<Expr>),
    Yield(Box<Expr>),
    Catch(Box<Expr>),
    /// The operand is a `Call`, `Method` or `Apply`, unless an error was reported.
    Spawn(Box<Expr>),
    Lambda {
        params: Vec<Name>,
        body: Box<Expr>,
    },
    Func(Box<FuncLiteral>),
    Match(Box<Match<Expr>>),
    For(Box<ForExpr>),
    /// `random.choice from source`
    RandomChoice(Box<Expr>),
    /// `random.int(lo, hi @step d)` or `random.float(…)`.
    Random {
        float: bool,
        range: Box<Range>,
    },
    /// `.terminal !command args`
    Terminal {
        command: Name,
        args: Vec<Expr>,
    },
    Error,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Neg,
    Not,
}

/// One step of a run of binary operators.
#[derive(Clone, Debug, PartialEq)]
pub struct Operation {
    pub op: BinaryOp,
    pub op_span: Span,
    pub operand: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Pow,
    Mul,
    Div,
    Rem,
    Union,
    Intersection,
    Difference,
    SymmetricDifference,
    Add,
    Sub,
    /// `++`
    Concat,
    Lt,
    Le,
    Gt,
    Ge,
    Has,
    Eq,
    Ne,
    And,
    Or,
}

impl BinaryOp {
    /// The usual spelling, for messages.
    pub fn symbol(self) -> &'static str {
        match self {
            BinaryOp::Pow => "^",
            BinaryOp::Mul => "*",
            BinaryOp::Div => "/",
            BinaryOp::Rem => "%",
            BinaryOp::Union => "UNION",
            BinaryOp::Intersection => "INTERSECTION",
            BinaryOp::Difference => "DIFFERENCE",
            BinaryOp::SymmetricDifference => "SYMMETRIC_DIFFERENCE",
            BinaryOp::Add => "+",
            BinaryOp::Sub => "-",
            BinaryOp::Concat => "++",
            BinaryOp::Lt => "<",
            BinaryOp::Le => "<=",
            BinaryOp::Gt => ">",
            BinaryOp::Ge => ">=",
            BinaryOp::Has => "HAS",
            BinaryOp::Eq => "==",
            BinaryOp::Ne => "!=",
            BinaryOp::And => "AND",
            BinaryOp::Or => "OR",
        }
    }
}

/// An argument; the parser doesn't check the order or the uniqueness of labels.
#[derive(Clone, Debug, PartialEq)]
pub struct Arg {
    pub label: Option<Name>,
    pub value: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Pair {
    pub key: Expr,
    pub value: Expr,
}

/// `label = value` in a `serve`, `database` or `net.request` block.
#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub label: Name,
    pub value: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Elements {
    Items(Vec<Expr>),
    Range(Box<Range>),
}

/// Inclusive bounds and an optional `@step`.
#[derive(Clone, Debug, PartialEq)]
pub struct Range {
    pub lo: Expr,
    pub hi: Expr,
    pub step: Option<Expr>,
}

/// `{ schema = [key <-> value] data = [pairs] }`
#[derive(Clone, Debug, PartialEq)]
pub struct MapBody {
    pub key: Type,
    pub value: Type,
    pub pairs: Vec<Pair>,
}

/// `{ columns = […] rows = […] }`
#[derive(Clone, Debug, PartialEq)]
pub struct TableBody {
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub name: Name,
    pub ty: Type,
    pub auto: bool,
    pub primary_key: bool,
    pub unique: bool,
    pub optional: bool,
    pub default: Option<Expr>,
    /// The table and column of `@fk(table.column)`.
    pub foreign_key: Option<(Name, Name)>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub cells: Vec<Expr>,
    pub span: Span,
}

/// `func(params -> result) { … }` as a value.
#[derive(Clone, Debug, PartialEq)]
pub struct FuncLiteral {
    pub params: Vec<Param>,
    pub result: Option<Type>,
    pub body: Block,
}

/// A `for` loop that collects an array.
#[derive(Clone, Debug, PartialEq)]
pub struct ForExpr {
    pub head: ForHead,
    pub body: ForBody,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ForBody {
    /// `do … end`, where `continue e` and `break e` add the items.
    Block(Block),
    /// `[if (filter)] yield value`
    Yield { filter: Option<Expr>, value: Expr },
}
