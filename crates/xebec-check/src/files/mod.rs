//! Reads the files of a program, and puts their statements in the order in which they run.

pub mod layout;
pub mod load;
