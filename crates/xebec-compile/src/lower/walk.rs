//! Searches of the typed tree.

use xebec_check::tree::Expr;

/// Whether `root` or anything in it passes `test`.
pub fn any(root: &Expr, test: impl Fn(&Expr) -> bool) -> bool {
    let mut found = false;
    descendants([root], |expr| found = found || test(expr));
    found
}

/// Visits `roots` and everything in them, in no useful order.
pub fn descendants<'e>(roots: impl IntoIterator<Item = &'e Expr>, mut visit: impl FnMut(&'e Expr)) {
    let mut pending: Vec<&Expr> = roots.into_iter().collect();
    while let Some(expr) = pending.pop() {
        visit(expr);
        expr.for_each_child(&mut |child| pending.push(child));
    }
}
