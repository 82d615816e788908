//! Raising the faults of instructions, and leaving a frame with one.

use xebec_bytecode::{FuncId, Reg};
use xebec_heap::{Outcome, Raise, raw};

use super::FAILED;
use crate::Vm;

#[cold]
pub(super) fn fault(vm: &mut Vm, code: u16, message: impl Into<String>) -> Outcome {
    vm.context.raise(Raise::fault(code, message));
    FAILED
}

#[cold]
#[inline(never)]
pub extern "C" fn division_by_zero(vm: &mut Vm) {
    fault(vm, 101, "division by zero");
}

#[cold]
#[inline(never)]
pub extern "C" fn too_deep(vm: &mut Vm) {
    fault(vm, 102, format!("call depth exceeded: more than {} calls are active", vm.max_depth));
}

#[cold]
#[inline(never)]
pub extern "C" fn index_out_of_range(vm: &mut Vm, index: i64, size: usize) {
    vm.context.raise(Raise::out_of_range(index, "an array", size));
}

/// `square` is the bits of a float.
#[cold]
#[inline(never)]
pub extern "C" fn negative_root(vm: &mut Vm, square: u64) {
    vm.context.raise(Raise::negative_root(f64::from_bits(square)));
}

#[cold]
#[inline(never)]
pub extern "C" fn unreachable(vm: &mut Vm) {
    let message = "the bytecode reached code that was marked unreachable".to_owned();
    vm.context.raise(Raise::Fatal { code: None, message });
}

#[cold]
#[inline(never)]
pub extern "C" fn default_function(vm: &mut Vm) {
    fault(vm, 105, "the function that is called was never given a value");
}

/// Raises what another thread has asked for.
#[cold]
#[inline(never)]
pub extern "C" fn interrupted(vm: &mut Vm) {
    let raise = vm.context.interrupt.raised();
    vm.context.raise(raise);
}

/// For machine code, which tests for both reasons at once.
#[cold]
pub extern "C" fn call_refused(vm: &mut Vm) {
    if vm.is_interrupted() { interrupted(vm) } else { too_deep(vm) }
}

/// For machine code: an error is leaving the instruction at `pc`, and `owned` has the values of
/// its site's registers.
#[cold]
pub unsafe extern "C" fn unwind(vm: &mut Vm, function: u32, pc: u32, owned: *const u64) {
    // SAFETY: see the module.
    unsafe { leave_site(vm, FuncId(function), pc, |position, _| owned.add(position).read()) };
}

/// Adds a site to the backtrace and releases what it owns. Gives its handler.
pub(crate) unsafe fn leave_site(
    vm: &mut Vm,
    function: FuncId,
    pc: u32,
    value_of: impl Fn(usize, Reg) -> u64,
) -> Option<u32> {
    let site = vm.image.site(function, pc);
    // A handler that passes an error on is in a frame that is listed already.
    if !std::mem::take(&mut vm.passing_on) {
        vm.backtrace.push((function, site.location));
    }
    for (position, &reg) in site.owned.iter().enumerate() {
        // SAFETY: the verifier proved that each of these holds a count.
        unsafe { raw::release(value_of(position, reg)) };
    }
    site.handler
}
