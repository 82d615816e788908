//! Reports what the parser reads and this build can't run.

use xebec_syntax::{Code, Diagnostic, Span};

use crate::checker::Checker;
use crate::tree::Expr;

impl Checker<'_> {
    /// Refuses a use of the network.
    pub fn service(&mut self, what: &str, span: Span) -> Expr {
        let error = Diagnostic::error(Code::S501, format!("`{what}` is not in this build"));
        self.fail(error.label(span, "used here"))
    }
}
