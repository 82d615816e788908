//! A graph of the places that objects move between, and the operations that change objects.
//!
//! A place stands for its value and for everything inside that value. The graph ignores the order
//! of statements, and has one place for a parameter whoever calls.

use foldhash::HashMap;
use xebec_bytecode::{
    Effects, FuncId, FunctionKind, GlobalId, Helper, Library, Owner, Shape, Signature, Type,
};
use xebec_syntax::Span;

use super::value_type;
use crate::tree::{Expr, ExprKind, Function, LocalId, LoopHeader, Program, Variable};
use crate::types::Family;

pub type PlaceId = usize;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Name {
    Global(GlobalId),
    Local(FuncId, LocalId),
    /// What a function returns or yields.
    Result(FuncId),
    /// An argument of any function value of this type.
    Argument(Type, usize),
    /// The result of any function value of this type.
    Outcome(Type),
    /// What is stored into existing containers of this type.
    Stored(Type),
    /// What is stored into any container.
    AnyStored,
}

pub struct Place {
    /// `None` for the value of an expression.
    pub name: Option<Name>,
    pub ty: Type,
    /// Whether it can outlive a statement of the top-level code.
    pub lasts: bool,
    pub sources: Vec<PlaceId>,
    pub targets: Vec<PlaceId>,
    /// The containers that its value is stored into, and their types.
    pub containers: Vec<(PlaceId, Type)>,
}

/// An operation that changes the object in a place, or assigns a global.
pub struct Write {
    pub place: PlaceId,
    /// The type of the object. `None` for the assignment of a global.
    pub object: Option<Type>,
    pub function: FuncId,
    pub span: Span,
}

#[derive(Default)]
pub struct Graph {
    pub places: Vec<Place>,
    pub writes: Vec<Write>,
}

/// Whether a container's static type doesn't tell what it really is.
fn is_open(ty: Type) -> bool {
    ty == Type::DYNAMIC || ty == Type::OPEN_MAP
}

impl Graph {
    pub fn of(program: &Program, library: &dyn Library) -> Graph {
        let mut builder = Builder {
            program,
            library,
            graph: Graph::default(),
            named: HashMap::default(),
            id: FuncId(0),
        };
        for (id, function) in (0..).map(FuncId).zip(&program.functions) {
            builder.id = id;
            builder.link_as_value(function);
            builder.visit(&function.body);
        }
        builder.graph
    }
}

struct Builder<'p> {
    program: &'p Program,
    library: &'p dyn Library,
    graph: Graph,
    named: HashMap<Name, PlaceId>,
    /// The function being read.
    id: FuncId,
}

/// The place of an expression's value, unless that is new or holds no object.
type Value = Option<PlaceId>;

impl Builder<'_> {
    fn add(&mut self, name: Option<Name>, ty: Type, lasts: bool) -> PlaceId {
        let (sources, targets, containers) = Default::default();
        self.graph.places.push(Place { name, ty, lasts, sources, targets, containers });
        self.graph.places.len() - 1
    }

    fn place(&mut self, name: Name) -> PlaceId {
        if let Some(&place) = self.named.get(&name) {
            return place;
        }
        let (ty, lasts) = match name {
            Name::Global(global) => (self.program.globals[global.index()].ty, true),
            Name::Local(id, local) => {
                let function = &self.program.functions[id.index()];
                let local = &function.locals[local.0 as usize];
                (
                    if local.shared { Type::cell(local.ty) } else { local.ty },
                    function.kind == FunctionKind::Fiber,
                )
            }
            Name::Result(id) => (self.program.functions[id.index()].result, false),
            _ => (Type::DYNAMIC, false),
        };
        let place = self.add(Some(name), ty, lasts);
        self.named.insert(name, place);
        place
    }

    fn variable(&mut self, variable: Variable) -> PlaceId {
        self.place(match variable {
            Variable::Global(global) => Name::Global(global),
            Variable::Local(local) => Name::Local(self.id, local),
        })
    }

    fn flow(&mut self, from: Value, to: PlaceId) {
        if let Some(from) = from {
            self.graph.places[from].targets.push(to);
            self.graph.places[to].sources.push(from);
        }
    }

    fn send(&mut self, from: Value, to: Name) {
        if from.is_some() {
            let to = self.place(to);
            self.flow(from, to);
        }
    }

    /// A value of type `ty` that may be, or hold, any of `sources`.
    fn merge(&mut self, ty: Type, sources: Vec<Value>) -> Value {
        if !ty.is_counted() || ty == Type::STR {
            return None;
        }
        let place = self.add(None, ty, false);
        sources.into_iter().for_each(|source| self.flow(source, place));
        Some(place)
    }

    fn write(&mut self, place: Value, object: Option<Type>, span: Span) {
        self.graph.writes.extend(place.map(|place| Write {
            place,
            object,
            function: self.id,
            span,
        }));
    }

    /// Where what is read from a container of type `ty` may have been stored.
    fn stores(&mut self, ty: Type) -> [Value; 2] {
        let own = if is_open(ty) { Name::AnyStored } else { Name::Stored(ty) };
        [own, Name::Stored(Type::DYNAMIC)].map(|name| Some(self.place(name)))
    }

    fn store(&mut self, value: Value, container: Value, ty: Type) {
        if let (Some(value), Some(container)) = (value, container) {
            self.graph.places[value].containers.push((container, ty));
        }
        self.send(value, Name::Stored(if is_open(ty) { Type::DYNAMIC } else { ty }));
        self.send(value, Name::AnyStored);
    }

    /// A value of type `ty` taken out of `container`.
    fn read(&mut self, ty: Type, container: &Expr) -> Value {
        let sources = [self.visit(container)].into_iter().chain(self.stores(container.ty));
        self.merge(ty, sources.collect())
    }

    fn link_as_value(&mut self, function: &Function) {
        if function.captures.is_none() {
            return;
        }
        let ty = value_type(function);
        for param in 0..function.params {
            let argument = self.place(Name::Argument(ty, param as usize));
            self.send(Some(argument), Name::Local(self.id, LocalId(param)));
        }
        let result = self.place(Name::Result(self.id));
        self.send(Some(result), Name::Outcome(ty));
    }

    fn operands(&mut self, expr: &Expr) -> Vec<Value> {
        let mut values = Vec::new();
        expr.for_each_child(&mut |child| values.push(self.visit(child)));
        values
    }

    fn visit(&mut self, expr: &Expr) -> Value {
        match &expr.kind {
            ExprKind::Get(variable) => return Some(self.variable(*variable)),
            ExprKind::Declare(variable, value) | ExprKind::Assign(variable, value) => {
                let (value, place) = (self.visit(value), self.variable(*variable));
                self.flow(value, place);
                let ty = self.graph.places[place].ty;
                match (&expr.kind, variable) {
                    (ExprKind::Declare(..), _) => {}
                    (_, Variable::Global(_)) => self.write(Some(place), None, expr.span),
                    (_, Variable::Local(local))
                        if self.program.functions[self.id.index()].locals[local.0 as usize]
                            .shared =>
                    {
                        self.write(Some(place), Some(ty), expr.span);
                    }
                    _ => {}
                }
            }
            ExprKind::Part { of, .. } => return self.read(expr.ty, of),
            ExprKind::SetField { of, value, .. } => {
                let (record, value) = (self.visit(of), self.visit(value));
                self.write(record, Some(of.ty), expr.span);
                self.store(value, record, of.ty);
            }
            ExprKind::Closure(id, captured) => return self.closure(expr.ty, *id, captured),
            ExprKind::Call(id, _) => return self.call(expr, *id),
            ExprKind::CallValue(function, _) => {
                for (position, arg) in self.operands(expr).into_iter().skip(1).enumerate() {
                    self.send(arg, Name::Argument(function.ty, position));
                }
                let outcome = self.place(Name::Outcome(function.ty));
                return self.merge(expr.ty, vec![Some(outcome)]);
            }
            ExprKind::Builtin(id, args) => {
                return self.builtin(expr, self.library.signature(*id), args);
            }
            ExprKind::Return(Some(value))
            | ExprKind::Yield(Some(value))
            | ExprKind::Become(value) => {
                let value = self.visit(value);
                self.send(value, Name::Result(self.id));
            }
            ExprKind::Loop(repeated) if let Some((variable, source)) = walked(&repeated.header) => {
                let item = self.read(Type::DYNAMIC, source);
                if source.ty.is_fiber() {
                    self.write(item, Some(source.ty), expr.span);
                }
                variable.into_iter().for_each(|local| self.send(item, Name::Local(self.id, local)));
                self.visit(&repeated.body);
            }
            ExprKind::Block(_) => {
                let last = self.operands(expr).pop();
                return last.flatten().filter(|_| expr.ty != Type::VOID);
            }
            _ => {
                let operands = self.operands(expr);
                return self.merge(expr.ty, operands);
            }
        }
        None
    }

    fn closure(&mut self, ty: Type, id: FuncId, captured: &[LocalId]) -> Value {
        let code = &self.program.functions[id.index()];
        let mut held = Vec::new();
        for (&outer, &local) in captured.iter().zip(code.captures.iter().flatten()) {
            let (outer, inner) =
                (self.place(Name::Local(self.id, outer)), self.place(Name::Local(id, local)));
            self.graph.places[inner].lasts = true;
            self.flow(Some(outer), inner);
            self.flow(Some(inner).filter(|_| code.locals[local.0 as usize].shared), outer);
            held.push(Some(outer));
        }
        self.merge(ty, held)
    }

    fn call(&mut self, expr: &Expr, id: FuncId) -> Value {
        let mut sources = self.operands(expr);
        for (param, &arg) in (0..).map(LocalId).zip(&sources) {
            self.send(arg, Name::Local(id, param));
        }
        // An instance of a fiber holds its arguments.
        if self.program.functions[id.index()].kind != FunctionKind::Fiber {
            sources.clear();
        }
        sources.push(Some(self.place(Name::Result(id))));
        self.merge(expr.ty, sources)
    }

    fn builtin(&mut self, expr: &Expr, row: &Signature, args: &[Expr]) -> Value {
        let mut values = self.operands(expr);
        if row.effects.contains(Effects::WRITES) {
            for (position, (arg, shape)) in args.iter().zip(row.argument_shapes()).enumerate() {
                // `inject` alone changes an argument other than its first.
                if position == 0 || (row.owner == Owner::Json && shape == Shape::Table) {
                    self.write(values[position], Some(arg.ty), expr.span);
                } else {
                    self.store(values[position], values[0], args[0].ty);
                }
            }
        }
        values.extend(args.first().into_iter().flat_map(|first| self.stores(first.ty)));
        match shared_with_arguments(row, expr.ty, args) {
            Some(inner) if inner != expr.ty => values = vec![self.merge(inner, values)],
            Some(_) => {}
            None => values.clear(),
        }
        self.merge(expr.ty, values)
    }
}

/// The variable of a loop over an array or a fiber, and what it walks.
fn walked(header: &LoopHeader) -> Option<(Option<LocalId>, &Expr)> {
    match header {
        LoopHeader::Array { variable, array: source }
        | LoopHeader::Fiber { variable, fiber: source } => Some((Some(*variable), source)),
        LoopHeader::Yields { variable, fiber } => Some((*variable, fiber)),
        LoopHeader::While(_) | LoopHeader::Range { .. } => None,
    }
}

/// The type of what a built-in's result of type `ty` may have in common with its arguments: `ty`
/// itself, that of the elements of a new container, or `None` after a deep copy.
fn shared_with_arguments(row: &Signature, ty: Type, args: &[Expr]) -> Option<Type> {
    use Helper::{CloseMap, Convert, Pack, ParallelMap, Row};
    match row.owner {
        Owner::Record | Owner::Runtime(Pack | ParallelMap) => None,
        Owner::Runtime(Row | CloseMap) => Some(ty),
        Owner::Runtime(Convert) if is_open(args[0].ty) || ty.is_table() => Some(ty),
        _ if !row.effects.contains(Effects::FRESH) || row.result == Shape::Element => Some(ty),
        _ if ty.is_table() => Some(Type::JSON),
        _ => Some(ty.element().filter(|_| ty.is_collection()).unwrap_or(ty)),
    }
}
