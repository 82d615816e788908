//! JSON containers, and JSON text in both directions.

mod containers;
mod float;
mod parse;
mod scan;
mod write;

pub use containers::{JsonArray, JsonObject};
pub use float::write_float;
pub use parse::{MAX_DEPTH, parse, parse_strict};
pub use scan::ParseError;
pub use write::{write, write_string};
