//! Xebec, an independent implementation of the XCX language: a register VM with a tracing JIT and
//! a method JIT.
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

mod deny;
mod front;
mod options;
mod program;
mod session;
mod suite;

pub use front::{CompileError, Diagnostics, on_front_end_stack};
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
