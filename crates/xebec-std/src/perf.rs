//! `perf`: a clock that never goes back.

use xebec_heap::{Builtin, Context};

use crate::row::rows;

pub(crate) const ROWS: &[Builtin] = rows! {
    impl "perf" {
        /// Milliseconds since the program started.
        ms() -> Int [IO] = |cx: &mut Context| cx.started.elapsed().as_millis() as i64;
        /// Microseconds since the program started.
        us() -> Int [IO] = |cx: &mut Context| cx.started.elapsed().as_micros() as i64;
        /// Nanoseconds since the program started.
        ns() -> Int [IO] = |cx: &mut Context| cx.started.elapsed().as_nanos() as i64;
    }
};
