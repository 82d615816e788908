//! Xebec, an independent implementation of the XCX language: a register VM with a tracing JIT and
//! a method JIT.
//!
//! To embed XCX, give an [`Engine`] your functions, compile a [`Script`] once, and call into as many
//! [`Instance`]s of it as you like:
//!
//! ```
//! use xebec::{Engine, Streams};
//!
//! let mut engine = Engine::default();
//! engine.register("square", |x: i64| x * x)?;
//! let source = "func norm(i: x, i: y -> i) { return square(x) + square(y); }";
//! let mut instance = engine.compile("norm.xcx", source)?.start(Streams::standard())?;
//! assert_eq!(instance.call::<i64>("norm", (3, 4))?, 25);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Program`] instead runs from start to end as the `xebec` command would:
//!
//! ```
//! use xebec::{Options, Program, Streams};
//!
//! let program = Program::from_source("answer.xcx", "assert(6 * 7 == 42);", &Options::default())?;
//! let run = program.run(Vec::new(), Streams::standard())?;
//! assert_eq!(run.status(), 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]
#![deny(missing_docs)]

mod capture;
mod deny;
mod embed;
mod front;
mod options;
mod program;
mod session;
mod suite;

pub use capture::Capture;
pub use embed::{
    Arguments, CallResult, CallTarget, Caller, Engine, Error, ErrorKind, Frame, FromXcx, Function,
    HostFunction, Instance, Interrupter, Json, Position, Script, ToXcx,
};
pub use front::{CompileError, Diagnostics, Problem, on_front_end_stack};
pub use options::Options;
pub use program::{Program, Run, Streams};
#[doc(hidden)]
pub use session::{Ending, Session};
#[doc(hidden)]
pub use suite::Suite;
pub use xebec_bytecode::Capability;
pub use xebec_heap::Meter;
pub use xebec_heap::last_resort::own_process;
#[cfg(feature = "http")]
pub use xebec_std::net::client as http;
pub use xebec_std::{Allowance, BadAllowance};
pub use xebec_vm::JitMode;
