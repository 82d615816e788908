//! Statements and definitions. Empty statements leave no node.

use super::{BinaryOp, Expr, Field, Name, Pattern, Range, Text, Type};
use crate::Span;

#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    pub stmts: Vec<Stmt>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

/// `Include`, `Struct`, `Enum` and `Test` occur only at top level; elsewhere they are S001.
#[derive(Clone, Debug, PartialEq)]
pub enum StmtKind {
    Include {
        path: Text,
        alias: Option<Name>,
    },
    /// `ty` is `None` for `var`.
    Decl {
        constant: bool,
        ty: Option<Type>,
        declarators: Vec<Declarator>,
    },
    /// `var (a, b) = value;`. The pattern holds only tuples, names and wildcards.
    Destructure {
        constant: bool,
        pattern: Pattern,
        value: Expr,
    },
    Func(Box<Function>),
    Struct(Box<Struct>),
    Enum(Box<Enum>),
    Test {
        name: Text,
        body: Block,
    },
    /// `target` is a `Name`, `Member` or `Index`; `op` is the `+` of `+=`.
    Assign {
        target: Expr,
        op: Option<BinaryOp>,
        value: Expr,
    },
    Expr(Expr),
    If {
        arms: Vec<IfArm>,
        otherwise: Option<Block>,
    },
    While {
        label: Option<Name>,
        condition: Expr,
        body: Block,
    },
    For {
        head: Box<ForHead>,
        body: Block,
    },
    Match(Box<Match<Block>>),
    /// The parser accepts a value only inside a `for` expression.
    Break {
        label: Option<Name>,
        value: Option<Expr>,
    },
    Continue {
        label: Option<Name>,
        value: Option<Expr>,
    },
    Return(Option<Expr>),
    /// The operand is a `Call`, `Method` or `Apply`, unless an error was reported.
    Become(Expr),
    Yield(Option<Expr>),
    YieldFrom(Expr),
    Defer(Box<Stmt>),
    /// `>! value;`
    Print(Expr),
    /// `>? name;`
    Input(Name),
    /// `@wait milliseconds;`
    Wait(Expr),
    Halt {
        level: HaltLevel,
        message: Option<Expr>,
    },
    Serve {
        name: Name,
        fields: Vec<Field>,
    },
    Error,
}

/// A declared name. A body or raw block after it is its `value`, with or without `=`.
#[derive(Clone, Debug, PartialEq)]
pub struct Declarator {
    pub name: Name,
    pub value: Option<Expr>,
}

/// A function, fiber or method.
#[derive(Clone, Debug, PartialEq)]
pub struct Function {
    pub name: Name,
    pub is_fiber: bool,
    /// Where `@memo` stands, if it does.
    pub memo: Option<Span>,
    /// A method's `self` is a first parameter of that name without a type.
    pub params: Vec<Param>,
    pub result: Option<Type>,
    pub body: Block,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Param {
    pub ty: Option<Type>,
    pub name: Name,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Struct {
    pub name: Name,
    pub fields: Vec<StructField>,
    pub methods: Vec<Function>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct StructField {
    pub ty: Type,
    pub name: Name,
    pub value: Option<Expr>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Enum {
    pub name: Name,
    pub variants: Vec<Variant>,
    pub methods: Vec<Function>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Variant {
    pub name: Name,
    pub parts: Vec<Type>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct IfArm {
    pub condition: Expr,
    pub body: Block,
}

/// `for:label binding in source`
#[derive(Clone, Debug, PartialEq)]
pub struct ForHead {
    pub label: Option<Name>,
    /// A name (a lone `_` is one), or tuples of names and wildcards.
    pub binding: Pattern,
    pub source: ForSource,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ForSource {
    Range(Box<Range>),
    Each(Expr),
}

/// A `match` statement, whose bodies are blocks, or expression, whose bodies are expressions.
#[derive(Clone, Debug, PartialEq)]
pub struct Match<Body> {
    pub subject: Expr,
    pub cases: Vec<Case<Body>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Case<Body> {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Body,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HaltLevel {
    Alert,
    Error,
    Fatal,
}
