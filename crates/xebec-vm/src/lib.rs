//! The engine: the interpreter, frames, fibers, unwinding, and the choice of what to compile.
//!
//! Machine code comes from a [`Compiler`], which this crate knows only as a trait. Compiled code
//! calls back into [`runtime`] for whatever it doesn't do inline.

#[cfg(target_endian = "big")]
compile_error!("the interpreter reads instruction fields as little-endian bytes");

mod config;
mod globals;
pub mod host;
mod image;
mod interpreter;
mod load;
mod machine;
mod profiler;
mod report;
pub mod runtime;
mod stack;
mod strand;
mod table;
mod threads;
mod tiering;

pub use config::{Config, JitMode};
pub use image::{FunctionSlot, Image};
pub use machine::{Machine, Vm};
pub use stack::on_large_stack;
pub use tiering::{
    Callees, Compiled, Compiler, CompilerFactory, Dice, LoopCounts, Operands, Region, TRACE_FAILED,
    Trace,
};
