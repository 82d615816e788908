//! From the typed tree to bytecode, by way of an SSA form.
//!
//! `lower` builds one [`ir::Body`] for each function and `optimise` rewrites it; up to there a value
//! simply exists for as long as anything uses it. `backend` then decides who holds which count,
//! gives each value a register and writes the code and its side tables.
//!
//! The output depends on the program alone: no pass iterates a hash map, and none recurses over
//! the control-flow graph.

#![forbid(unsafe_code)]

mod backend;
mod context;
mod flow;
mod ir;
mod liveness;
mod lower;
mod memory;
mod optimise;
mod print;

use xebec_bytecode::{Global, GlobalId, Library, Module};
use xebec_check::tree::Program;

use crate::context::Context;
use crate::ir::Body;

/// Which optional work the compiler does. No choice changes what a program prints.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Options {
    /// Replace calls by the code of their callees.
    pub inline: bool,
    /// Fold, merge, hoist and forward.
    pub optimise: bool,
}

impl Default for Options {
    fn default() -> Options {
        Options { inline: true, optimise: true }
    }
}

/// Compiles a program that was checked against `library` and had no errors.
pub fn compile(program: &Program, library: &dyn Library, options: &Options) -> Module {
    let (bodies, shared_globals, cx) = optimised(program, library, options);
    let mut output = backend::Output::default();
    let functions = backend::functions(program, bodies, &cx, &mut output);
    let globals = program.globals.iter().map(|g| Global { name: g.name.clone(), ty: g.ty });
    Module {
        functions,
        globals: globals.collect(),
        constants: output.constants.into_vec(),
        loops: output.loops,
        shared_globals,
        has_threads: program.has_threads,
        notes: program.notes.clone(),
    }
}

/// The SSA form of each function as the optimiser leaves it, as text.
pub fn print_ir(program: &Program, library: &dyn Library, options: &Options) -> String {
    let (bodies, _, cx) = optimised(program, library, options);
    let texts = program.functions.iter().zip(&bodies).map(|(source, body)| {
        print::Listing { name: &source.name, body, program, cx: &cx }.to_string()
    });
    texts.collect::<Vec<_>>().join("\n")
}

/// Also gives the globals that other threads need copies of.
fn optimised<'a>(
    program: &Program,
    library: &'a dyn Library,
    options: &Options,
) -> (Vec<Body>, Vec<GlobalId>, Context<'a>) {
    let mut cx = Context::new(library, *options);
    let (mut bodies, shared_globals) = lower::program(program, &cx);
    cx.call_writes = memory::CallWrites::summarise(&bodies, library);
    optimise::program(&mut bodies, &cx);
    (bodies, shared_globals, cx)
}
