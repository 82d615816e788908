//! A program that is compiled for a host, and the functions that it exports.

use std::ffi::OsString;
use std::fmt;
use std::sync::Arc;

use foldhash::HashMap;
use xebec_bytecode::{FuncId, Type};
use xebec_check::tree;
use xebec_vm::host::{Callee, Host};
use xebec_vm::{Config, Image};

use super::{Arguments, CallResult, Error, Function, Instance};
use crate::{CompileError, Diagnostics, Options, Streams, front, program};

/// A compiled script. Its clones and [`Instance`]s, on any threads, share its machine code, which
/// is freed with the last of them.
///
/// ```
/// # use xebec::{Engine, Streams};
/// let source = "i: count = 0; func next(-> i) { count += 1; return count; }";
/// let script = Engine::default().compile("counter.xcx", source)?;
/// let next = script.function::<(), i64>("next")?;
///
/// let (mut one, mut other) = (script.start(Streams::standard())?, script.start(Streams::standard())?);
/// assert_eq!(next.call(&mut one, ())?, 1);
/// assert_eq!(next.call(&mut one, ())?, 2);
/// assert_eq!(next.call(&mut other, ())?, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Script(pub(super) Arc<Compiled>);

pub(super) struct Compiled {
    pub image: Arc<Image>,
    pub options: Options,
    exports: HashMap<Box<str>, Export>,
    warnings: Diagnostics,
}

/// A function that the host may call.
pub(super) struct Export {
    pub params: Box<[Type]>,
    pub result: Type,
    /// `None` if it takes or gives too many values.
    pub callee: Option<Arc<Callee>>,
}

/// The exports, as yet without callees. The bytecode knows their tuples only as flattened.
fn declarations(program: &tree::Program) -> Vec<(Box<str>, FuncId, Export)> {
    let declaration = |(name, id): &(Box<str>, FuncId)| {
        let function = &program.functions[id.index()];
        let params = function.locals[..function.params as usize].iter().map(|param| param.ty);
        (
            name.clone(),
            *id,
            Export { params: params.collect(), result: function.result, callee: None },
        )
    };
    program.exports.iter().map(declaration).collect()
}

impl Script {
    pub(super) fn compile(
        name: String,
        text: String,
        host: &Arc<Host>,
        options: &Options,
    ) -> Result<Script, CompileError> {
        let mut declared = Vec::new();
        let inspect = |tree: &tree::Program| declared = declarations(tree);
        let (module, warnings) = front::compile_against(&**host, name, text, options, inspect)?;
        let config =
            Config { host: Some(host.clone()), interruptible: true, ..options.for_machine() };
        let image = program::load(module, &warnings, &config);
        let export = |(name, id, export)| {
            (name, Export { callee: Callee::new(&image, id).map(Arc::new), ..export })
        };
        let exports = declared.into_iter().map(export).collect();
        Ok(Script(Arc::new(Compiled { image, options: options.clone(), exports, warnings })))
    }

    /// Makes an instance and [runs](Instance::run) its top-level code.
    pub fn start(&self, streams: Streams) -> Result<Instance, Error> {
        let mut instance = self.instantiate(Vec::new(), streams)?;
        instance.run().map(|()| instance)
    }

    /// Makes an instance that has yet to [run](Instance::run). `args` are what `env.args()` gives.
    pub fn instantiate(&self, args: Vec<OsString>, streams: Streams) -> Result<Instance, Error> {
        Instance::new(self, program::new_context(args, streams, &self.0.options))
    }

    /// Looks up a function, and checks its types against `A` and `R`. One from `include … as lib`
    /// is named `lib.name`.
    pub fn function<A: Arguments, R: CallResult>(
        &self,
        name: &str,
    ) -> Result<Function<A, R>, Error> {
        let missing = || Error::usage(format!("the script has no function `{name}`"));
        Function::new(name, self.0.exports.get(name).ok_or_else(missing)?)
    }

    /// What the compiler warned of.
    pub fn warnings(&self) -> &Diagnostics {
        &self.0.warnings
    }

    /// The bytecode, as text.
    pub fn disassemble(&self) -> String {
        xebec_bytecode::disassemble(self.0.image.module(), self.0.image.library())
    }

    /// The functions and lines that have taken the most time, if [`Options::profile`] is set.
    pub fn profile(&self) -> String {
        self.0.image.profile()
    }

    /// A line for each trace and function compiled so far, and for each side exit taken.
    pub fn jit_stats(&self) -> String {
        self.0.image.jit_stats()
    }
}

impl fmt::Debug for Script {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Script").field("functions", &self.0.exports.keys()).finish_non_exhaustive()
    }
}
