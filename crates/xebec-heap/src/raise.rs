//! The ways in which a built-in can stop the code that called it.

use crate::code_points;

/// How many code points of a value a message shows.
const SHOWN: usize = 80;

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

/// The faults that both an instruction and a built-in raise. A `catch` shows the wording, which
/// must not depend on which of them the compiler chose.
impl Raise {
    /// `within` names the kind of container, with its article.
    #[cold]
    pub fn out_of_range(index: i64, within: &str, size: usize) -> Raise {
        Raise::fault(303, format!("index {index} is out of range for {within} of size {size}"))
    }

    /// A slice of one character is how `charAt` is compiled, so it is worded as an index.
    #[cold]
    pub fn bad_slice(from: i64, to: i64, size: usize) -> Raise {
        if to == from.wrapping_add(1) {
            return Raise::out_of_range(from, "a string", size);
        }
        Raise::fault(
            303,
            format!("slice({from}, {to}) is out of range for a string of size {size}"),
        )
    }

    #[cold]
    pub fn cyclic() -> Raise {
        Raise::fault(312, "can't write, compare or convert a value that contains itself")
    }

    #[cold]
    pub fn pop_of_empty() -> Raise {
        Raise::fault(303, "can't pop from an empty array")
    }

    #[cold]
    pub fn negative_root(square: f64) -> Raise {
        Raise::fault(340, format!("sqrt_f is undefined for the negative number {square}"))
    }
}

/// As much of a value's `text` as a message shows.
pub fn shortened(text: &[u8]) -> String {
    let (head, rest) = text.split_at(code_points(text).take(SHOWN).map(<[u8]>::len).sum());
    format!("{}{}", String::from_utf8_lossy(head), if rest.is_empty() { "" } else { "..." })
}
