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
mod earlier;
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
use crate::earlier::Earlier;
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
    compile_after(&Module::default(), program, Context::new(library, *options))
}

/// Compiles what the entry of a session adds to `base`, the module of the earlier ones, in the form
/// that [`verify_extension`](xebec_bytecode::verify_extension) takes.
pub fn compile_entry(
    base: &Module,
    program: &Program,
    library: &dyn Library,
    options: &Options,
) -> Module {
    let mut cx = Context::new(library, *options);
    cx.earlier = Some(Earlier::new(base, program));
    compile_after(base, program, cx)
}

fn compile_after(base: &Module, program: &Program, mut cx: Context) -> Module {
    let (bodies, shared_globals) = optimised(program, &mut cx);
    let mut output = backend::Output::after(base);
    let functions = backend::functions(program, bodies, &cx, &mut output);
    let globals = program.globals[base.globals.len()..].iter();
    let globals = globals.map(|g| Global { name: g.name.clone(), ty: g.ty });
    Module {
        functions,
        globals: globals.collect(),
        constants: output.constants.into_vec(),
        loops: output.loops - base.loops,
        shared_globals,
        has_threads: program.has_threads,
        notes: program.notes.clone(),
    }
}

/// The SSA form of each function as the optimiser leaves it, as text.
pub fn print_ir(program: &Program, library: &dyn Library, options: &Options) -> String {
    let mut cx = Context::new(library, *options);
    let (bodies, _) = optimised(program, &mut cx);
    let texts = program.functions.iter().zip(&bodies).map(|(source, body)| {
        print::Listing { name: &source.name, body, program, cx: &cx }.to_string()
    });
    texts.collect::<Vec<_>>().join("\n")
}

/// Also gives the globals that other threads need copies of.
fn optimised(program: &Program, cx: &mut Context) -> (Vec<Body>, Vec<GlobalId>) {
    let (mut bodies, shared_globals) = lower::program(program, cx);
    let first = cx.earlier.as_ref().map_or(0, |earlier| earlier.functions);
    cx.call_writes = memory::CallWrites::summarise_from(first, &bodies[first..], cx.library);
    optimise::program(&mut bodies, cx);
    (bodies, shared_globals)
}
