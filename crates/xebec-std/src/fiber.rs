//! The methods of fibers. Only the VM can run one, so each is compiled to instructions.

use xebec_heap::Builtin;

use crate::row::rows;

pub(crate) const ROWS: &[Builtin] = rows! {
    impl Fiber {
        /// Runs a typed fiber until it yields or returns, and gives that value.
        next() -> Element [READS | WRITES | CALLS | FAULTS] inline FiberNext;
        /// Runs a void fiber until it yields, which gives true, or ends, which gives false.
        run() -> Bool [READS | WRITES | CALLS | FAULTS] inline FiberRun;
        /// Whether the fiber has finished. Runs none of it.
        isDone() -> Bool [READS] inline FiberIsDone;
        /// Finishes the fiber and skips the rest of its body.
        close() -> Bool [WRITES] inline FiberClose;
    }
};
