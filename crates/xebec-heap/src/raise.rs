//! The ways in which a built-in can stop the code that called it.

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Raise {
    /// An error with a code: 303 for R303.
    Fault { code: u16, message: String },
    /// `halt.error`.
    Halt(String),
    /// An error that no handler recovers from.
    Fatal { code: Option<u16>, message: String },
    /// The program ends quietly with this status.
    Exit(i32),
    /// The thread must stop. Nothing catches this, and it is not reported.
    Cancelled,
    /// An HTTP handler has its response. Nothing catches this, but deferred statements run.
    Responded,
}

impl Raise {
    #[cold]
    pub fn fault(code: u16, message: impl Into<String>) -> Raise {
        Raise::Fault { code, message: message.into() }
    }

    #[cold]
    pub fn fatal(code: u16, message: impl Into<String>) -> Raise {
        Raise::Fatal { code: Some(code), message: message.into() }
    }
}
