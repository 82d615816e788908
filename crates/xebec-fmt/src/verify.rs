//! The check that formatting has changed nothing but layout.

use xebec_syntax::{Ast, Diagnostic, FileId, parse};

/// Whether `formatted` has the tree and the comments of `text`, whose tree is `ast`.
pub fn is_faithful(file: FileId, text: &str, ast: &Ast, formatted: &str) -> bool {
    let (new, diagnostics) = parse(file, formatted);
    let same_stmts = |(old, new)| without_spans(&dump(old)).eq(without_spans(&dump(new)));
    !diagnostics.iter().any(Diagnostic::is_error)
        && comments(ast, text).eq(comments(&new, formatted))
        && ast.stmts.len() == new.stmts.len()
        && ast.stmts.iter().zip(&new.stmts).all(same_stmts)
}

fn comments<'a>(ast: &'a Ast, text: &'a str) -> impl Iterator<Item = &'a str> {
    ast.comments.iter().map(|span| text[span.start as usize..span.end as usize].trim_ascii_end())
}

/// The derived form shows every field, so no new kind of node can escape the comparison.
fn dump(stmt: &xebec_syntax::ast::Stmt) -> String {
    format!("{stmt:?}")
}

fn without_spans(dump: &str) -> impl Iterator<Item = &str> {
    let mut pieces = dump.split("Span { file: FileId(");
    let first = pieces.next();
    first.into_iter().chain(pieces.map(|piece| piece.split_once('}').map_or(piece, |cut| cut.1)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn accepts(text: &str, formatted: &str) -> bool {
        is_faithful(FileId(0), text, &parse(FileId(0), text).0, formatted)
    }

    #[test]
    fn only_layout_may_differ() {
        assert!(accepts("IF(a)x=1;END; --- why  ", "if (a) then\n    x = 1;\nend --- why\n"));
        assert!(!accepts("x = 1;", "x = 2;"));
        assert!(!accepts("x = 1;", "x = 1; y = 1;"));
        assert!(!accepts("x = 1;", "x = 1"));
        assert!(!accepts("x = [a -1];", "x = [a, -1];"));
        assert!(!accepts("x = \"a b\";", "x = \"a  b\";"));
        assert!(!accepts("x = 1; --- why", "x = 1;"));
    }
}
