//! The errors of runs and calls, as values.

use std::any::Any;
use std::error::Error as StdError;
use std::sync::OnceLock;
use std::{fmt, io};

use xebec_heap::Raise;
use xebec_syntax::{SourceMap, Span};
use xebec_vm::host::{Failure, PANICKED};

/// The code of the fault that a host function's error becomes.
const HOST_FAILED: u16 = 350;

/// Why a run or a call failed.
///
/// ```
/// # use xebec::{Engine, ErrorKind, Streams};
/// let source = "func share(i: parts -> i) {\n    return 100 / parts;\n}";
/// let mut instance = Engine::default().compile("main.xcx", source)?.start(Streams::standard())?;
///
/// let error = instance.call::<i64>("share", (0,)).unwrap_err();
/// assert_eq!((error.kind(), error.code()), (ErrorKind::Fault, Some(101)));
/// assert_eq!(error.message(), "division by zero");
/// assert_eq!(error.position().unwrap().line, 2);
/// assert_eq!(error.backtrace()[0].function, "share");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Error(Box<Details>);

struct Details {
    kind: ErrorKind,
    code: Option<u16>,
    message: String,
    /// Kept while the error may still go back into the script. Its frames are described only on
    /// demand, or deep recursion through the host would unwind in quadratic time.
    failure: Option<Box<Failure>>,
    backtrace: OnceLock<Vec<Frame>>,
}

/// What sort of [`Error`] it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An error with a code, which the script could have caught.
    Fault,
    /// `halt.error`.
    Halt,
    /// `halt.fatal`, a limit that was passed, or another error that no script can catch.
    Fatal,
    /// A host function panicked.
    Panic,
    /// The script asked to end the program with this status.
    Exit(i32),
    /// An [`Interrupter`](super::Interrupter) stopped it.
    Interrupted,
    /// The host asked for what can't be done, such as a function with other types than it has.
    Usage,
    /// The system refused a thread or address space.
    System,
}

/// A call that an error has left.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// The function's name, or `top level`.
    pub function: String,
    /// How far it had come.
    pub position: Position,
}

/// A place in a source file. It is displayed as `file:line:column`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position {
    /// The file's name.
    pub file: String,
    /// Counted from 1.
    pub line: u32,
    /// Counted from 1, in code points.
    pub column: u32,
}

impl Position {
    pub(crate) fn of(span: Span, sources: &SourceMap) -> Position {
        let xebec_syntax::Position { line, column } = sources.position(span);
        Position { file: sources.name(span.file).to_owned(), line, column }
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

impl Error {
    /// What sort of error it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The number of its code, if it has one: 101 for R101.
    pub fn code(&self) -> Option<u16> {
        self.0.code
    }

    /// What happened, without the code or the position.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Where in the script it happened, if it did so there.
    pub fn position(&self) -> Option<&Position> {
        self.backtrace().first().map(|frame| &frame.position)
    }

    /// The script's calls that it has left, innermost first.
    pub fn backtrace(&self) -> &[Frame] {
        let frame = |function: &str, sources: &SourceMap, span| Frame {
            function: function.to_owned(),
            position: Position::of(span, sources),
        };
        let describe = || self.0.failure.as_ref().map(|failure| failure.frames(frame));
        self.0.backtrace.get_or_init(|| describe().unwrap_or_default())
    }

    fn new(kind: ErrorKind, code: Option<u16>, message: String) -> Error {
        Error(Box::new(Details { kind, code, message, failure: None, backtrace: OnceLock::new() }))
    }

    #[cold]
    pub(super) fn usage(message: impl Into<String>) -> Error {
        Error::new(ErrorKind::Usage, None, message.into())
    }

    #[cold]
    pub(super) fn foreign_function() -> Error {
        Error::usage("the function was looked up in another script")
    }

    pub(super) fn system(error: io::Error) -> Error {
        Error::new(ErrorKind::System, None, format!("can't set up a run: {error}"))
    }

    /// An error that a host function may pass on, to be raised again as it was.
    #[cold]
    pub(super) fn passing(failure: Box<Failure>) -> Error {
        let (kind, code, message) = match failure.raise.clone() {
            Raise::Fault { code, message } => (ErrorKind::Fault, Some(code), message),
            Raise::Halt(message) => (ErrorKind::Halt, None, message),
            Raise::Fatal { code: code @ Some(PANICKED), message } => {
                (ErrorKind::Panic, code, message)
            }
            Raise::Fatal { code, message } => (ErrorKind::Fatal, code, message),
            Raise::Exit(status) => {
                (ErrorKind::Exit(status), None, format!("the script exited with status {status}"))
            }
            Raise::Cancelled | Raise::Responded => {
                (ErrorKind::Interrupted, None, "the script was interrupted".to_owned())
            }
        };
        let mut error = Error::new(kind, code, message);
        error.0.failure = Some(failure);
        error
    }

    /// An error that has left its instance, and so doesn't keep the script alive.
    #[cold]
    pub(super) fn settled(failure: Box<Failure>) -> Error {
        let mut error = Error::passing(failure);
        error.backtrace();
        error.0.failure = None;
        error
    }
}

/// What a host function's error raises in the script.
#[cold]
pub(super) fn failure_of<E: fmt::Display + 'static>(mut error: E) -> Box<Failure> {
    let passed_on = ours(&mut error).and_then(|error| error.0.failure.take());
    passed_on.unwrap_or_else(|| Failure::new(Raise::fault(HOST_FAILED, format!("{error:#}"))))
}

/// The [`Error`] that `error` is, or that `?` has boxed into it.
fn ours(error: &mut dyn Any) -> Option<&mut Error> {
    if error.is::<Box<dyn StdError>>() {
        error.downcast_mut::<Box<dyn StdError>>()?.downcast_mut()
    } else if error.is::<Box<dyn StdError + Send + Sync>>() {
        error.downcast_mut::<Box<dyn StdError + Send + Sync>>()?.downcast_mut()
    } else {
        error.downcast_mut()
    }
}

/// As in `R101: division by zero (main.xcx:2:12)`.
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.code().iter().try_for_each(|code| write!(f, "R{code}: "))?;
        f.write_str(self.message())?;
        self.position().iter().try_for_each(|position| write!(f, " ({position})"))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.kind())
    }
}

impl StdError for Error {}
