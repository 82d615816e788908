//! Links the command at a fixed address on Linux.
//!
//! A position-independent executable of this size has tens of thousands of pointers to relocate,
//! which takes longer than running a short program. Libraries, stacks, the heap and machine code
//! are still placed at random.

use std::env;

fn main() {
    let is = |name, value| env::var(name).is_ok_and(|actual| actual == value);
    println!("cargo::rerun-if-changed=build.rs");
    let linked_statically =
        env::var("CARGO_CFG_TARGET_FEATURE").is_ok_and(|all| all.contains("crt-static"));
    if is("CARGO_CFG_TARGET_OS", "linux") && is("CARGO_CFG_TARGET_ENV", "gnu") && !linked_statically
    {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
}
