//! The built-in library of the Xebec runtime for XCX.
//!
//! Every built-in is one row of one static table, and a [`BuiltinId`] is its position there. Each
//! topic's module declares its own rows beside their functions.
//!
//! Two rules hold throughout. A row's effects are complete, because the optimiser trusts them. And
//! an operation that fails has changed nothing.

#![forbid(unsafe_code)]

mod abandon;
mod adapters;
mod allowance;
mod array;
mod bits;
mod console;
mod convert;
mod crypto;
mod database;
mod date;
mod defaults;
mod env;
mod equal;
mod fault;
mod fiber;
mod json;
mod map;
mod math;
#[cfg(feature = "http")]
pub mod net;
mod operators;
mod order;
mod perf;
mod piped;
mod random;
mod range;
mod record;
mod row;
#[cfg(feature = "http")]
mod server;
pub mod session;
mod set;
mod store;
mod strings;
mod sync;
mod table;
mod tasks;
mod terminal;
mod testing;
mod text;
mod time_limit;
#[cfg(any(feature = "http", feature = "postgres"))]
mod tls;
mod walk;

use xebec_bytecode::{BuiltinId, Library, Signature};
use xebec_heap::Builtin;

use defaults::default_of;

pub use allowance::{Allowance, BadAllowance};
pub use database::roll_back_transactions;
pub use store::{Folder, TOKEN_FILE, why_path_escapes};
pub use terminal::restore_terminal;
pub use testing::ChosenTest;
pub use time_limit::{CallTimer, limit_time};

const TOPICS: &[&[Builtin]] = &[
    adapters::ROWS,
    array::ROWS,
    bits::ROWS,
    console::ROWS,
    convert::ROWS,
    crypto::ROWS,
    database::ROWS,
    date::ROWS,
    env::ROWS,
    equal::ROWS,
    fiber::ROWS,
    json::ROWS,
    map::ROWS,
    math::ROWS,
    #[cfg(feature = "http")]
    net::request::ROWS,
    operators::ROWS,
    order::ROWS,
    perf::ROWS,
    random::ROWS,
    range::ROWS,
    record::ROWS,
    #[cfg(feature = "http")]
    server::ROWS,
    set::ROWS,
    store::ROWS,
    strings::ROWS,
    table::ROWS,
    tasks::ROWS,
    terminal::ROWS,
    testing::ROWS,
    text::ROWS,
];

static TABLE: [Builtin; row::count(TOPICS)] = row::concat(TOPICS);

/// The row with this id, which must be below [`Library::count`].
#[inline]
pub fn builtin(id: BuiltinId) -> &'static Builtin {
    &TABLE[id.0 as usize]
}

/// Every row, in the order of their ids.
pub fn builtins() -> impl ExactSizeIterator<Item = (BuiltinId, &'static Builtin)> {
    TABLE.iter().enumerate().map(|(index, row)| (BuiltinId(index as u32), row))
}

/// The standard table of built-ins, as the checker, compiler and verifier see it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Standard;

impl Library for Standard {
    fn count(&self) -> u32 {
        TABLE.len() as u32
    }

    fn signature(&self, id: BuiltinId) -> &'static Signature {
        &builtin(id).signature
    }

    fn json_error(&self, text: &str) -> Option<(usize, String)> {
        xebec_heap::json::parse(text.as_bytes()).err().map(|error| (error.offset, error.cause))
    }
}
