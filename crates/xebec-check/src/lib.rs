//! Includes, names and types: from syntax to a typed tree in which every conversion is explicit.

#![forbid(unsafe_code)]

pub mod tree;
