//! The settings of a run.

use std::sync::Arc;

use xebec_bytecode::Module;

use crate::host::Host;

/// Which compilers turn hot bytecode into machine code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum JitMode {
    /// Both.
    #[default]
    Auto,
    /// Hot loops only.
    Trace,
    /// Hot functions and fibers only.
    Method,
    /// Neither: everything is interpreted.
    Off,
}

#[derive(Clone, Debug)]
pub struct Config {
    pub jit: JitMode,
    /// How many turns of a loop, calls of a function or uses of a side exit make it hot.
    pub threshold: Option<u32>,
    /// Compile on the running thread, so that a run is repeatable.
    pub jit_sync: bool,
    /// How many calls may be active.
    pub max_depth: usize,
    /// Sample where the time goes.
    pub profile: bool,
    /// Name each piece of machine code in `/tmp/perf-PID.map`, where Linux's `perf` looks.
    pub perf_map: bool,
    /// Look out for interrupts even if the program has no threads.
    pub interruptible: bool,
    /// Leave room for [`Image::extend`](crate::Image::extend).
    pub grows: bool,
    /// The library with a host's functions added, if the module was compiled against that.
    pub host: Option<Arc<Host>>,
    /// For tests of the JIT: traces leave at pseudo-random times, from any block or guard.
    #[doc(hidden)]
    pub force_exits: bool,
}

impl Default for Config {
    fn default() -> Config {
        Config {
            jit: JitMode::Auto,
            threshold: None,
            jit_sync: false,
            max_depth: 100_000,
            profile: false,
            perf_map: false,
            interruptible: false,
            grows: false,
            host: None,
            force_exits: false,
        }
    }
}

impl Config {
    pub(crate) fn polls(&self, module: &Module) -> bool {
        self.interruptible || self.grows || module.has_threads
    }

    pub(crate) fn traces(&self) -> bool {
        matches!(self.jit, JitMode::Auto | JitMode::Trace)
    }

    pub(crate) fn methods(&self) -> bool {
        matches!(self.jit, JitMode::Auto | JitMode::Method)
    }

    pub fn loop_threshold(&self) -> u32 {
        self.threshold.unwrap_or(50).max(1)
    }

    pub fn call_threshold(&self) -> u32 {
        self.threshold.unwrap_or(10).max(1)
    }
}
