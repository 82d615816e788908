//! Running statements on one SQLite connection.

use std::borrow::Cow;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard};

use rusqlite::functions::FunctionFlags;
use rusqlite::hooks::Action;
use rusqlite::limits::Limit;
use rusqlite::types::{Assign, ValueRef};
use rusqlite::{Error, ErrorCode, ToSql};
use xebec_bytecode::{Type, TypeKind};
use xebec_heap::{Interrupt, Raise, memory_limit};

use super::locks::{Locks, Turn};
use super::names;
use crate::database::cells::instant;
use crate::database::dialect::Dialect;
use crate::database::engine::{Cells, Connection, Layout, Result, Sink, Value, Written, refused};
use crate::database::filter::INSTANT_FUNCTION;
use crate::database::script::{Statement, Verb};
use crate::sync::lock;

const CACHED_STATEMENTS: usize = 128;
/// How many of SQLite's instructions run between two looks at the interrupt.
const POLL_INTERVAL: i32 = 10_000;

pub(super) struct SqliteConnection {
    connection: rusqlite::Connection,
    locks: Arc<Locks>,
    /// Held during a write, and for the whole of a transaction. Dropped after the connection.
    turn: Option<Turn>,
    repeat: Arc<Repeat>,
    heeded: Arc<Heeded>,
}

/// The interrupt of whoever is using the connection.
#[derive(Default)]
struct Heeded(Mutex<Option<Arc<Interrupt>>>);

impl Heeded {
    fn lock(&self) -> MutexGuard<'_, Option<Arc<Interrupt>>> {
        lock(&self.0)
    }
}

/// SQLite's last row id doesn't say which statement set it. When a statement leaves it unchanged,
/// this tells whether that statement inserted the same id again.
#[derive(Default)]
struct Repeat {
    row_id: AtomicI64,
    seen: AtomicBool,
}

pub(super) fn describe(error: Error) -> String {
    match error {
        Error::SqlInputError { msg, .. } => msg,
        Error::SqliteFailure(_, Some(message)) if message.starts_with("too many attached") => {
            "SQL can't open another file, as `ATTACH` and `VACUUM INTO` would".into()
        }
        other => other.to_string(),
    }
}

fn refusal(error: Error) -> Raise {
    match (error.sqlite_error_code(), memory_limit()) {
        (Some(ErrorCode::OutOfMemory), Some(limit)) => limit.raise(),
        _ => refused(describe(error)),
    }
}

/// Whether `sql` only rebuilds the database, for which SQLite attaches a nameless one.
fn is_plain_vacuum(sql: &str) -> bool {
    ["VACUUM", "VACUUM main"].iter().any(|plain| sql.eq_ignore_ascii_case(plain))
}

impl SqliteConnection {
    pub fn new(mut connection: rusqlite::Connection, locks: Arc<Locks>) -> rusqlite::Result<Self> {
        connection.set_prepared_statement_cache_capacity(CACHED_STATEMENTS);
        // Direct only, so that no schema comes to depend on a function that other programs lack.
        let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DIRECTONLY;
        connection.create_scalar_function(INSTANT_FUNCTION, 1, flags, |call| {
            Ok(call.get_raw(0).as_bytes().map_or(0, instant))
        })?;
        let repeat = Arc::new(Repeat::default());
        let watched = repeat.clone();
        connection.update_hook(Some(move |action, _: &str, _: &str, row_id| {
            if action == Action::SQLITE_INSERT && row_id == watched.row_id.load(Relaxed) {
                watched.seen.store(true, Relaxed);
            }
        }))?;
        let heeded = Arc::new(Heeded::default());
        let polled = heeded.clone();
        let is_interrupted = move || polled.lock().as_deref().is_some_and(Interrupt::is_pending);
        connection.progress_handler(POLL_INTERVAL, Some(is_interrupted))?;
        Ok(SqliteConnection { connection, locks, turn: None, repeat, heeded })
    }

    fn execute(&mut self, statement: Statement, params: &[Value], sink: Sink) -> Result<Written> {
        let (connection, locks) = (&self.connection, &self.locks);
        // Attaching is the one way in which SQL names a file.
        let attachments = is_plain_vacuum(statement.text).into();
        connection.set_limit(Limit::SQLITE_LIMIT_ATTACHED, attachments).map_err(refusal)?;
        let reading = locks.read_store();
        let mut prepared = connection.prepare_cached(statement.text).map_err(refusal)?;
        drop(reading);
        // SQLite calls a statement that only opens a transaction read-only.
        if self.turn.is_none() && (statement.verb != Verb::Read || !prepared.readonly()) {
            self.turn = Some(locks.take_turn()?);
        }
        let _guards = match self.turn {
            Some(_) => (None, locks.write_store()),
            None => (locks.read_store(), None),
        };
        let id_before = connection.last_insert_rowid();
        self.repeat.row_id.store(id_before, Relaxed);
        self.repeat.seen.store(false, Relaxed);

        let marks = prepared.parameter_count();
        if marks != params.len() {
            return Err(refused(format!("expected {marks} parameters but got {}", params.len())));
        }
        let mut rows = prepared.query(rusqlite::params_from_iter(params)).map_err(refusal)?;
        // The update hook is given the names of tables.
        while let Some(row) = names::hushed(|| rows.next()).map_err(refusal)? {
            sink(&SqliteRow { row, connection })?;
        }
        // After any other statement, the counters still describe an earlier one.
        if statement.verb != Verb::Change {
            return Ok(Written::default());
        }
        let id = connection.last_insert_rowid();
        let inserted = id != id_before || self.repeat.seen.load(Relaxed);
        Ok(Written { affected: connection.changes() as i64, insert_id: inserted.then_some(id) })
    }

    fn find_layout(&self, table: &str) -> rusqlite::Result<Layout> {
        let from = format!("FROM {}", Dialect::Sqlite.quote(table));
        // This fails as it should if there is no such table, and refreshes the schema.
        self.connection.execute_batch(&format!("SELECT 1 {from} LIMIT 0"))?;
        let sql = "SELECT name, pk, type = 'INTEGER' COLLATE NOCASE \
                   AND NOT EXISTS (SELECT 1 FROM pragma_index_list(?1) WHERE origin = 'pk') \
                   FROM pragma_table_xinfo(?1)";
        let mut query = self.connection.prepare(sql)?;
        let described = query.query_map([table], |row| <(String, i64, bool)>::try_from(row))?;
        let described = described.collect::<rusqlite::Result<Vec<_>>>()?;

        let is_free =
            |alias: &&str| !described.iter().any(|(name, ..)| name.eq_ignore_ascii_case(alias));
        let row_id = ["_rowid_", "rowid", "oid"].into_iter().find(is_free);
        let row_id = row_id
            .filter(|alias| self.connection.prepare(&format!("SELECT {alias} {from}")).is_ok());
        let mut key: Vec<_> = described.iter().filter(|(_, place, _)| *place > 0).collect();
        key.sort_by_key(|(_, place, _)| place);
        let identity = match row_id {
            Some(alias) => vec![alias.into()],
            None => key.iter().map(|(name, ..)| Dialect::Sqlite.quote(name)).collect(),
        };
        // An integer key that needs no index is the row id itself.
        let columns = described.into_iter().map(|(name, place, is_unindexed_int)| {
            (name, (place > 0 && is_unindexed_int).then_some(Type::INT))
        });
        Ok(Layout { columns: columns.collect(), identity })
    }
}

impl Connection for SqliteConnection {
    fn run(&mut self, statement: Statement, params: &[Value], sink: Sink) -> Result<Written> {
        let outcome = self.execute(statement, params, sink);
        if !self.in_transaction() {
            self.turn = None;
        }
        outcome
    }

    fn heed(&mut self, interrupt: Option<Arc<Interrupt>>) {
        *self.heeded.lock() = interrupt;
    }

    fn in_transaction(&self) -> bool {
        !self.connection.is_autocommit()
    }

    fn is_alive(&mut self) -> bool {
        true
    }

    fn inspect(&mut self, table: &str) -> Result<Layout> {
        let _reading = self.locks.read_store();
        self.find_layout(table).map_err(refusal)
    }
}

impl ToSql for Value<'_> {
    fn to_sql(&self, place: Assign) -> rusqlite::Result<()> {
        let value = match self {
            Value::Null => ValueRef::Null,
            Value::Bool(truth) => ValueRef::Integer((*truth).into()),
            Value::Int(int) => ValueRef::Integer(*int),
            Value::Float(float) => ValueRef::Real(*float),
            Value::Text(text) => ValueRef::Text(text),
            Value::Time(text) => ValueRef::Text(text),
            Value::Blob(bytes) => ValueRef::Blob(bytes),
        };
        value.to_sql(place)
    }
}

fn value_of(cell: ValueRef) -> Value {
    match cell {
        ValueRef::Null => Value::Null,
        ValueRef::Integer(int) => Value::Int(int),
        ValueRef::Real(float) => Value::Float(float),
        ValueRef::Text(text) => Value::Text(text.into()),
        ValueRef::Blob(bytes) => Value::Blob(bytes.into()),
    }
}

struct SqliteRow<'a> {
    row: &'a rusqlite::Row<'a>,
    connection: &'a rusqlite::Connection,
}

impl Cells for SqliteRow<'_> {
    fn len(&self) -> usize {
        self.row.as_ref().column_count()
    }

    fn label(&self, column: usize) -> Cow<'_, str> {
        names::label(self.row.as_ref(), column)
    }

    fn stored(&self, column: usize) -> Result<Value<'_>> {
        self.row.get_ref(column).map(value_of).map_err(refusal)
    }

    /// The rare stray value goes back to SQLite, so that reading and filtering can't disagree.
    fn cast(&self, column: usize, ty: Type) -> Result<Value<'_>> {
        let value = self.stored(column)?;
        let sql = match (&value, ty.kind()) {
            (Value::Null, _)
            | (Value::Int(_), TypeKind::Int | TypeKind::Float | TypeKind::Bool)
            | (Value::Float(_), TypeKind::Float | TypeKind::Bool)
            | (Value::Text(_), TypeKind::Str | TypeKind::Date | TypeKind::Json) => {
                return Ok(value);
            }
            (_, TypeKind::Int) => "SELECT CAST(? AS INTEGER)",
            (_, TypeKind::Float | TypeKind::Bool) => "SELECT CAST(? AS REAL)",
            _ => "SELECT CAST(? AS TEXT)",
        };
        let mut cast = self.connection.prepare_cached(sql).map_err(refusal)?;
        cast.query_row([value], |row| Ok(value_of(row.get_ref(0)?).into_owned())).map_err(refusal)
    }
}
