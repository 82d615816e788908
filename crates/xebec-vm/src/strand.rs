//! Machines that take turns on one thread.
//!
//! A call runs as a coroutine on the machine's own native stack, so it can be suspended under any
//! mix of interpreted frames and machine code. The coroutine owns the machine until the call ends:
//! nothing else can reach it, and its stacks outlive every frame on them.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::ptr;
use std::rc::Rc;

use corosensei::{Coroutine, CoroutineResult, Yielder};
use xebec_heap::{Context, Dyn, Pause, Pauser, Progress, Raise, Strand, Suspended};

use crate::Machine;
use crate::stack::Bounds;

/// The way out of a machine's coroutine. It is null unless that coroutine is running.
#[derive(Default)]
struct Exit(Cell<*const Yielder<(), Pause>>);

impl Pauser for Exit {
    fn pause(&self, pause: Pause) {
        let yielder = self.0.replace(ptr::null());
        // SAFETY: a yielder lives as long as its coroutine runs.
        match unsafe { yielder.as_ref() } {
            Some(yielder) => yielder.suspend(pause),
            None => pause.block(),
        }
        self.0.set(yielder);
    }
}

pub(crate) struct Pausable {
    machine: Machine,
    exit: Rc<Exit>,
}

impl Pausable {
    pub(crate) fn new(mut machine: Machine) -> Pausable {
        let exit = Rc::new(Exit::default());
        machine.context_mut().pauser = Some(exit.clone());
        Pausable { machine, exit }
    }
}

impl Strand for Pausable {
    fn start(mut self: Box<Self>, function: Dyn, argument: Dyn) -> Progress {
        let coroutine = Coroutine::with_stack(self.machine.native_stack(), move |yielder, ()| {
            self.exit.0.set(yielder);
            // SAFETY: the coroutine has just started on the machine's native stack.
            let raise = unsafe { self.machine.call_in_place(&function, &argument) };
            self.exit.0.set(ptr::null());
            (self, raise)
        });
        Call(ManuallyDrop::new(coroutine)).advance()
    }

    fn context(&mut self) -> &mut Context {
        self.machine.context_mut()
    }
}

type Ending = (Box<Pausable>, Option<Raise>);

/// Never dropped before its end, because that would unwind through machine code.
struct Call(ManuallyDrop<Coroutine<(), Pause, Ending, Bounds>>);

impl Call {
    fn advance(mut self) -> Progress {
        match self.0.resume(()) {
            CoroutineResult::Yield(pause) => Progress::Paused(Box::new(self), pause),
            CoroutineResult::Return((strand, raise)) => {
                drop(ManuallyDrop::into_inner(self.0));
                Progress::Ended(strand, raise)
            }
        }
    }
}

impl Suspended for Call {
    fn resume(self: Box<Self>) -> Progress {
        self.advance()
    }
}
