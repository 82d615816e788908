//! Compile errors and warnings, as data that a terminal and an editor can both present.

use std::fmt;

use crate::Span;

macro_rules! codes {
    ($($code:ident $title:literal,)*) => {
        /// The code of a compile error.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Code {
            $(#[doc = $title] $code,)*
        }

        impl Code {
            pub const ALL: &[Code] = &[$(Code::$code,)*];

            pub fn as_str(self) -> &'static str {
                match self {
                    $(Code::$code => stringify!($code),)*
                }
            }

            /// What the code means, in a few words.
            pub fn title(self) -> &'static str {
                match self {
                    $(Code::$code => $title,)*
                }
            }
        }
    };
}

codes! {
    S001 "Syntax error",
    S002 "Missing or cyclic include",
    S101 "Undefined name",
    S102 "Variable declared twice",
    S103 "Mismatched types",
    S104 "Operator applied to the wrong types",
    S105 "Assignment to a constant",
    S106 "`break` with no loop to leave",
    S107 "`continue` with no loop to continue",
    S108 "Value that can't be indexed",
    S109 "Unknown property or column",
    S110 "Unknown method",
    S111 "Wrong arguments",
    S208 "`yield` with no fiber to suspend",
    S209 "Void fiber yields a value",
    S210 "`return` needs a value",
    S211 "Loop over a void fiber",
    S212 "Typed fiber resumed with `run`",
    S213 "Void body returns a value",
    S301 "Name is both a variable and a column",
    S302 "Row doesn't fit its table",
    S401 "`serve` is not the last statement",
    S501 "Use of a denied capability",
    S502 "`match` misses a case",
    S503 "Task reaches a global that changes",
    S504 "`become` where the frame can't be replaced",
    D401 "Database `remove` lacks a `where`",
    D402 "String method on a column in a database `where`",
    D403 "Database call in a fiber lacks a `yield`",
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// A remark on a stretch of source. The text may be empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub span: Span,
    pub text: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Diagnostic {
    /// Every error has a code, and no warning has one.
    pub code: Option<Code>,
    pub message: String,
    /// The first label is the place of the problem; the others give context.
    pub labels: Vec<Label>,
    pub hints: Vec<String>,
}

impl Diagnostic {
    /// An error. The message of an S001 is given the prefix `Syntax error: `.
    pub fn error(code: Code, message: impl Into<String>) -> Diagnostic {
        let message = match code {
            Code::S001 => format!("{}: {}", code.title(), message.into()),
            _ => message.into(),
        };
        Diagnostic { code: Some(code), ..Diagnostic::warning(message) }
    }

    pub fn warning(message: impl Into<String>) -> Diagnostic {
        Diagnostic { code: None, message: message.into(), labels: Vec::new(), hints: Vec::new() }
    }

    /// Marks the place of the problem or, on later calls, a related place.
    pub fn label(mut self, span: Span, text: impl Into<String>) -> Diagnostic {
        self.labels.push(Label { span, text: text.into() });
        self
    }

    pub fn hint(mut self, text: impl Into<String>) -> Diagnostic {
        self.hints.push(text.into());
        self
    }

    pub fn is_error(&self) -> bool {
        self.code.is_some()
    }

    /// The place of the problem.
    pub fn span(&self) -> Option<Span> {
        self.labels.first().map(|label| label.span)
    }
}
