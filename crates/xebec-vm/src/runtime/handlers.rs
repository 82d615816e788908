//! The instructions that start a handler, and `Rethrow`.

use std::cell::Cell;

use xebec_bytecode::{FuncId, Location};
use xebec_heap::{Dyn, Opaque, Outcome, Raise, View, raw};

use super::{FAILED, faults, success};
use crate::Vm;

/// An error that is set aside while deferred statements run.
struct Held {
    raise: Raise,
    /// Moved in and out, as a copy in every frame would make unwinding quadratic.
    backtrace: Cell<Vec<(FuncId, Location)>>,
}

/// Gives the error being raised to `handle`, unless it must end the program.
fn handle(vm: &mut Vm, handle: impl FnOnce(&mut Vm, Raise) -> u64) -> Outcome {
    match vm.context.take_raised() {
        Some(raise @ (Raise::Fault { .. } | Raise::Halt(_) | Raise::Responded)) => {
            success(handle(vm, raise))
        }
        fatal => {
            fatal.into_iter().for_each(|raise| vm.context.raise(raise));
            vm.passing_on = true;
            FAILED
        }
    }
}

#[cold]
#[inline(never)]
pub extern "C" fn recover(vm: &mut Vm) -> Outcome {
    handle(vm, |vm, raise| {
        vm.report(&raise);
        raw::NULL
    })
}

#[inline(never)]
pub extern "C" fn caught(vm: &mut Vm) -> Outcome {
    handle(vm, |vm, raise| {
        vm.backtrace.clear();
        let message = match raise {
            Raise::Fault { code, message } => format!("R{code}: {message}"),
            Raise::Halt(message) => message,
            response => {
                vm.context.raise(response);
                String::new()
            }
        };
        raw::str_new(message.as_bytes())
    })
}

#[cold]
#[inline(never)]
pub extern "C" fn hold(vm: &mut Vm) -> Outcome {
    handle(vm, |vm, raise| {
        let held = Held { raise, backtrace: Cell::new(std::mem::take(&mut vm.backtrace)) };
        Dyn::from(Opaque::new(held)).into_raw()
    })
}

#[cold]
#[inline(never)]
pub unsafe extern "C" fn rethrow(vm: &mut Vm, held: u64) {
    // SAFETY: see the module.
    let held = unsafe { Dyn::from_register(held, xebec_bytecode::Type::DYNAMIC) };
    let View::Opaque(opaque) = held.view() else { return faults::unreachable(vm) };
    let Some(Held { raise, backtrace }) = opaque.downcast() else { return faults::unreachable(vm) };
    vm.context.raise(raise.clone());
    vm.backtrace = backtrace.take();
    vm.passing_on = true;
}
