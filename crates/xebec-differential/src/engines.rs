//! Running one checked program in the oracle and in each engine, with its output captured.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use xebec_bytecode::Module;
use xebec_check::tree::Program;
use xebec_heap::{Console, Context};
use xebec_std::Standard;
use xebec_syntax::SourceMap;
use xebec_vm::{Config, Image, JitMode, Machine};

use crate::oracle;

/// What the first line of a program starts with, before the number that varies the settings.
pub(crate) const SEED_LINE: &str = "--- seed: ";

/// All that a run lets one see.
pub(crate) struct Observed {
    pub stdout: String,
    pub stderr: String,
    pub status: i32,
    pub leaks: usize,
    /// Why a JIT refused some code, if one did.
    pub refusal: Option<String>,
}

/// One way to run a program.
pub(crate) struct Engine {
    pub name: &'static str,
    pub optimised: bool,
    config: Config,
}

impl Engine {
    /// The plainest comes first. The program's seed chooses thresholds, mixes of tiers and polling.
    pub fn all_for(source: &str) -> [Engine; 5] {
        let seed = source.lines().next().and_then(|line| line.strip_prefix(SEED_LINE));
        let mut rng = fastrand::Rng::with_seed(seed.and_then(|it| it.parse().ok()).unwrap_or(0));
        let mut engine = |name, jits: &[JitMode], thresholds: &[u32], plain_one_in, force_exits| {
            let jit = jits[rng.usize(..jits.len())];
            let threshold = rng.choice(thresholds).copied();
            let config = Config {
                jit,
                threshold,
                force_exits,
                interruptible: rng.bool(),
                jit_sync: true,
                max_depth: 200,
                ..Config::default()
            };
            Engine { name, optimised: rng.u32(..plain_one_in) != 0, config }
        };
        use JitMode::{Auto, Method, Off, Trace};
        [
            engine("unoptimised interpreter", &[Off], &[], 1, false),
            engine("interpreter", &[Off], &[], u32::MAX, false),
            engine("trace JIT", &[Trace], &[2, 5, 9, 14], 8, false),
            engine("method JIT", &[Method], &[1, 2, 3, 8], 8, false),
            engine("forced exits", &[Trace, Auto], &[4, 9, 14], 8, true),
        ]
    }

    pub fn describe(&self) -> String {
        let Config { jit, threshold, .. } = self.config;
        format!("JIT {jit:?}, threshold {threshold:?}, optimised: {}", self.optimised)
    }
}

/// A program that the checker accepted.
pub(crate) struct Checked {
    tree: Rc<Program>,
    sources: Arc<SourceMap>,
}

impl Checked {
    /// The error is the checker's first complaint.
    pub fn new(source: &str) -> Result<Checked, String> {
        let mut sources = SourceMap::new();
        let entry = sources.add("main.xcx".to_owned(), source.to_owned());
        let (tree, diagnostics) = xebec_check::check(entry, &mut sources, &mut NoFiles, &Standard);
        let Some(tree) = tree else {
            let errors = diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).take(1);
            return Err(errors.map(|error| xebec_syntax::render(error, &sources, false)).collect());
        };
        Ok(Checked { tree: Rc::new(tree), sources: Arc::new(sources) })
    }

    pub fn compile(&self, optimise: bool) -> Module {
        let options = xebec_compile::Options { inline: optimise, optimise };
        xebec_compile::compile(&self.tree, &Standard, &options)
    }

    /// `None` if the program runs too long.
    pub fn run_in_oracle(&self) -> Option<Observed> {
        observe(|context| oracle::run(self.tree.clone(), self.sources.clone(), context))
    }

    /// The error is the verifier's.
    pub fn run_in(&self, engine: &Engine, module: Module) -> Result<Observed, String> {
        let module = xebec_bytecode::verify(module, &Standard).map_err(|why| why.to_string())?;
        let (sources, native) = (self.sources.clone(), |id| xebec_std::builtin(id).native);
        let image =
            Image::new(module, sources, &Standard, native, &engine.config, xebec_jit::compiler);
        let run = |context| Some(Machine::new(image.clone(), context).ok()?.run());
        let observed = observe(run).ok_or("there is no room for the stacks")?;
        let stats = image.jit_stats();
        let refusal = stats.lines().find(|line| line.contains("not compiled"));
        Ok(Observed { refusal: refusal.map(str::to_owned), ..observed })
    }
}

fn observe(run: impl FnOnce(Context) -> Option<i32>) -> Option<Observed> {
    let (out, err) = (Capture::default(), Capture::default());
    let console = Console::new(Box::new(out.clone()), Box::new(err.clone()), false);
    let before = xebec_heap::live_objects();
    let status = run(Context::new(console, Vec::new()));
    xebec_heap::collect_cycles();
    let leaks = xebec_heap::live_objects().abs_diff(before);
    Some(Observed { stdout: out.text(), stderr: err.text(), status: status?, leaks, refusal: None })
}

#[derive(Clone, Default)]
struct Capture(Arc<Mutex<Vec<u8>>>);

impl Capture {
    fn text(&self) -> String {
        String::from_utf8_lossy(&self.0.lock().expect("no writer panics")).into_owned()
    }
}

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().expect("no writer panics").write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Leaves only the bundled maths library to be included.
struct NoFiles;

impl xebec_check::Files for NoFiles {
    fn canonical(&mut self, _: &Path) -> Option<PathBuf> {
        None
    }

    fn read(&mut self, _: &Path) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::NotFound.into())
    }
}
