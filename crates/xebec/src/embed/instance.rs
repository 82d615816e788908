//! A script with globals of its own, and what surrounds each run or call of it.
//!
//! Invariant: between calls the timer is stopped and no task is running, and only an
//! [`Interrupter`] can have left the interrupt pending.

use std::fmt;
use std::sync::Arc;

use xebec_heap::{Context, Interrupt, Raise};
use xebec_std::CallTimer;
use xebec_vm::host::{Callee, Failure, Session};

use super::function::{Sealed, exchange};
use super::value::Converted;
use super::{Arguments, CallResult, CallTarget, Error, Script};

/// A script's globals, which last from call to call. It stays on the thread that made it.
///
/// ```
/// # use xebec::{Engine, Streams};
/// let source = "i: total = 0; func add(i: amount -> i) { total += 100 / amount; return total; }";
/// let mut instance = Engine::default().compile("sum.xcx", source)?.start(Streams::standard())?;
///
/// assert_eq!(instance.call::<i64>("add", (5,))?, 20);
/// assert_eq!(instance.call::<i64>("add", (0,)).unwrap_err().code(), Some(101));
/// assert_eq!(instance.call::<i64>("add", (50,))?, 22);
/// instance.run()?;
/// assert_eq!(instance.call::<i64>("add", (50,))?, 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Instance {
    session: Session,
    interrupt: Arc<Interrupt>,
    timer: Option<CallTimer>,
    script: Script,
}

/// The host's value of type `T`, as a state of a context.
struct Data<T>(Option<T>);

impl<T> Default for Data<T> {
    fn default() -> Self {
        Data(None)
    }
}

pub(super) fn data<T: 'static>(cx: &mut Context) -> &mut Option<T> {
    &mut cx.state::<Data<T>>().0
}

/// The script of the instance that owns `cx`. A task or handler has none.
pub(super) fn script_of(cx: &mut Context) -> &mut Option<Script> {
    cx.state()
}

impl Instance {
    pub(super) fn new(script: &Script, mut context: Context) -> Result<Instance, Error> {
        *script_of(&mut context) = Some(script.clone());
        let options = &script.0.options;
        Ok(Instance {
            interrupt: context.interrupt.clone(),
            timer: options.max_time.map(CallTimer::new).transpose().map_err(Error::system)?,
            session: Session::new(script.0.image.clone(), context).map_err(Error::system)?,
            script: script.clone(),
        })
    }

    /// Runs the top-level code with fresh globals. Functions can be called once it has reached its
    /// end.
    ///
    /// Top-level code outlives an error in a function that it calls, which goes to the error stream.
    /// The first such fault is then also the result, just as it would fail the `xebec` command.
    pub fn run(&mut self) -> Result<(), Error> {
        self.supervise(Session::run)
    }

    /// Looks up a function and calls it. A [`Function`](super::Function) saves the look-up.
    pub fn call<R: CallResult>(&mut self, name: &str, args: impl Arguments) -> Result<R, Error> {
        self.script.function(name)?.call(self, args)
    }

    /// A handle with which any thread can stop this instance's code.
    pub fn interrupter(&self) -> Interrupter {
        Interrupter(self.interrupt.clone())
    }

    /// Forgets an interrupt that came too late for the call that it was meant for, and would fail
    /// the next.
    pub fn clear_interrupt(&mut self) {
        self.interrupt.withdraw();
    }

    /// The place of this instance's one value of type `T`, which starts empty. Host functions reach
    /// it through [`Caller::data`](super::Caller::data).
    pub fn data<T: 'static>(&mut self) -> &mut Option<T> {
        data(self.session.context())
    }

    /// Does `work` within the limits.
    #[inline(always)]
    fn supervise<R>(
        &mut self,
        work: impl FnOnce(&mut Session) -> Converted<R>,
    ) -> Result<R, Error> {
        if self.needs_care() {
            self.begin()?;
        }
        match self.interrupt.watch(|| work(&mut self.session)) {
            Ok(result) if !self.needs_care() => Ok(result),
            Ok(result) => self.end().map(|()| result).map_err(|failure| self.recover(failure)),
            Err(failure) => {
                // An interrupt is spent on this call, whichever error came first.
                _ = self.end();
                Err(self.recover(failure))
            }
        }
    }

    #[inline(always)]
    fn needs_care(&self) -> bool {
        self.timer.is_some() || self.interrupt.is_pending()
    }

    #[cold]
    fn begin(&mut self) -> Result<(), Error> {
        // The timer is still running if the host's own serde code panicked in the last call.
        if self.stop_timer() {
            self.interrupt.withdraw();
        }
        self.take_interrupt().map_err(Error::settled)?;
        self.timer.iter().for_each(|timer| timer.start(self.session.context()));
        Ok(())
    }

    #[cold]
    fn end(&mut self) -> Converted<()> {
        self.stop_timer();
        self.take_interrupt()
    }

    fn stop_timer(&mut self) -> bool {
        self.timer.as_ref().is_some_and(|timer| timer.stop(self.session.context()))
    }

    fn take_interrupt(&self) -> Converted<()> {
        let requested = self.interrupt.is_pending().then(|| self.interrupt.withdraw()).flatten();
        requested.map_or(Ok(()), |raise| Err(Failure::new(raise)))
    }

    /// Clears up after an error that has skipped the script's deferred code.
    #[cold]
    fn recover(&mut self, failure: Box<Failure>) -> Error {
        if !matches!(failure.raise, Raise::Fault { .. } | Raise::Halt(_)) {
            xebec_std::roll_back_transactions(self.session.context());
            // Cycles may be what filled the budget.
            if self.script.0.options.max_memory.is_some() {
                self.interrupt.watch(xebec_heap::collect_cycles);
            }
        }
        Error::settled(failure)
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // Inside a host function, the memory would otherwise be refunded to the calling instance.
        self.interrupt.watch(|| self.session.clear());
    }
}

impl Sealed for Instance {}

impl CallTarget for Instance {
    #[inline(always)]
    fn invoke<R: CallResult>(&mut self, callee: &Callee, args: impl Arguments) -> Result<R, Error> {
        if !callee.is_of(self.session.image()) {
            return Err(Error::foreign_function());
        }
        if !self.session.is_ready() {
            return Err(Error::usage("the script's top-level code has not run to its end"));
        }
        self.supervise(|session| {
            exchange(callee, args, |args, out| session.call(callee, args, out))
        })
    }
}

impl fmt::Debug for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Instance").field("script", &self.script).finish_non_exhaustive()
    }
}

/// Stops an [`Instance`]'s code from any thread.
///
/// ```
/// # use xebec::{Engine, ErrorKind, Streams};
/// let source = "func spin() { while (true) do; end; } func one(-> i) { return 1; }";
/// let mut instance = Engine::default().compile("spin.xcx", source)?.start(Streams::standard())?;
///
/// let interrupter = instance.interrupter();
/// std::thread::spawn(move || interrupter.interrupt());
/// assert_eq!(instance.call::<()>("spin", ()).unwrap_err().kind(), ErrorKind::Interrupted);
/// assert_eq!(instance.call::<i64>("one", ())?, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Interrupter(Arc<Interrupt>);

impl Interrupter {
    /// Fails the run or call that is under way, or else the next. The script can't catch this, and
    /// its deferred statements don't run. A host function is not cut short.
    pub fn interrupt(&self) {
        self.0.request(Raise::Cancelled);
    }
}
