//! A compiled program, and a run of it.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::Arc;

use xebec_bytecode::Verified;
use xebec_heap::{Backstop, Console, Context};
use xebec_std::Standard;
use xebec_vm::{Config, Image, Machine};

use crate::Options;
use crate::capture::Contained;
use crate::front::{self, CompileError, Diagnostics};

/// A program that compiled.
pub struct Program {
    image: Arc<Image>,
    warnings: Diagnostics,
    /// The bytecode file that it was loaded from.
    file: Option<Vec<u8>>,
    options: Options,
}

impl Program {
    /// Compiles the file at `path`, and whatever it includes, or loads it if it is bytecode.
    pub fn from_file(path: impl AsRef<Path>, options: &Options) -> Result<Program, CompileError> {
        let path = path.as_ref();
        let bytes = front::read(path)?;
        if xebec_bytecode::file::is_bytecode(&bytes) {
            return Program::from_bytes(path, bytes, options);
        }
        let text = front::decode(path, &bytes)?;
        Program::from_source(path.to_string_lossy(), text, options)
    }

    /// Loads and verifies what [`Program::to_bytes`] gave, in this release or an earlier one. `name`
    /// is for error messages.
    pub fn from_bytes(
        name: impl AsRef<Path>,
        bytes: impl Into<Vec<u8>>,
        options: &Options,
    ) -> Result<Program, CompileError> {
        let bytes = bytes.into();
        let (module, warnings) = front::load(name.as_ref(), &bytes, options)?;
        Ok(Program { file: Some(bytes), ..Program::new(module, warnings, options) })
    }

    /// The program as a bytecode file. This fails only if it is past a limit of the format.
    pub fn to_bytes(&self) -> Result<Vec<u8>, CompileError> {
        self.file
            .clone()
            .map_or_else(|| front::save(self.image.module(), &self.warnings.sources), Ok)
    }

    /// The paths of the source files that were compiled. A program from bytecode has none.
    pub fn source_paths(&self) -> impl Iterator<Item = &Path> {
        let sources = &self.warnings.sources;
        sources.files().filter(|_| self.file.is_none()).map(|file| Path::new(sources.name(file)))
    }

    /// Compiles `text` as if it were the file at `name`, beside which includes are looked for.
    pub fn from_source(
        name: impl Into<String>,
        text: impl Into<String>,
        options: &Options,
    ) -> Result<Program, CompileError> {
        let (module, warnings) = front::compile(name.into(), text.into(), options)?;
        Ok(Program::new(module, warnings, options))
    }

    fn new(module: Verified, warnings: Diagnostics, options: &Options) -> Program {
        let image = load(module, &warnings, &options.for_machine());
        Program { image, warnings, file: None, options: options.clone() }
    }

    /// What the compiler warned of.
    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }

    /// The bytecode, as text.
    pub fn disassemble(&self) -> String {
        xebec_bytecode::disassemble(self.image.module(), &Standard)
    }

    /// Runs the program to its end, with fresh globals. `args` are what `env.args()` gives.
    ///
    /// The program's own errors go to the error stream and into [`Run::status`]. This fails only if
    /// the system has no address space for the stacks, or a limit can't be set.
    pub fn run(&self, args: Vec<OsString>, streams: Streams) -> io::Result<Run> {
        self.run_prepared(args, streams, |_| {})
    }

    pub(crate) fn run_prepared(
        &self,
        args: Vec<OsString>,
        streams: Streams,
        prepare: impl FnOnce(&mut Context),
    ) -> io::Result<Run> {
        let objects_before = xebec_heap::live_objects();
        let mut context = new_context(args, streams, &self.options);
        prepare(&mut context);
        if let Some(limit) = self.options.max_time {
            xebec_std::limit_time(&mut context, limit)?;
        }
        if let Some(limit) = self.options.memory_limit() {
            *context.state() = Backstop::behind(limit);
        }
        let mut machine = Machine::new(self.image.clone(), context)?;
        Ok(Run { status: machine.run(), machine, objects_before })
    }

    /// The functions and lines that have taken the most time, if [`Options::profile`] is set.
    pub fn profile(&self) -> String {
        self.image.profile()
    }

    /// A line for each trace and function compiled so far, and for each side exit taken.
    pub fn jit_stats(&self) -> String {
        self.image.jit_stats()
    }
}

pub(crate) fn load(module: Verified, warnings: &Diagnostics, config: &Config) -> Arc<Image> {
    #[cfg(feature = "jit")]
    let compiler = xebec_jit::compiler;
    #[cfg(not(feature = "jit"))]
    let compiler = || Err("this build has no JIT".to_owned());
    let native = |id| xebec_std::builtin(id).native;
    Image::new(module, warnings.sources.clone(), &Standard, native, config, compiler)
}

pub(crate) fn new_context(args: Vec<OsString>, streams: Streams, options: &Options) -> Context {
    let console = Console::new(streams.out, streams.err, streams.out_is_terminal);
    let mut context =
        Context::new(console, args.into_iter().map(OsString::into_encoded_bytes).collect());
    #[cfg(feature = "http")]
    xebec_std::net::allow(&context, &options.allow_net);
    options.memory_limit().into_iter().for_each(|limit| context.limit_memory(limit));
    context
}

/// Where a program's output and errors go.
pub struct Streams {
    out: Box<dyn Write + Send>,
    err: Box<dyn Write + Send>,
    out_is_terminal: bool,
}

impl Streams {
    /// The standard output and error of this process.
    pub fn standard() -> Streams {
        Streams {
            out_is_terminal: io::stdout().is_terminal(),
            ..Streams::new(io::stdout(), io::stderr())
        }
    }

    /// Any two writers, such as a [`Capture`](crate::Capture). A panic in one counts as its failure.
    pub fn new(out: impl Write + Send + 'static, err: impl Write + Send + 'static) -> Streams {
        Streams {
            out: Box::new(Contained(out)),
            err: Box::new(Contained(err)),
            out_is_terminal: false,
        }
    }
}

/// A run that has ended. It still holds the program's globals.
pub struct Run {
    machine: Machine,
    status: i32,
    objects_before: usize,
}

impl Run {
    /// The exit status that the program earned.
    pub fn status(&self) -> i32 {
        self.status
    }

    /// Whether a `halt.error` was reported. One that the program outlives leaves the status at 0.
    pub fn has_halted(&self) -> bool {
        self.machine.has_halted()
    }

    /// Frees everything, and gives how many of the run's objects are still alive. Anything but 0 is
    /// a defect of Xebec.
    pub fn count_leaks(self) -> usize {
        drop(self.machine);
        xebec_heap::live_objects().abs_diff(self.objects_before)
    }

    /// Ends this process with the program's status, without spending time on freeing its objects.
    pub fn exit(self) -> ! {
        self.machine.exit(self.status)
    }
}
