//! Fibers, each a coroutine with a stack of its own.
//!
//! A fiber value is a finished heap fiber that serves as the key of its real state. So built-ins
//! can store and compare it, but would print it wrongly.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, CoroutineResult, Yielder};
use xebec_bytecode::{Intrinsic, Type};
use xebec_check::tree::Expr;
use xebec_heap::{Dyn, Fiber, Raise};
use xebec_syntax::Span;

use super::calls::Closure;
use super::{Evaluated, Frame, Jump, World};

const STACK_BYTES: usize = 16 << 20;

thread_local! {
    /// Stacks that are free again. Mapping one costs more than most fibers do.
    static STACKS: RefCell<Vec<DefaultStack>> = RefCell::default();
}

/// What a suspended fiber is woken for.
#[derive(Clone, Copy)]
enum Wake {
    Resume { catching: bool },
    Abandon,
}

type Body = Coroutine<Wake, Dyn, Evaluated<Option<Dyn>>>;

enum State {
    New(Closure, Vec<Dyn>),
    Suspended(Body),
    Running,
    Done,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Closing {
    #[default]
    No,
    Asked,
    /// It was asked while it ran, and has come to its last `yield`.
    Yielding,
}

struct Instance {
    /// Keeps the key's address from being used again.
    _key: Fiber,
    state: RefCell<State>,
    closing: Rc<Cell<Closing>>,
}

/// A running fiber's way back to its resumer.
pub(super) struct Suspender<'a> {
    yielder: &'a Yielder<Wake, Dyn>,
    closing: &'a Cell<Closing>,
}

pub(super) enum Resumption {
    Yielded(Dyn),
    Returned(Dyn),
    Ended,
    AlreadyDone,
}

/// Every fiber of a run, by the address of its key.
#[derive(Default)]
pub(super) struct Fibers(RefCell<HashMap<usize, Rc<Instance>>>);

impl Fibers {
    pub(super) fn create(&self, code: Closure, args: Vec<Dyn>, yields: Type) -> Dyn {
        let key = Fiber::finished(Type::fiber(yields));
        let state = RefCell::new(State::New(code, args));
        let instance = Instance { _key: key.clone(), state, closing: Rc::default() };
        self.0.borrow_mut().insert(key.address(), Rc::new(instance));
        key.into()
    }

    /// `None` if the fiber has finished.
    fn active(&self, fiber: &Dyn) -> Option<Rc<Instance>> {
        let key = Fiber::from_dyn(fiber).expect("the value is a fiber");
        let instance = self.0.borrow().get(&key.address()).cloned();
        instance.filter(|instance| !matches!(*instance.state.borrow(), State::Done))
    }

    /// Unwinds the suspended fibers without running any of their code.
    pub(super) fn abandon_all(&self) {
        for instance in self.0.take().into_values() {
            if let State::Suspended(mut body) = instance.state.replace(State::Done) {
                body.resume(Wake::Abandon);
                recycle(body);
            }
        }
    }
}

fn start(world: Rc<World>, code: Closure, args: Vec<Dyn>, closing: Rc<Cell<Closing>>) -> Body {
    let stack = STACKS.with_borrow_mut(Vec::pop);
    let stack = stack.unwrap_or_else(|| DefaultStack::new(STACK_BYTES).expect("there is room"));
    Coroutine::with_stack(stack, move |yielder, wake| {
        let mut frame = code.enter(&world, args, matches!(wake, Wake::Resume { catching: true }));
        frame.suspender = Some(Suspender { yielder, closing: &closing });
        frame.run_body()
    })
}

fn recycle(finished: Body) {
    STACKS.with_borrow_mut(|stacks| stacks.push(finished.into_stack()));
}

impl Frame<'_> {
    pub(super) fn suspend(&mut self, value: Option<Dyn>) -> Evaluated<()> {
        let Suspender { yielder, closing } = self.suspender.as_ref().expect("only a fiber yields");
        if closing.get() == Closing::Asked {
            closing.set(Closing::Yielding);
            return Err(Jump::Return(value));
        }
        match yielder.suspend(value.unwrap_or_default()) {
            Wake::Resume { catching } => self.caught_outside = catching,
            Wake::Abandon => return Err(Jump::Abandon),
        }
        if closing.get() == Closing::Asked { Err(Jump::Return(None)) } else { Ok(()) }
    }

    pub(super) fn resume(&self, fiber: &Dyn, span: Span) -> Evaluated<Resumption> {
        let Some(instance) = self.world.fibers.active(fiber) else {
            return Ok(Resumption::AlreadyDone);
        };
        self.world.deeper(|| {
            let mut body = match instance.state.replace(State::Running) {
                State::New(code, args) => {
                    start(self.world.clone(), code, args, instance.closing.clone())
                }
                State::Suspended(body) => body,
                _ => return Err(Jump::fault(105, "the fiber is already running", span)),
            };
            match body.resume(Wake::Resume { catching: self.is_catching() }) {
                CoroutineResult::Yield(item) => {
                    instance.state.replace(State::Suspended(body));
                    Ok(Resumption::Yielded(item))
                }
                CoroutineResult::Return(ended) => {
                    instance.state.replace(State::Done);
                    recycle(body);
                    Ok(match ended {
                        Ok(item) if instance.closing.get() == Closing::Yielding => {
                            Resumption::Yielded(item.unwrap_or_default())
                        }
                        Ok(item) => item.map_or(Resumption::Ended, Resumption::Returned),
                        Err(jump) => self.carry_on_after(jump).map(|()| Resumption::Ended)?,
                    })
                }
            }
        })
    }

    /// Reports an error, unless a `catch` is waiting for it.
    fn carry_on_after(&self, jump: Jump) -> Evaluated<()> {
        match jump {
            Jump::Error(raise, span) if !self.is_catching() => self.world.report(&raise, span),
            jump => return Err(jump),
        }
        Ok(())
    }

    /// A suspended fiber returns from its `yield`, which runs its deferred statements.
    pub(super) fn close(&self, fiber: &Dyn, span: Span) -> Evaluated<()> {
        let Some(instance) = self.world.fibers.active(fiber) else { return Ok(()) };
        if instance.closing.get() == Closing::No {
            instance.closing.set(Closing::Asked);
        }
        let mut state = instance.state.borrow_mut();
        match *state {
            State::New(..) => *state = State::Done,
            State::Suspended(_) => {
                drop(state);
                self.resume(fiber, span)?;
            }
            State::Running | State::Done => {}
        }
        Ok(())
    }

    pub(super) fn fiber_method(&self, method: Intrinsic, fiber: &Dyn, call: &Expr) -> Evaluated {
        match method {
            Intrinsic::FiberIsDone => return Ok(self.world.fibers.active(fiber).is_none().into()),
            Intrinsic::FiberClose => return self.close(fiber, call.span).map(|()| true.into()),
            _ => {}
        }
        let resumption = self.resume(fiber, call.span)?;
        if let Resumption::AlreadyDone = resumption {
            let finished = Raise::fault(306, "the fiber has already finished");
            self.carry_on_after(Jump::Error(finished, call.span))?;
        }
        Ok(match (method, resumption) {
            (Intrinsic::FiberRun, resumption) => {
                matches!(resumption, Resumption::Yielded(_)).into()
            }
            (_, Resumption::Yielded(item) | Resumption::Returned(item)) => item,
            _ => self.world.default(call.ty),
        })
    }
}
