//! Calls between a program and its host, the Rust code that embeds it, in both directions.
//!
//! A host's functions are rows after those of the standard table. One that may call back says so
//! in its effects, which is all that the optimiser and the JITs need to know of it.

mod function;
mod session;

use std::fmt;
use std::sync::Arc;

use xebec_bytecode::{BuiltinId, FuncId, Library, Location, Signature};
use xebec_heap::Raise;
use xebec_syntax::{SourceMap, Span};

pub(crate) use function::call_gathered;
pub use function::{HostFunction, PANICKED, Scope};
pub use session::{Callee, Session};

use crate::{Image, Vm};

/// A table of built-ins, and the functions that a host has added to it.
#[derive(Clone)]
pub struct Host {
    base: &'static (dyn Library + Sync),
    first: usize,
    functions: Vec<HostFunction>,
}

impl Host {
    pub fn new(base: &'static (dyn Library + Sync)) -> Host {
        Host { base, first: base.count() as usize, functions: Vec::new() }
    }

    /// Adds a row, in place of any of the host's that a call could not tell from it.
    pub fn add(&mut self, function: HostFunction) {
        let key = |row: &Signature| (row.owner, row.names, row.params.len());
        self.functions.retain(|earlier| key(earlier.row()) != key(function.row()));
        self.functions.push(function);
    }

    #[inline]
    pub(crate) fn function(&self, id: BuiltinId) -> Option<&HostFunction> {
        self.functions.get(id.index().checked_sub(self.first)?)
    }
}

impl Library for Host {
    fn count(&self) -> u32 {
        (self.first + self.functions.len()) as u32
    }

    fn signature(&self, id: BuiltinId) -> &'static Signature {
        self.function(id).map_or_else(|| self.base.signature(id), HostFunction::row)
    }

    fn json_error(&self, text: &str) -> Option<(usize, String)> {
        self.base.json_error(text)
    }

    fn is_hosted(&self) -> bool {
        true
    }
}

impl fmt::Debug for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.functions.iter().map(|added| added.row().names[0])).finish()
    }
}

type Backtrace = Vec<(FuncId, Location)>;

/// An error that is crossing between a program and its host.
pub struct Failure {
    pub raise: Raise,
    /// The frames that it has left. They mean nothing without their image.
    backtrace: Option<(Arc<Image>, Backtrace)>,
}

impl Failure {
    /// An error that no code of a program has raised.
    #[cold]
    pub fn new(raise: Raise) -> Box<Failure> {
        Box::new(Failure { raise, backtrace: None })
    }

    /// The function and the place of each frame, innermost first, as `describe` gives them.
    pub fn frames<T>(&self, describe: impl Fn(&str, &SourceMap, Span) -> T) -> Vec<T> {
        let Some((image, backtrace)) = &self.backtrace else { return Vec::new() };
        let describe = |(id, span)| describe(image.function_name(id), &image.sources, span);
        image.frames(backtrace).into_iter().map(describe).collect()
    }
}

impl Vm {
    pub(crate) fn failure(&self, raise: Raise, backtrace: Backtrace) -> Box<Failure> {
        Box::new(Failure { raise, backtrace: Some((self.image.clone(), backtrace)) })
    }

    #[cold]
    fn flush_for_host(&mut self) -> Result<(), Box<Failure>> {
        self.context.console.flush().map_err(Failure::new)
    }

    /// Takes the error that has left a call of the host's.
    #[cold]
    fn take_failure(&mut self) -> Box<Failure> {
        let raise = self.context.take_raised().expect("a call that failed has raised an error");
        let backtrace = std::mem::take(&mut self.backtrace);
        self.passing_on = false;
        self.failure(raise, backtrace)
    }

    /// Raises an error of a host function. One from a callback goes on with its backtrace.
    #[cold]
    fn raise_failure(&mut self, failure: Failure) {
        let own = failure.backtrace.filter(|(image, _)| Arc::ptr_eq(image, &self.image));
        self.backtrace = own.map(|(_, backtrace)| backtrace).unwrap_or_default();
        self.context.raise(failure.raise);
    }
}
