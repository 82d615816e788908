//! `env`: environment variables and the command line.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use xebec_bytecode::Type;
use xebec_heap::{Array, Builtin, Context, Raise, Str};

use crate::fault::quoted;
use crate::row::rows;

const UNSET: u16 = 330;

pub(crate) const ROWS: &[Builtin] = rows! {
    impl "env" {
        /// The value of an environment variable, which must be set.
        get(name: Str) -> Str [IO | FAULTS] needs Env = get;
        /// The executable, the script, and then the program's own arguments.
        args() -> Array(Str) [IO | FRESH] needs Env = args;
    }
};

fn get(name: &Str) -> Result<Str, Raise> {
    let name = name.as_bytes();
    // The C library would take a name with `=` in it as a name and the start of a value.
    let value = std::env::var_os(OsStr::from_bytes(name)).filter(|_| !name.contains(&b'='));
    value.map(|value| Str::new(value.as_bytes())).ok_or_else(|| {
        Raise::fault(UNSET, format!("the environment variable {} is not set", quoted(name)))
    })
}

fn args(cx: &mut Context) -> Array {
    Array::of(Type::STR, cx.args.iter().map(|argument| Str::new(argument)))
}
