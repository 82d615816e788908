//! The layout of each construct.
//!
//! Invariant: a method is called with the writer at the first token of its node, and takes exactly
//! the tokens of that node.

mod definitions;
mod expr;
mod lists;
mod stmt;
mod types;
