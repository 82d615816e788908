//! The options and host functions that scripts are compiled with.

use std::path::Path;
use std::sync::Arc;

use xebec_bytecode::{BuiltinId, Library, Owner};
use xebec_std::Standard;
use xebec_vm::host::Host;

use super::{Error, HostFunction, Script};
use crate::{CompileError, Options, front};

/// Compiles scripts that can call the host's functions, and be called by it.
///
/// ```
/// use std::time::Duration;
/// use xebec::{Capability, Engine, Options, Streams};
///
/// let mut options = Options::default();
/// options.max_time = Some(Duration::from_millis(20));
/// options.deny = Capability::ALL.to_vec();
/// let engine = Engine::new(options);
///
/// assert!(engine.compile("nosy.xcx", r#">! env.get("HOME");"#).is_err());
/// let endless = engine.compile("endless.xcx", "while (true) do; end;")?;
/// assert_eq!(endless.start(Streams::standard()).unwrap_err().code(), Some(107));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Engine {
    options: Options,
    host: Arc<Host>,
}

impl Default for Engine {
    fn default() -> Engine {
        Engine::new(Options::default())
    }
}

impl Engine {
    /// An engine with no host functions yet.
    pub fn new(options: Options) -> Engine {
        Engine { options, host: Arc::new(Host::new(&Standard)) }
    }

    /// Lets the scripts that are compiled from now on call `function` as `name`, which is `word` or
    /// `module.word`. It replaces an earlier one with that name and number of parameters.
    ///
    /// This fails if the name is malformed, a keyword, or that of a built-in or one of its modules.
    ///
    /// ```
    /// # use xebec::{Engine, Streams};
    /// let mut engine = Engine::default();
    /// engine
    ///     .register("shout", |text: &str| text.to_uppercase())?
    ///     .register("hex.parse", |digits: &str| i64::from_str_radix(digits, 16))?;
    ///
    /// let source = r#"
    ///     assert(shout("hey") == "HEY");
    ///     assert(hex.parse("ff") == 255);
    ///     assert((catch hex.parse("zz")).isErr());
    /// "#;
    /// engine.compile("main.xcx", source)?.start(Streams::standard())?;
    /// assert!(engine.compile("main.xcx", "hex.parse([1]);").is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn register<Signature>(
        &mut self,
        name: &str,
        function: impl HostFunction<Signature>,
    ) -> Result<&mut Engine, Error> {
        if let Some(reason) = self.why_unfit(name) {
            return Err(Error::usage(format!("a host function can't be named `{name}`: {reason}")));
        }
        Arc::make_mut(&mut self.host).add(function.into_row(name));
        Ok(self)
    }

    fn why_unfit(&self, name: &str) -> Option<&'static str> {
        let (first, member) = name.split_once('.').map_or((name, None), |(a, b)| (a, Some(b)));
        let clashes = |id: u32| {
            let (row, is_standard) = (self.host.signature(BuiltinId(id)), id < Standard.count());
            match (row.owner, member) {
                (Owner::Global, None) => is_standard && row.names.contains(&first),
                // A program may write a module in any case.
                (Owner::Module(module), Some(_)) => {
                    module.eq_ignore_ascii_case(first) && (is_standard || module != first)
                }
                _ => false,
            }
        };
        if !is_word(first) || !member.is_none_or(is_word) {
            Some("write a word, or two with a dot between them")
        } else if xebec_syntax::is_keyword(first) {
            Some("that is a keyword")
        } else {
            (0..self.host.count()).any(clashes).then_some("that name is taken")
        }
    }

    /// Compiles `text` as if it were the file at `name`, beside which includes are looked for.
    pub fn compile(
        &self,
        name: impl Into<String>,
        text: impl Into<String>,
    ) -> Result<Script, CompileError> {
        Script::compile(name.into(), text.into(), &self.host, &self.options)
    }

    /// Compiles the source file at `path`, and whatever it includes.
    pub fn compile_file(&self, path: impl AsRef<Path>) -> Result<Script, CompileError> {
        let path = path.as_ref();
        let bytes = front::read(path)?;
        if xebec_bytecode::file::is_bytecode(&bytes) {
            let reason = "it is bytecode, whose functions a host can't call".to_owned();
            return Err(CompileError::Unreadable { path: path.to_owned(), reason });
        }
        self.compile(path.to_string_lossy(), front::decode(path, &bytes)?)
    }
}

fn is_word(text: &str) -> bool {
    text.starts_with(|first: char| !first.is_ascii_digit())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}
