//! PAX, the package manager: projects, their dependencies and the registry.
//!
//! A command fetches and checks everything in memory before it writes anything, and then changes
//! the project only by renaming finished files and directories into place.

#![forbid(unsafe_code)]

mod commands;
mod config;
mod dependency;
mod error;
mod lock;
mod manifest;
mod package;
mod paths;
mod registry;
mod resolve;
mod text;
mod workspace;

pub use commands::Pax;
pub use error::{Error, Result};
