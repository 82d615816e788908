//! Cranelift's settings, and the memory that machine code lives in.

use std::collections::HashMap;
use std::mem::ManuallyDrop;

use cranelift_codegen::Context;
use cranelift_codegen::ir::{FuncRef, Signature};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};
use cranelift_module::{FuncId as CodeId, Module, default_libcall_names};

use crate::abi;

/// All code lies in one reservation, so that any call reaches with a 32-bit offset.
const ARENA_BYTES: usize = 1 << 30;

/// What a call takes below its frame pointer: that pointer and the return address.
const LINKAGE_BYTES: usize = 16;

pub(crate) struct Backend {
    module: ManuallyDrop<JITModule>,
    context: Context,
    builder_context: FunctionBuilderContext,
    preserving_stub: CodeId,
    trampolines: HashMap<Signature, CodeId>,
}

/// What a function under construction can refer to.
pub(crate) struct Links<'a> {
    module: &'a mut JITModule,
    imported: HashMap<CodeId, FuncRef>,
    pub(crate) preserving_stub: CodeId,
}

impl Links<'_> {
    pub(crate) fn import(&mut self, builder: &mut FunctionBuilder, code: CodeId) -> FuncRef {
        let Links { module, imported, .. } = self;
        *imported.entry(code).or_insert_with(|| module.declare_func_in_func(code, builder.func))
    }

    pub(crate) fn host_convention(&self) -> CallConv {
        self.module.isa().default_call_conv()
    }
}

impl Backend {
    pub(crate) fn new() -> Result<Backend, String> {
        probe_executable_memory()?;
        let mut builder = JITBuilder::with_isa(host_isa()?, default_libcall_names());
        let arena = ArenaMemoryProvider::new_with_size(ARENA_BYTES).map_err(describe)?;
        builder.memory_provider(Box::new(arena));
        let mut module = JITModule::new(builder);
        let stub = module.declare_anonymous_function(&abi::preserving_stub()).map_err(describe)?;
        let mut backend = Backend {
            context: module.make_context(),
            module: ManuallyDrop::new(module),
            builder_context: FunctionBuilderContext::new(),
            preserving_stub: stub,
            trampolines: HashMap::new(),
        };
        let host = backend.host_convention();
        backend.define(stub, usize::MAX, |builder, _| abi::build_preserving_stub(builder, host))?;
        Ok(backend)
    }

    pub(crate) fn host_convention(&self) -> CallConv {
        self.module.isa().default_call_conv()
    }

    pub(crate) fn declare(&mut self, signature: &Signature) -> Result<CodeId, String> {
        self.module.declare_anonymous_function(signature).map_err(describe)
    }

    /// Compiles the function that `build` writes, and gives the size of its code.
    pub(crate) fn define(
        &mut self,
        id: CodeId,
        frame_limit: usize,
        build: impl FnOnce(&mut FunctionBuilder, Links),
    ) -> Result<usize, String> {
        self.module.clear_context(&mut self.context);
        let signature = &self.module.declarations().get_function_decl(id).signature;
        let stack_args = 8 * signature.params.len();
        self.context.func.signature = signature.clone();
        let (target, preserving_stub) = (self.module.target_config(), self.preserving_stub);
        let mut builder = FunctionBuilder::new(&mut self.context.func, &mut self.builder_context);
        build(
            &mut builder,
            Links { module: &mut self.module, imported: HashMap::new(), preserving_stub },
        );
        builder.seal_all_blocks();
        builder.finalize(target);

        self.module.define_function(id, &mut self.context).map_err(describe)?;
        let code = self.context.compiled_code().ok_or("no code was made")?;
        let frame = code.buffer.frame_layout().ok_or("the frame's size is unknown")?;
        if frame.frame_to_fp_offset as usize + LINKAGE_BYTES + stack_args > frame_limit {
            return Err("its native frame would be too large".to_owned());
        }
        Ok(code.code_buffer().len())
    }

    /// The way from Rust into code with the signature `callee`.
    pub(crate) fn trampoline(&mut self, callee: &Signature) -> Result<CodeId, String> {
        if let Some(&known) = self.trampolines.get(callee) {
            return Ok(known);
        }
        let id = self.declare(&abi::trampoline(self.host_convention()))?;
        self.define(id, usize::MAX, |builder, _| abi::build_trampoline(builder, callee))?;
        self.trampolines.insert(callee.clone(), id);
        Ok(id)
    }

    /// Makes everything defined so far executable.
    pub(crate) fn publish(&mut self) -> Result<(), String> {
        self.module.finalize_definitions().map_err(describe)
    }

    pub(crate) fn address(&self, id: CodeId) -> *const u8 {
        self.module.get_finalized_function(id)
    }
}

impl Drop for Backend {
    fn drop(&mut self) {
        // SAFETY: the module isn't used again, and every machine that can run its code keeps the
        // compiler alive.
        unsafe { ManuallyDrop::take(&mut self.module).free_memory() }
    }
}

fn describe(error: impl std::fmt::Debug) -> String {
    format!("{error:?}")
}

fn host_isa() -> Result<OwnedTargetIsa, String> {
    let mut flags = settings::builder();
    for (name, value) in [
        // Division by a constant needs the optimiser.
        ("opt_level", "speed"),
        ("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }),
        ("enable_pinned_reg", "true"),
        // The tail convention needs frame pointers on x86-64.
        ("preserve_frame_pointers", "true"),
        ("log2_min_function_alignment", "6"),
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
        ("unwind_info", "false"),
    ] {
        flags.set(name, value).map_err(describe)?;
    }
    cranelift_native::builder()?.finish(settings::Flags::new(flags)).map_err(describe)
}

/// Cranelift's arena panics if the system refuses to make memory executable, so ask first.
fn probe_executable_memory() -> Result<(), String> {
    let (writable, flags) =
        (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANON);
    // SAFETY: the page is a new anonymous mapping, which is unmapped without being used.
    let allowed = unsafe {
        let page = libc::mmap(std::ptr::null_mut(), 1, writable, flags, -1, 0);
        page != libc::MAP_FAILED && {
            let outcome = libc::mprotect(page, 1, libc::PROT_READ | libc::PROT_EXEC);
            libc::munmap(page, 1);
            outcome == 0
        }
    };
    if allowed { Ok(()) } else { Err("the system allows no executable memory".to_owned()) }
}
