//! A host calls its program.
//!
//! Invariant: a function is called from outside only once the top-level code has reached its end,
//! since until then a global may have no value.

use std::io;
use std::sync::{Arc, Weak};

use xebec_bytecode::{FuncId, FunctionKind, Type};
use xebec_heap::{Context, Registers};

use super::Failure;
use crate::runtime::calls;
use crate::{Image, Machine, Vm};

/// A function that a host may call. It doesn't keep its image alive.
pub struct Callee {
    image: Weak<Image>,
    id: FuncId,
    params: Box<[Type]>,
    results: Box<[Type]>,
    gives_counts: bool,
}

impl Callee {
    /// `id` must be one that was exported when the module was compiled. `None` if its parameters or
    /// its result take too many registers.
    pub fn new(image: &Arc<Image>, id: FuncId) -> Option<Callee> {
        let function = image.function(id);
        assert!(function.kind == FunctionKind::Function && function.closure.is_none());
        let (params, results) = (function.param_types(), function.result.flattened());
        (params.len().max(results.len()) <= Registers::CAPACITY).then(|| Callee {
            image: Arc::downgrade(image),
            id,
            params: params.into(),
            gives_counts: results.iter().any(|ty| ty.is_counted()),
            results: results.into(),
        })
    }

    #[inline(always)]
    pub fn is_of(&self, image: &Arc<Image>) -> bool {
        self.image.as_ptr() == Arc::as_ptr(image)
    }

    /// Empty registers for the arguments of a call. Tuples are flattened.
    #[inline(always)]
    pub fn arguments(&self) -> Registers<'_> {
        Registers::new(&self.params)
    }

    /// Empty registers for a call to put its result in.
    #[inline(always)]
    pub fn results(&self) -> Registers<'_> {
        Registers::new(&self.results)
    }
}

impl Vm {
    /// Calls as if under a `catch`, so that the error of a fiber comes out too.
    ///
    /// # Safety
    /// This must be the machine's own stack, with room for `depth` calls, and the globals that
    /// `callee` reaches must have values.
    #[inline(always)]
    pub(super) unsafe fn call_for_host<'c>(
        &mut self,
        callee: &'c Callee,
        args: &Registers,
        results: &mut Registers<'c>,
        depth: usize,
    ) -> Result<(), Box<Failure>> {
        assert!(callee.is_of(&self.image) && args.fill(&callee.params), "the call doesn't fit");
        let outer = std::mem::replace(&mut self.catching, true);
        let slot = self.functions.wrapping_add(callee.id.index());
        // SAFETY: the function is this image's, and borrows arguments of its own types.
        let outcome = unsafe { calls::call_in_line(self, slot, args.words().as_ptr(), depth) };
        self.catching = outer;
        if outcome.failed != 0 {
            return Err(self.take_failure());
        }
        // SAFETY: the result is owned, and its further parts are waiting by their index.
        unsafe { results.adopt(&callee.results, callee.gives_counts, outcome.value, self.results) };
        Ok(())
    }
}

/// A machine that keeps its globals between the calls of a host. It reports no error that ends one.
///
/// The host puts each use under [`Interrupt::watch`](xebec_heap::Interrupt::watch), along with the
/// making and freeing of the values that cross.
pub struct Session {
    machine: Machine,
    is_ready: bool,
}

impl Session {
    /// Fails only if the system has no address space for the stacks.
    pub fn new(image: Arc<Image>, mut context: Context) -> io::Result<Session> {
        context.is_hosted = true;
        let mut machine = Machine::new(image, context)?;
        machine.vm.is_session = true;
        Ok(Session { machine, is_ready: false })
    }

    #[inline(always)]
    pub fn image(&self) -> &Arc<Image> {
        &self.machine.vm.image
    }

    #[inline(always)]
    pub fn context(&mut self) -> &mut Context {
        &mut self.machine.vm.context
    }

    /// Whether the last run of the top-level code reached its end.
    #[inline(always)]
    pub fn is_ready(&self) -> bool {
        self.is_ready
    }

    /// Frees what the globals hold.
    pub fn clear(&mut self) {
        self.is_ready = false;
        self.machine.globals.release(|_| true);
    }

    /// Runs the top-level code with fresh globals, and waits for its tasks. It fails with what ended
    /// the code, or else with the first fault that the code reported and outlived.
    pub fn run(&mut self) -> Result<(), Box<Failure>> {
        self.clear();
        (self.machine.vm.catching, self.machine.vm.first_fault) = (false, None);
        self.is_ready = !self.machine.run_top_level();
        let outcome = if self.is_ready { Ok(()) } else { Err(self.machine.vm.take_failure()) };
        let outlived = self.machine.vm.first_fault.take();
        self.finish(outcome).and(outlived.map_or(Ok(()), Err))
    }

    /// Calls a function, and waits for the tasks that it starts. This panics unless the session is
    /// ready, `callee` is of its image, and `args` are the callee's, all filled.
    #[inline(always)]
    pub fn call<'c>(
        &mut self,
        callee: &'c Callee,
        args: &Registers,
        results: &mut Registers<'c>,
    ) -> Result<(), Box<Failure>> {
        assert!(self.is_ready, "the top-level code has not run");
        let outcome = self.machine.on_own_stack(|vm| {
            // SAFETY: the stack is empty, and the globals have values by the invariant.
            unsafe { vm.call_for_host(callee, args, results, vm.max_depth) }
        });
        self.machine.vm.note_position(std::ptr::null());
        let context = self.context();
        let is_done = !context.has_work_to_finish() && context.console.is_flushed();
        if is_done { outcome } else { self.finish(outcome) }
    }

    /// Ends the tasks, and passes on the output.
    #[cold]
    fn finish(&mut self, outcome: Result<(), Box<Failure>>) -> Result<(), Box<Failure>> {
        let finished = self.context().finish(outcome.is_ok()).map_err(Failure::new);
        outcome.and(finished).and(self.machine.vm.flush_for_host())
    }
}
