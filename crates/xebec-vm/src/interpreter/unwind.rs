//! Unwinding through interpreted frames.

use xebec_bytecode::FuncId;

use super::{Cursor, Stop};
use crate::Vm;
use crate::runtime::{faults, fibers};

/// Where to go on after a stop. If this run of the interpreter is over instead, the error says
/// whether it ended cleanly.
///
/// # Safety
/// `cursor` must be where the interpreter stopped.
pub(super) unsafe fn after(
    vm: &mut Vm,
    mut cursor: Cursor,
    mut stop: Stop,
) -> Result<Cursor, bool> {
    while stop != Stop::Left {
        // SAFETY: `cursor` is in the newest frame, just after an instruction that failed.
        unsafe {
            if stop == Stop::Raised
                && let Some(handler) = leave_site(vm, cursor)
            {
                return Ok(handler);
            }
            let frame = vm.pop(cursor.regs);
            let outcome = (!frame.fiber.is_null()).then(|| fibers::fail(vm, frame.fiber));
            let recovered = outcome.filter(|outcome| outcome.failed == 0);
            recovered.iter().for_each(|outcome| frame.result.write(outcome.value));
            match (frame.caller.pc.is_null(), recovered) {
                (true, _) => return Err(recovered.is_some()),
                (false, Some(_)) => return Ok(frame.caller),
                (false, None) => (cursor, stop) = (frame.caller, Stop::Raised),
            }
        }
    }
    Err(true)
}

/// Releases what the failed instruction's frame owns, and gives its handler.
///
/// # Safety
/// `cursor` must be just after an instruction that failed.
unsafe fn leave_site(vm: &mut Vm, cursor: Cursor) -> Option<Cursor> {
    let (function, pc): (FuncId, u32) = vm.image.locate(cursor.pc.wrapping_sub(1));
    // SAFETY: the verifier proved that the site's registers hold counts here.
    let handler =
        unsafe { faults::leave_site(vm, function, pc, |_, reg| *cursor.regs.add(reg.index())) }?;
    Some(Cursor { pc: vm.image.slot(function).start.wrapping_add(handler as usize), ..cursor })
}
