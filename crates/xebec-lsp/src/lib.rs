//! The language server: diagnostics, hover, definitions, completion and formatting.
//!
//! It keeps only the text of the open documents. Each answer comes from a fresh run of the
//! checker, so none is ever stale.

#![forbid(unsafe_code)]

mod complete;
mod describe;
mod diagnostics;
mod position;
mod server;
mod transport;
mod uri;
mod workspace;

pub use server::{Ending, serve};
