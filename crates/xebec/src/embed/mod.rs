//! Embedding: Rust and XCX call each other.
//!
//! Every value is copied as it crosses, so the host never holds an object of a program's heap, and
//! nothing that it does can outlive one or send it to another thread.

mod collections;
mod copied;
mod engine;
mod error;
mod function;
mod host;
mod instance;
mod json;
mod script;
mod value;

pub use engine::Engine;
pub use error::{Error, ErrorKind, Frame, Position};
pub use function::{Arguments, CallResult, CallTarget, Function};
pub use host::{Caller, HostFunction};
pub use instance::{Instance, Interrupter};
pub use json::Json;
pub use script::Script;
pub use value::{FromXcx, ToXcx};
