//! Asserts, in debug builds, that each operand in a typed tree has the type that its parent needs.

use xebec_bytecode::{Form, FunctionKind, Library, Shape, Signature, Type, TypeKind};

use crate::tree::{Expr, ExprKind, Function, LocalId, Loop, LoopHeader, Program, Variable};
use crate::types::Family;

pub fn program(program: &Program, library: &dyn Library) {
    for function in &program.functions {
        Validator { program, function, library }.expect(&function.body, Type::VOID);
    }
}

struct Validator<'a> {
    program: &'a Program,
    function: &'a Function,
    library: &'a dyn Library,
}

impl Validator<'_> {
    #[track_caller]
    fn expect(&self, expr: &Expr, ty: Type) {
        assert_eq!(self.visit(expr), ty, "at {:?}", expr.span);
    }

    fn local(&self, local: LocalId) -> Type {
        self.function.locals[local.0 as usize].ty
    }

    fn variable(&self, variable: Variable) -> Type {
        match variable {
            Variable::Local(local) => self.local(local),
            Variable::Global(global) => self.program.globals[global.0 as usize].ty,
        }
    }

    fn field(&self, of: &Expr, tag: u16, field: u32) -> Type {
        self.visit(of).variants()[usize::from(tag)].fields[field as usize].ty
    }

    /// Validates `expr` and gives its type.
    fn visit(&self, expr: &Expr) -> Type {
        let ty = expr.ty;
        let holds = |condition: bool| assert!(condition, "a bad `{ty}` at {:?}", expr.span);
        let part = |part: Option<Type>| part.expect("a collection");
        holds(ty != Type::ERROR);
        match &expr.kind {
            ExprKind::Elements(items) => {
                items.iter().for_each(|e| self.expect(e, part(ty.element())))
            }
            ExprKind::Entries(entries) => entries.iter().for_each(|(key, value)| {
                self.expect(key, part(ty.key()));
                self.expect(value, part(ty.element()));
            }),
            ExprKind::Construct(tag, parts) => {
                let fields = ty.variants()[usize::from(*tag)].fields.iter().map(|field| field.ty);
                holds(parts.iter().map(|part| self.visit(part)).eq(fields));
            }
            ExprKind::Tag(of) => holds(!self.visit(of).variants().is_empty()),
            ExprKind::Part { of, tag, field } => holds(ty == self.field(of, *tag, *field)),
            ExprKind::SetField { of, field, value } => {
                self.expect(value, self.field(of, 0, *field))
            }
            ExprKind::Closure(id, captured) => {
                let code = &self.program.functions[id.0 as usize];
                let inner =
                    code.captures.iter().flatten().map(|local| &code.locals[local.0 as usize]);
                let outer = captured.iter().map(|local| &self.function.locals[local.0 as usize]);
                holds(inner.map(|v| (v.ty, v.shared)).eq(outer.map(|v| (v.ty, v.shared))));
            }
            ExprKind::CallValue(callee, args) => {
                let params: Vec<_> = args.iter().map(|arg| self.visit(arg)).collect();
                self.expect(callee, Type::function(params, ty));
            }
            ExprKind::Become(call) => self.expect(call, self.function.result),
            ExprKind::Catch(operand) => {
                let payload = Some(self.visit(operand)).filter(|&ty| ty != Type::VOID);
                holds(*ty.kind() == TypeKind::Result(payload.unwrap_or(Type::BOOL)));
            }
            ExprKind::Deferring { body, deferred } => {
                [body, deferred].into_iter().for_each(|e| self.expect(e, Type::VOID))
            }
            ExprKind::Labelled(_, body) => self.expect(body, Type::VOID),
            ExprKind::Get(variable) => holds(ty == self.variable(*variable)),
            ExprKind::Declare(variable, value) | ExprKind::Assign(variable, value) => {
                self.expect(value, self.variable(*variable));
            }
            ExprKind::Negate(operand) | ExprKind::Not(operand) => self.expect(operand, ty),
            ExprKind::Arithmetic(first, rest) => {
                holds(ty.is_number() && self.visit(first) == ty);
                rest.iter().for_each(|operation| self.expect(&operation.operand, ty));
            }
            ExprKind::Compare(_, left, right) => self.expect(right, self.visit(left)),
            ExprKind::And(all) | ExprKind::Or(all) => all.iter().for_each(|e| self.expect(e, ty)),
            ExprKind::Concat(parts) => {
                holds(parts.iter().all(|part| [Type::STR, Type::INT].contains(&self.visit(part))));
            }
            ExprKind::Convert(_, operand) => holds(self.visit(operand) != ty),
            ExprKind::Call(id, args) => {
                let callee = &self.program.functions[id.0 as usize];
                let params = callee.locals[..callee.params as usize].iter().map(|param| param.ty);
                holds(args.iter().map(|arg| self.visit(arg)).eq(params));
            }
            ExprKind::Builtin(id, args) => self.builtin(self.library.signature(*id), args),
            ExprKind::Block(steps) => {
                let last = steps.iter().fold(Type::VOID, |_, step| self.visit(step));
                holds(ty == Type::VOID || ty == last);
            }
            ExprKind::If { arms, otherwise } => {
                arms.iter().for_each(|(condition, _)| self.expect(condition, Type::BOOL));
                let bodies = arms.iter().map(|(_, body)| body).chain(otherwise.as_deref());
                bodies.for_each(|body| holds(self.visit(body) == ty || ty == Type::VOID));
            }
            ExprKind::Loop(repeated) => self.repeated(repeated),
            ExprKind::Return(value) | ExprKind::Yield(value) => {
                let is_yield = matches!(expr.kind, ExprKind::Yield(_));
                holds(!is_yield || self.function.kind == FunctionKind::Fiber);
                holds(value.as_ref().map_or(Type::VOID, |e| self.visit(e)) == self.function.result);
            }
            _ => {}
        }
        ty
    }

    fn builtin(&self, row: &Signature, args: &[Expr]) {
        let name = row.names[0];
        let shapes = row.argument_shapes().take_while(|&shape| shape != Shape::Rest);
        assert!(shapes.count() <= args.len(), "too few arguments for `{name}`");
        assert!(row.form != Form::Expanded, "`{name}` is not expanded");
        let mut shapes = row.argument_shapes();
        for arg in args {
            let found = self.visit(arg);
            let fits = match shapes.next().and_then(|shape| shape.resolve(args[0].ty)) {
                Some(ty) if ty == Type::DYNAMIC => found != Type::VOID,
                Some(ty) if ty == Type::OPEN_TABLE => found.is_table(),
                Some(ty) if ty == Type::OPEN_MAP => found.is_map(),
                expected => expected == Some(found),
            };
            assert!(fits, "`{name}` is given a `{found}` at {:?}", arg.span);
        }
    }

    fn repeated(&self, repeated: &Loop) {
        match &repeated.header {
            LoopHeader::While(condition) => self.expect(condition, Type::BOOL),
            LoopHeader::Range { from, to, step, .. } => {
                [from, to].into_iter().chain(step).for_each(|bound| self.expect(bound, Type::INT));
            }
            LoopHeader::Array { variable, array } => {
                self.expect(array, Type::array(self.local(*variable)));
            }
            LoopHeader::Fiber { variable, fiber }
            | LoopHeader::Yields { variable: Some(variable), fiber } => {
                self.expect(fiber, Type::fiber(self.local(*variable)));
            }
            LoopHeader::Yields { variable: None, fiber } => assert!(self.visit(fiber).is_fiber()),
        }
        self.expect(&repeated.body, Type::VOID);
    }
}
