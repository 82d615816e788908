//! Names that aren't UTF-8, which a file made by another program may have.
//!
//! rusqlite panics on one, and has no safe way to give its bytes. So the panic is caught, and kept
//! from the process's panic hook.

use std::borrow::Cow;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static HUSHED: Cell<bool> = const { Cell::new(false) };
}

/// The name of a result's column, or `column1` and so on if that is not text.
pub(super) fn label<'a>(statement: &'a rusqlite::Statement, column: usize) -> Cow<'a, str> {
    let name = AssertUnwindSafe(|| statement.column_name(column).unwrap_or_default());
    let name = hushed(|| panic::catch_unwind(name));
    name.map_or_else(|_| format!("column{}", column + 1).into(), Cow::from)
}

/// Runs `work`, which must catch its own panics, and reports none of them.
pub(super) fn hushed<T>(work: impl FnOnce() -> T) -> T {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !HUSHED.get() {
                report(panic);
            }
        }));
    });
    HUSHED.set(true);
    let result = work();
    HUSHED.set(false);
    result
}
