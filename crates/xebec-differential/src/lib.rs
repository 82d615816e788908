//! Differential testing of Xebec: random programs, an oracle, and every engine.
//!
//! [`generate`] turns a seed into source text, [`check`] runs a source everywhere and compares, and
//! [`shrink`] cuts down one that fails. A [`Worker`] does the checking in another process, where a
//! crash or a hang is one more verdict.

#![forbid(unsafe_code)]

mod compare;
mod engines;
mod generate;
mod oracle;
mod shrink;
mod worker;

pub use compare::{Failure, Verdict, check};
pub use generate::generate;
pub use shrink::shrink;
pub use worker::{Worker, serve};
