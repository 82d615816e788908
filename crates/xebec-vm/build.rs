//! Chooses how the interpreter dispatches.
//!
//! Handlers that end by calling the next one are fastest, but Rust doesn't promise to make that
//! call a jump. LLVM does so when it optimises for these processors; any other build loops.

use std::env;

fn main() {
    let is = |name, values: &[&str]| env::var(name).is_ok_and(|value| values.contains(&&*value));
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(threaded_dispatch, unoptimised)");
    if !is("OPT_LEVEL", &["2", "3"]) {
        println!("cargo::rustc-cfg=unoptimised");
    } else if is("CARGO_CFG_TARGET_ARCH", &["x86_64", "aarch64"]) {
        println!("cargo::rustc-cfg=threaded_dispatch");
    }
}
