//! How a program is compiled and run.

use std::time::Duration;

use xebec_bytecode::Capability;
use xebec_heap::MemoryLimit;
use xebec_std::Allowance;
use xebec_vm::{Config, JitMode};

/// No option changes what a program prints, except for where it meets a limit or a guard.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Replace calls by the code of their callees.
    pub inline: bool,
    /// Which JITs run. Without the Cargo feature `jit`, none does.
    pub jit: JitMode,
    /// How many turns of a loop or calls of a function make it hot. By default, 50 and 10.
    pub threshold: Option<u32>,
    /// Make machine code on the running thread, so that a run is repeatable.
    pub jit_sync: bool,
    /// How many calls may be active.
    pub max_depth: usize,
    /// Sample where the time goes, for [`Program::profile`](crate::Program::profile).
    pub profile: bool,
    /// Name each piece of machine code in `/tmp/perf-PID.map`, where Linux's `perf` looks.
    pub perf_map: bool,
    /// The private hosts and ranges that HTTP requests may reach.
    pub allow_net: Vec<Allowance>,
    /// How long a run or a host's call may take or, once it serves, each request. Beyond that is the
    /// fatal R107.
    pub max_time: Option<Duration>,
    /// How many MiB the values of a run or an instance may take, over all its threads. Beyond that is
    /// the fatal R108.
    pub max_memory: Option<usize>,
    /// A program that uses one of these doesn't compile.
    pub deny: Vec<Capability>,
    /// Make a program that runs one of its tests in place of serving.
    pub(crate) harness_tests: bool,
}

impl Default for Options {
    fn default() -> Options {
        let Config { jit, threshold, jit_sync, max_depth, profile, perf_map, .. } =
            Config::default();
        Options {
            inline: true,
            jit,
            threshold,
            jit_sync,
            max_depth,
            profile,
            perf_map,
            allow_net: Vec::new(),
            max_time: None,
            max_memory: None,
            deny: Vec::new(),
            harness_tests: false,
        }
    }
}

impl Options {
    /// How many turns of a loop, and how many calls of a function, make it hot.
    #[doc(hidden)]
    pub fn thresholds(&self) -> (u32, u32) {
        let config = self.for_machine();
        (config.loop_threshold(), config.call_threshold())
    }

    pub(crate) fn for_compiler(&self) -> xebec_compile::Options {
        xebec_compile::Options { inline: self.inline, ..Default::default() }
    }

    pub(crate) fn memory_limit(&self) -> Option<MemoryLimit> {
        self.max_memory.map(MemoryLimit::mebibytes)
    }

    pub(crate) fn for_machine(&self) -> Config {
        let Options { jit, threshold, jit_sync, max_depth, profile, perf_map, .. } = *self;
        let interruptible = self.max_time.is_some() || self.max_memory.is_some();
        Config {
            jit: if cfg!(feature = "jit") { jit } else { JitMode::Off },
            threshold,
            jit_sync,
            max_depth,
            profile,
            perf_map,
            interruptible,
            grows: false,
            host: None,
            force_exits: false,
        }
    }
}
