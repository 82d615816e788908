//! Bytecode to machine code, by way of Cranelift.
//!
//! The trace JIT and the method JIT differ only in the region that they hand to the one translator.
//! Machine code keeps the address of its `Vm` in Cranelift's pinned register, and nothing else of
//! any one machine, so every thread that runs an image can share it.

mod abi;
mod backend;
mod translate;

use std::collections::HashMap;

use cranelift_module::FuncId as CodeId;
use xebec_bytecode::{Flow, FuncId, Liveness};
use xebec_vm::{Compiled, Compiler, Image, LoopCounts, Region};

use backend::Backend;
use translate::Subject;

/// The most native stack that a trace or the top-level code may take. The machine keeps more than
/// this spare.
const SINGLE_FRAME_LIMIT: usize = 4 << 20;

/// The largest region that is compiled, in words of bytecode. Past it Cranelift takes seconds, and
/// the code is seldom more than data. Loops within such a function are still traced.
const LARGEST_REGION: usize = 20_000;

/// Makes the compiler, unless this process may not have executable memory.
pub fn compiler() -> Result<Box<dyn Compiler>, String> {
    let backend = Backend::new()?;
    Ok(Box::new(Jit { backend, analyses: HashMap::new(), functions: HashMap::new() }))
}

struct Jit {
    backend: Backend,
    /// Kept because one function often has many traces.
    analyses: HashMap<FuncId, (Flow, Liveness)>,
    /// The functions that have code, which later code calls directly.
    functions: HashMap<FuncId, CodeId>,
}

// SAFETY: the translator follows the opcode table, `abi` gives the signatures that `Compiled`
// describes, and `Backend::define` refuses a frame past the limit.
unsafe impl Compiler for Jit {
    fn compile(&mut self, image: &Image, region: &Region) -> Result<Compiled, String> {
        let (id, trace) = match region {
            Region::Function(id) => (*id, None),
            Region::Trace(trace) => (trace.function, Some(trace)),
        };
        let function = image.function(id);
        if trace.map_or(function.code.len(), |trace| trace.seen.len()) > LARGEST_REGION {
            return Err("it is too large".to_owned());
        }
        let (flow, liveness) = self.analyses.entry(id).or_insert_with(|| {
            let flow = Flow::new(function);
            let liveness = Liveness::new(function, &flow);
            (flow, liveness)
        });
        let (signature, frame_limit) = match trace {
            Some(_) => (abi::trace(self.backend.host_convention()), SINGLE_FRAME_LIMIT),
            None if function.kind == xebec_bytecode::FunctionKind::Main => {
                (abi::of(function), SINGLE_FRAME_LIMIT)
            }
            None => (abi::of(function), image.native_frame_limit_of(id)),
        };
        let own = self.backend.declare(&signature)?;
        let subject = Subject { image, id, function, flow, liveness, trace };
        let functions = &self.functions;
        let code_of = |callee| match trace {
            None if callee == id => Some(own),
            _ => functions.get(&callee).copied(),
        };
        let mut loops = LoopCounts::default();
        let bytes = self.backend.define(own, frame_limit, |builder, links| {
            loops = translate::translate(builder, links, &code_of, subject);
        })?;
        let entry = if trace.is_some() { own } else { self.backend.trampoline(&signature)? };
        self.backend.publish()?;
        if trace.is_none() {
            self.functions.insert(id, own);
        }
        Ok(Compiled {
            code: self.backend.address(own),
            entry: self.backend.address(entry),
            bytes,
            loops,
        })
    }
}
