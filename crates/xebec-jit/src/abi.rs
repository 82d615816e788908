//! How machine code is called, and the two adapters between its conventions and Rust's.

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, MemFlagsData, Signature, Value};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;
use xebec_bytecode::{Function, FunctionKind, Type};

/// How many arguments a call through [`build_preserving_stub`] passes on.
pub(crate) const STUB_ARGS: usize = 4;

pub(crate) fn machine_type(ty: Type) -> ir::Type {
    if ty == Type::FLOAT { F64 } else { I64 }
}

pub(crate) fn signature(
    convention: CallConv,
    params: impl IntoIterator<Item = ir::Type>,
    results: impl IntoIterator<Item = ir::Type>,
) -> Signature {
    Signature {
        params: params.into_iter().map(AbiParam::new).collect(),
        returns: results.into_iter().map(AbiParam::new).collect(),
        call_conv: convention,
    }
}

/// `(depth, arguments...) -> (result, failed)`, where `depth` is how many calls may start, this one
/// included.
pub(crate) fn function(params: impl IntoIterator<Item = ir::Type>, result: ir::Type) -> Signature {
    signature(CallConv::Tail, [I64].into_iter().chain(params), [result, I64])
}

/// `(depth, fiber) -> (resumed, failed)`.
pub(crate) fn fiber() -> Signature {
    function([I64], I64)
}

pub(crate) fn of(callee: &Function) -> Signature {
    if callee.kind == FunctionKind::Fiber {
        return fiber();
    }
    let params = callee.param_types().iter().map(|&ty| machine_type(ty));
    function(params, machine_type(callee.result.flattened()[0]))
}

/// `(vm, registers, depth) -> exit`.
pub(crate) fn trace(host: CallConv) -> Signature {
    signature(host, [I64; 3], [I64])
}

/// `(vm, arguments, depth, code) -> (result, failed)`.
pub(crate) fn trampoline(host: CallConv) -> Signature {
    signature(host, [I64; 4], [I64; 2])
}

/// `(helper, room for two results, arguments...)`.
pub(crate) fn preserving_stub() -> Signature {
    signature(CallConv::PreserveAll, [I64; 2 + STUB_ARGS], [])
}

/// Starts a function, and gives its parameters.
pub(crate) fn enter(builder: &mut FunctionBuilder) -> Vec<Value> {
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    builder.block_params(entry).to_vec()
}

/// The same bits, as a value of type `ty`.
pub(crate) fn reinterpret(builder: &mut FunctionBuilder, value: Value, ty: ir::Type) -> Value {
    if builder.func.dfg.value_type(value) == ty {
        return value;
    }
    builder.ins().bitcast(ty, MemFlagsData::new(), value)
}

/// The way from Rust into any code with the signature `callee`.
pub(crate) fn build_trampoline(builder: &mut FunctionBuilder, callee: &Signature) {
    let params = enter(builder);
    let (vm, words, depth, code) = (params[0], params[1], params[2], params[3]);
    // Rust expects the pinned register to be preserved, and Cranelift leaves that to us.
    let saved = builder.ins().get_pinned_reg(I64);
    builder.ins().set_pinned_reg(vm);
    let mut args = vec![depth];
    for (offset, param) in (0..).step_by(8).zip(&callee.params[1..]) {
        args.push(builder.ins().load(param.value_type, MemFlagsData::trusted(), words, offset));
    }
    let callee = builder.import_signature(callee.clone());
    let call = builder.ins().call_indirect(callee, code, &args);
    let (value, failed) = (builder.inst_results(call)[0], builder.inst_results(call)[1]);
    let value = reinterpret(builder, value, I64);
    builder.ins().set_pinned_reg(saved);
    builder.ins().return_(&[value, failed]);
}

/// Calls a Rust function and keeps every register. A rare path that goes through it costs the
/// common path no spills.
pub(crate) fn build_preserving_stub(builder: &mut FunctionBuilder, host: CallConv) {
    let params = enter(builder);
    let helper = builder.import_signature(signature(host, [I64; STUB_ARGS], [I64; 2]));
    // A function with fewer arguments or results ignores the other registers, or leaves junk there.
    let call = builder.ins().call_indirect(helper, params[0], &params[2..]);
    for (offset, result) in [0, 8].into_iter().zip(builder.inst_results(call).to_vec()) {
        builder.ins().store(MemFlagsData::trusted(), result, params[1], offset);
    }
    builder.ins().return_(&[]);
}
