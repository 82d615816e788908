//! The embedding API, in the interpreter and under each JIT.

mod callbacks;
mod errors;
mod functions;
mod limits;
mod manual;
mod threads;
mod values;

use xebec::{Capture, Engine, Instance, JitMode, Options, Script, Streams};

/// Enough turns of a loop or calls for each tier to have compiled them, and to use the code.
const HOT: i64 = 8;

/// One way to run scripts, and what they have written.
struct Tier {
    options: Options,
    out: Capture,
    err: Capture,
}

impl Tier {
    fn engine(&self) -> Engine {
        Engine::new(self.options.clone())
    }

    fn streams(&self) -> Streams {
        Streams::new(self.out.clone(), self.err.clone())
    }

    #[track_caller]
    fn compile(&self, source: &str) -> Script {
        compile(&self.engine(), source)
    }

    #[track_caller]
    fn start(&self, engine: &Engine, source: &str) -> Instance {
        compile(engine, source).start(self.streams()).unwrap()
    }
}

#[track_caller]
fn compile(engine: &Engine, source: &str) -> Script {
    engine.compile("main.xcx", source).unwrap()
}

/// Runs `test` in every tier. It must leave no object alive, and no error output unread.
fn in_each_tier(test: impl Fn(&mut Tier)) {
    let tiers = [
        (JitMode::Off, 1, true),
        (JitMode::Trace, 1, true),
        (JitMode::Method, 1, true),
        (JitMode::Auto, 3, false),
    ];
    for (jit, threshold, inline) in tiers {
        println!("{jit:?}");
        let mut options = Options::default();
        (options.jit, options.threshold) = (jit, Some(threshold));
        (options.jit_sync, options.inline) = (true, inline);
        let mut tier = Tier { options, out: Capture::new(), err: Capture::new() };
        let before = xebec_heap::live_objects();
        test(&mut tier);
        assert_eq!(xebec_heap::live_objects(), before, "objects were left alive");
        assert_eq!(tier.err.take(), "");
    }
}
