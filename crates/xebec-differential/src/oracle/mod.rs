//! The reference evaluator: a plain walk of the typed tree.
//!
//! It shares the checker and the library's native functions with the engines, and nothing of the
//! compiler, VM or JIT. Every value is a [`Dyn`], and every variable a cell of its own.

mod calls;
mod expr;
mod fibers;
mod loops;
mod scalars;

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use xebec_bytecode::FuncId;
use xebec_check::tree::{Function, LoopId, Program};
use xebec_heap::{Context, Dyn, Raise};
use xebec_syntax::{SourceMap, Span};

/// How many tree nodes, and bytes of new text, a program may go through.
const FUEL: usize = 400_000;

/// How many calls may be active. It is far below the engines' limit, which inlining blurs.
const MAX_DEPTH: usize = 60;

/// Runs `program` and gives its exit status, or `None` if it runs too long or too deep.
pub(crate) fn run(program: Rc<Program>, sources: Arc<SourceMap>, context: Context) -> Option<i32> {
    let world = Rc::new(World {
        globals: program.globals.iter().map(|_| Place::default()).collect(),
        program,
        sources,
        context: RefCell::new(context),
        closures: RefCell::default(),
        fibers: fibers::Fibers::default(),
        fuel: Cell::new(FUEL),
        depth: Cell::new(0),
        faults: Cell::new(0),
    });
    for (place, global) in world.globals.iter().zip(&world.program.globals) {
        place.replace(world.default(global.ty));
    }
    let ended = Frame::new(&world, FuncId(0), Vec::new(), false).run_body();
    world.fibers.abandon_all();
    world.exit_status(ended)
}

type Place = Rc<RefCell<Dyn>>;
type Evaluated<T = Dyn> = Result<T, Jump>;

/// Why an expression has no value.
enum Jump {
    Break(LoopId),
    Continue(LoopId),
    Return(Option<Dyn>),
    Become(calls::Call),
    /// A fault or `halt.error`.
    Error(Raise, Span),
    Fatal(Raise, Span),
    /// Nothing more of the program may run: it is over, or out of fuel.
    Abandon,
}

impl Jump {
    fn raise(raise: Raise, span: Span) -> Jump {
        match raise {
            Raise::Fault { .. } | Raise::Halt(_) => Jump::Error(raise, span),
            _ => Jump::Fatal(raise, span),
        }
    }

    fn fault(code: u16, message: impl Into<String>, span: Span) -> Jump {
        Jump::Error(Raise::fault(code, message), span)
    }
}

/// What all frames share.
struct World {
    program: Rc<Program>,
    sources: Arc<SourceMap>,
    context: RefCell<Context>,
    globals: Vec<Place>,
    /// A function value is a record that holds a position in this list.
    closures: RefCell<Vec<calls::Closure>>,
    fibers: fibers::Fibers,
    fuel: Cell<usize>,
    depth: Cell<usize>,
    faults: Cell<usize>,
}

impl World {
    fn spend(&self, fuel: usize) -> Evaluated<()> {
        self.fuel.set(self.fuel.get().checked_sub(fuel).ok_or(Jump::Abandon)?);
        Ok(())
    }

    /// Runs a call or a resume.
    fn deeper<T>(&self, work: impl FnOnce() -> Evaluated<T>) -> Evaluated<T> {
        let depth = self.depth.get();
        if depth == MAX_DEPTH {
            return Err(Jump::Abandon);
        }
        self.depth.set(depth + 1);
        let outcome = work();
        self.depth.set(depth);
        outcome
    }

    /// Writes an error's message and position, but no source line or backtrace.
    fn report(&self, raise: &Raise, span: Span) {
        let at = self.sources.position(span);
        let file = self.sources.name(span.file);
        let place = format!("  [line: {}, col: {}] in {file}", at.line, at.column);
        self.error_line(&match raise {
            Raise::Fault { code, message } => {
                self.faults.set(self.faults.get() + 1);
                format!("XCX Error: R{code}: {message}\n{place}")
            }
            Raise::Halt(message) => format!("XCX Error: {message}"),
            Raise::Fatal { code: Some(code), message } => {
                format!("XCX Fatal: R{code}: {message}\n{place}")
            }
            Raise::Fatal { code: None, message } => format!("XCX Fatal: {message}"),
            Raise::Exit(_) | Raise::Cancelled | Raise::Responded => return,
        });
    }

    fn error_line(&self, line: &str) {
        self.context.borrow_mut().console.error_line(line.as_bytes()).expect("output is in memory");
    }

    fn exit_status(&self, ended: Evaluated<Option<Dyn>>) -> Option<i32> {
        match &ended {
            Ok(_) => {}
            Err(Jump::Error(raise, span)) => self.report(raise, *span),
            Err(Jump::Fatal(raise, span)) => {
                self.report(raise, *span);
                return Some(1);
            }
            Err(_) => return None,
        }
        let faults = self.faults.get();
        if faults > 0 {
            self.error_line(&format!("[XCX] Process failed with {faults} errors."));
        }
        Some(i32::from(ended.is_err() || faults > 0))
    }
}

/// One activation of a function or fiber.
struct Frame<'a> {
    world: &'a Rc<World>,
    function: &'a Function,
    locals: Vec<Option<Place>>,
    /// How many of this frame's `catch` operands are being evaluated.
    catches: usize,
    /// Whether a `catch` is waiting in a caller or resumer.
    caught_outside: bool,
    /// The labelled blocks that are running.
    blocks: Vec<LoopId>,
    suspender: Option<fibers::Suspender<'a>>,
}

impl<'a> Frame<'a> {
    fn new(world: &'a Rc<World>, id: FuncId, args: Vec<Dyn>, caught_outside: bool) -> Frame<'a> {
        let function = &world.program.functions[id.index()];
        let mut locals: Vec<_> = args.into_iter().map(|arg| Some(Rc::new(arg.into()))).collect();
        locals.resize(function.locals.len(), None);
        let blocks = Vec::new();
        Frame { world, function, locals, catches: 0, caught_outside, blocks, suspender: None }
    }

    /// Gives the value that was returned, if one was.
    fn run_body(&mut self) -> Evaluated<Option<Dyn>> {
        match self.eval(&self.function.body) {
            Ok(_) => Ok(None),
            Err(Jump::Return(value)) => Ok(value),
            Err(jump) => Err(jump),
        }
    }

    fn is_catching(&self) -> bool {
        self.caught_outside || self.catches > 0
    }
}
