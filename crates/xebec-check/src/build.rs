//! Makes nodes of the typed tree. Nothing here checks or reports.

use xebec_bytecode::{Helper, Owner, Type};
use xebec_syntax::Span;

use crate::builtins::Row;
use crate::checker::Checker;
use crate::tree::{
    Comparison, Conversion, Expr, ExprKind, LocalId, LoopId, Variable, VariableInfo,
};

impl Expr {
    pub(crate) fn new(kind: ExprKind, ty: Type, span: Span) -> Expr {
        Expr { kind, ty, span }
    }

    pub(crate) fn void(kind: ExprKind, span: Span) -> Expr {
        Expr::new(kind, Type::VOID, span)
    }

    pub(crate) fn error(span: Span) -> Expr {
        Expr::default_of(Type::ERROR, span)
    }

    pub(crate) fn is_error(&self) -> bool {
        self.ty == Type::ERROR
    }

    pub(crate) fn int(value: i64, span: Span) -> Expr {
        Expr::new(ExprKind::Int(value), Type::INT, span)
    }

    pub(crate) fn float(value: f64, span: Span) -> Expr {
        Expr::new(ExprKind::Float(value), Type::FLOAT, span)
    }

    pub(crate) fn bool(value: bool, span: Span) -> Expr {
        Expr::new(ExprKind::Bool(value), Type::BOOL, span)
    }

    pub(crate) fn str(text: &str, span: Span) -> Expr {
        Expr::new(ExprKind::Str(text.as_bytes().into()), Type::STR, span)
    }

    pub(crate) fn type_value(ty: Type, span: Span) -> Expr {
        Expr::new(ExprKind::Type(ty), Type::META, span)
    }

    pub(crate) fn default_of(ty: Type, span: Span) -> Expr {
        Expr::new(ExprKind::Default, ty, span)
    }

    pub(crate) fn get(variable: Variable, ty: Type, span: Span) -> Expr {
        Expr::new(ExprKind::Get(variable), ty, span)
    }

    pub(crate) fn declare(variable: Variable, value: Expr) -> Expr {
        let span = value.span;
        Expr::void(ExprKind::Declare(variable, Box::new(value)), span)
    }

    pub(crate) fn assign(variable: Variable, value: Expr) -> Expr {
        let span = value.span;
        Expr::void(ExprKind::Assign(variable, Box::new(value)), span)
    }

    pub(crate) fn statements(steps: Vec<Expr>, span: Span) -> Expr {
        Expr::void(ExprKind::Block(steps), span)
    }

    /// Runs `body` if `condition` holds.
    pub(crate) fn when(condition: Expr, body: Expr) -> Expr {
        let span = condition.span;
        Expr::void(ExprKind::If { arms: vec![(condition, body)], otherwise: None }, span)
    }

    /// `then` if `condition` holds, and else `otherwise`, which has the same type.
    pub(crate) fn either(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
        let (ty, span) = (then.ty, condition.span);
        let (arms, otherwise) = (vec![(condition, then)], Some(Box::new(otherwise)));
        Expr::new(ExprKind::If { arms, otherwise }, ty, span)
    }

    pub(crate) fn all(conditions: Vec<Expr>, span: Span) -> Expr {
        Expr::new(ExprKind::And(conditions), Type::BOOL, span)
    }

    pub(crate) fn any(conditions: Vec<Expr>, span: Span) -> Expr {
        Expr::new(ExprKind::Or(conditions), Type::BOOL, span)
    }

    /// Joins strings and ints.
    pub(crate) fn joined(parts: Vec<Expr>, span: Span) -> Expr {
        Expr::new(ExprKind::Concat(parts), Type::STR, span)
    }

    pub(crate) fn leave(id: LoopId, span: Span) -> Expr {
        Expr::void(ExprKind::Break(id), span)
    }

    pub(crate) fn labelled(id: LoopId, steps: Vec<Expr>, span: Span) -> Expr {
        Expr::void(ExprKind::Labelled(id, Box::new(Expr::statements(steps, span))), span)
    }

    pub(crate) fn construct(ty: Type, tag: u16, parts: Vec<Expr>, span: Span) -> Expr {
        Expr::new(ExprKind::Construct(tag, parts), ty, span)
    }

    pub(crate) fn tuple(parts: Vec<Expr>, span: Span) -> Expr {
        let ty = Type::tuple(parts.iter().map(|part| part.ty).collect::<Vec<_>>());
        if parts.iter().any(Expr::is_error) {
            Expr::error(span)
        } else {
            Expr::construct(ty, 0, parts, span)
        }
    }

    /// A field of this record, which is known to have that tag.
    pub(crate) fn part(self, tag: u16, field: u32) -> Expr {
        let (ty, span) =
            (self.ty.variants()[usize::from(tag)].fields[field as usize].ty, self.span);
        Expr::new(ExprKind::Part { of: Box::new(self), tag, field }, ty, span)
    }

    pub(crate) fn tag(self) -> Expr {
        let span = self.span;
        Expr::new(ExprKind::Tag(Box::new(self)), Type::INT, span)
    }

    pub(crate) fn has_tag(self, tag: u16) -> Expr {
        self.tag().is(Comparison::Equal, tag.into())
    }

    /// Compares this int with a constant.
    pub(crate) fn is(self, comparison: Comparison, number: i64) -> Expr {
        let span = self.span;
        self.compared(comparison, Expr::int(number, span), span)
    }

    /// Runs this, and returns its value if it has one.
    pub(crate) fn returned(self) -> Expr {
        let span = self.span;
        if self.ty == Type::VOID {
            return Expr::void(ExprKind::Return(None), span).after(vec![self]);
        }
        Expr::void(ExprKind::Return(Some(Box::new(self))), span)
    }

    /// Moves this out of its tree, to be replaced.
    pub(crate) fn take(&mut self) -> Expr {
        std::mem::replace(self, Expr::error(self.span))
    }

    /// This value, computed once `steps` have run.
    pub(crate) fn after(self, mut steps: Vec<Expr>) -> Expr {
        if steps.is_empty() {
            return self;
        }
        let (ty, span) = (self.ty, self.span);
        steps.push(self);
        Expr::new(ExprKind::Block(steps), ty, span)
    }

    pub(crate) fn converted(self, conversion: Conversion, ty: Type) -> Expr {
        let span = self.span;
        Expr::new(ExprKind::Convert(conversion, Box::new(self)), ty, span)
    }

    pub(crate) fn inverted(self, span: Span) -> Expr {
        Expr::new(ExprKind::Not(Box::new(self)), Type::BOOL, span)
    }

    /// A call of `row`, whose result is dynamic unless its shape says more.
    pub(crate) fn builtin(row: Row, args: Vec<Expr>, span: Span) -> Expr {
        let first = args.first().map_or(Type::VOID, |first| first.ty);
        let ty = row.result.resolve(first).unwrap_or(Type::DYNAMIC);
        Expr::new(ExprKind::Builtin(row.id, args), ty, span)
    }
}

impl Checker<'_> {
    pub fn helper(&self, helper: Helper, args: Vec<Expr>, span: Span) -> Expr {
        Expr::builtin(self.builtins.helper(helper), args, span)
    }

    /// A call of a helper whose result type is the caller's choice.
    pub fn helper_of(&self, ty: Type, helper: Helper, args: Vec<Expr>, span: Span) -> Expr {
        Expr { ty, ..self.helper(helper, args, span) }
    }

    /// A call of a method that the language relies on. The receiver is the first argument.
    pub fn invoke(&self, owner: Owner, name: &'static str, args: Vec<Expr>, span: Span) -> Expr {
        Expr::builtin(self.builtins.required(owner, name, args.len() - 1), args, span)
    }

    pub fn new_local(&mut self, name: &str, ty: Type) -> LocalId {
        self.body.locals.push(VariableInfo { name: name.into(), ty, shared: false });
        LocalId(self.body.locals.len() as u32 - 1)
    }

    /// A local that no program can name, and the expression that reads it.
    pub fn new_temporary(&mut self, ty: Type, span: Span) -> (LocalId, Expr) {
        let local = self.new_local("(temporary)", ty);
        (local, Expr::get(Variable::Local(local), ty, span))
    }

    pub fn read_local(&self, local: LocalId, span: Span) -> Expr {
        Expr::get(Variable::Local(local), self.body.locals[local.0 as usize].ty, span)
    }

    /// Adds to `steps` a temporary that starts as `value` and may be assigned.
    pub fn mutable(&mut self, value: Expr, steps: &mut Vec<Expr>) -> (Variable, Expr) {
        let (local, read) = self.new_temporary(value.ty, value.span);
        steps.push(Expr::declare(Variable::Local(local), value));
        (Variable::Local(local), read)
    }

    /// Adds to `steps` a temporary that is assigned later.
    pub fn reserve(&mut self, ty: Type, span: Span, steps: &mut Vec<Expr>) -> (Variable, Expr) {
        let (local, read) = self.new_temporary(ty, span);
        steps.push(Expr::void(ExprKind::Reserve(local), span));
        (Variable::Local(local), read)
    }

    /// Adds the evaluation of `value` to `steps`. The result may be repeated and reordered.
    pub fn keep(&mut self, value: Expr, steps: &mut Vec<Expr>) -> Expr {
        use ExprKind::{Bool, Float, Int, Str};
        if matches!(value.kind, Int(_) | Float(_) | Bool(_) | Str(_)) {
            return value;
        }
        self.mutable(value, steps).1
    }

    /// Calls `build(right, left)`, and still evaluates `left` first.
    pub fn swapped(
        &mut self,
        left: Expr,
        right: Expr,
        build: impl FnOnce(&mut Self, Expr, Expr) -> Expr,
    ) -> Expr {
        let mut steps = Vec::new();
        let left = self.keep(left, &mut steps);
        build(self, right, left).after(steps)
    }
}
