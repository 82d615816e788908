//! What the rest of the library needs of SQLite and of PostgreSQL.

use std::borrow::Cow;
use std::fmt::Display;
use std::sync::Arc;

use xebec_bytecode::Type;
use xebec_heap::{Interrupt, Raise};

use super::dialect::Dialect;
use super::script::Statement;

pub(super) const UNOPENED: u16 = 401;
pub(super) const REFUSED: u16 = 403;

pub(super) type Result<T> = std::result::Result<T, Raise>;

#[cold]
pub(super) fn unopened(why: impl Display) -> Raise {
    Raise::fault(UNOPENED, format!("can't open the database: {why}"))
}

#[cold]
pub(super) fn refused(why: impl Display) -> Raise {
    Raise::fault(REFUSED, why.to_string())
}

/// A parameter on its way to an engine, or a cell on its way back.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Value<'a> {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(Cow<'a, [u8]>),
    /// A local time, as text.
    Time(Vec<u8>),
    Blob(Cow<'a, [u8]>),
}

impl<'a> Value<'a> {
    pub fn text(text: &'a str) -> Value<'a> {
        Value::Text(text.as_bytes().into())
    }

    pub fn into_owned(self) -> Value<'static> {
        match self {
            Value::Null => Value::Null,
            Value::Bool(truth) => Value::Bool(truth),
            Value::Int(int) => Value::Int(int),
            Value::Float(float) => Value::Float(float),
            Value::Text(text) => Value::Text(text.into_owned().into()),
            Value::Time(text) => Value::Time(text),
            Value::Blob(bytes) => Value::Blob(bytes.into_owned().into()),
        }
    }
}

/// What a statement did to the rows of a table.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Written {
    pub affected: i64,
    pub insert_id: Option<i64>,
}

impl Written {
    pub fn add(&mut self, later: Written) {
        self.affected += later.affected;
        self.insert_id = later.insert_id.or(self.insert_id);
    }
}

/// One row of a result.
pub(super) trait Cells {
    fn len(&self) -> usize;

    fn label(&self, column: usize) -> Cow<'_, str>;

    fn stored(&self, column: usize) -> Result<Value<'_>>;

    /// The cell as the engine would cast it for a column of type `ty`.
    fn cast(&self, column: usize, ty: Type) -> Result<Value<'_>>;
}

/// Takes the rows of a result, one at a time.
pub(super) type Sink<'a> = &'a mut dyn FnMut(&dyn Cells) -> Result<()>;

/// An SQL table as it really is, which need not be as the program declares it.
pub(super) struct Layout {
    /// Each column's name, and the type of all its values if the engine enforces one.
    pub columns: Vec<(String, Option<Type>)>,
    /// Quoted columns that identify a row, and give rows their order. A view has none.
    pub identity: Vec<String>,
}

pub(super) trait Engine: Send + Sync {
    fn dialect(&self) -> Dialect;

    /// Where the data is, fit to be printed.
    fn location(&self) -> &str;

    /// How many connections may be open at once.
    fn capacity(&self) -> usize;

    /// Whether the data goes when the last connection does.
    fn is_transient(&self) -> bool;

    fn connect(&self) -> Result<Box<dyn Connection>>;
}

/// Dropping a connection rolls back its transaction.
pub(super) trait Connection: Send {
    /// Runs a statement to its end, with `params` bound to its `?` marks.
    fn run(&mut self, statement: Statement, params: &[Value], sink: Sink) -> Result<Written>;

    /// Has a long statement fail once `interrupt` is pending.
    fn heed(&mut self, interrupt: Option<Arc<Interrupt>>);

    fn in_transaction(&self) -> bool;

    /// Whether the other end is still there.
    fn is_alive(&mut self) -> bool;

    fn inspect(&mut self, table: &str) -> Result<Layout>;
}
