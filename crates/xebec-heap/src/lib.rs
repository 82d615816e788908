//! Values and reference-counted objects of the Xebec runtime for XCX.
//!
//! There are two layers. [`raw`] serves the interpreter and the JITs: fixed layouts, and unsafe
//! functions on words. The rest is safe, and serves the built-ins: each handle owns one count
//! (`Clone` retains, `Drop` releases), mutates through `&self`, and never lends a reference that a
//! later mutation could invalidate.
//!
//! Counts aren't atomic, so no handle is `Send`: values travel in a [`Parcel`]. A typed container
//! panics when given a value of another type: that is a bug in the built-in, which must convert
//! first.

mod array;
mod budget;
mod call;
mod console;
mod context;
mod engine;
mod fiber;
mod fit;
mod handle;
mod interrupt;
pub mod json;
pub mod last_resort;
mod map;
mod meter;
pub mod native;
mod opaque;
mod parcel;
mod path;
mod pause;
mod raise;
pub mod raw;
mod record;
mod registers;
mod set;
pub mod sort;
mod string;
mod table;
mod value;
mod watch;

pub use array::Array;
pub use budget::MemoryLimit;
pub use call::Operand;
pub use console::{Console, Outlet};
pub use context::{Context, Inheritance};
pub use engine::{Engine, Progress, Seed, Strand, Suspended, Worker};
pub use fiber::Fiber;
pub use interrupt::{Follower, Interrupt};
pub use json::{JsonArray, JsonObject, write_float};
pub use map::Map;
pub use meter::{Backstop, Meter, system_has_room};
pub use native::{Builtin, Native, Outcome};
pub use opaque::{Opaque, Shared};
pub use parcel::Parcel;
pub use path::{Path, Piece};
pub use pause::{Pause, Pauser};
pub use raise::{Raise, shortened};
pub use raw::code_points::code_points;
pub use raw::cycles::collect_cycles;
pub use raw::memory::{inherit_objects, live_objects};
pub use raw::{FiberState, FrameLayout};
pub use record::Record;
pub use registers::{Reader, Registers};
pub use set::Set;
pub use string::Str;
pub use table::{Row, Schema, Table, TableOrRow, table_row_fault};
pub use value::{Date, Dyn, View};
pub use watch::{LARGE_BYTES, afford, heed, memory_limit};

const _: () = assert!(size_of::<usize>() == 8, "a word must hold a pointer and nothing else");
