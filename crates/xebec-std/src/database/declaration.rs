//! The value that `database:` declares. It holds no counted object, so threads can share it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};
use std::time::Duration;

use xebec_bytecode::{Column, Type};
use xebec_heap::{Context, Dyn, Opaque, Raise, Schema, Shared, Str, Table, TableOrRow};

use super::cells::{decode, encode_cell};
use super::engine::{Engine, Result, Value, unopened};
use super::pool::{Lease, Pool};
use super::session::Session;
use super::tables;
use crate::fault::quoted;

pub(super) struct Database {
    pub(super) pool: Arc<Pool>,
    inside: Vec<InsideTable>,
    /// Whether the tables inside have yet to be created.
    needs_sync: AtomicBool,
}

struct InsideTable {
    name: String,
    columns: Vec<(Column, Option<Value<'static>>)>,
}

/// The fields of a declaration that an engine needs.
pub(super) struct Settings<'a> {
    /// The `path` or the `url`.
    pub location: &'a str,
    pub timeout: Duration,
    pub readonly: bool,
}

impl Database {
    /// The database that `value` is. `None` for the default value, which was never open.
    pub(super) fn of(value: &Dyn) -> Option<Arc<Database>> {
        Opaque::from_dyn(value)?.as_shared()?.value.clone().downcast().ok()
    }

    pub(super) fn connect(&self) -> Result<Lease> {
        let mut lease = self.pool.lend()?;
        if self.needs_sync.load(Ordering::Acquire) {
            self.sync_inside(&mut lease)?;
            self.needs_sync.store(false, Ordering::Release);
        }
        Ok(lease)
    }

    pub(super) fn sync_inside(&self, session: &mut Session) -> Result<()> {
        self.inside.iter().try_for_each(|inside| tables::sync(session, &inside.to_table()?))
    }

    /// An empty table with the name and columns of one inside the database.
    pub(super) fn inside_table(&self, name: &Str) -> Result<Table> {
        let found = self.inside.iter().find(|inside| inside.name.as_bytes() == name.as_bytes());
        let missing = || format!("the database has no table {} inside", quoted(name.as_bytes()));
        found.ok_or_else(|| Raise::fault(tables::NAMELESS, missing()))?.to_table()
    }
}

impl InsideTable {
    fn new(name: &Dyn, table: &Dyn) -> Result<InsideTable> {
        let (Some(name), Some(table)) = (name.as_str(), TableOrRow::from_dyn(table)) else {
            return Err(unopened("what is inside it must be named tables"));
        };
        let schema = table.table().schema();
        let columns = schema.columns().iter().enumerate().map(|(at, column)| {
            let default = schema.default(at).map(|value| encode_cell(value, column.ty));
            Ok((column.clone(), default.transpose()?.map(Value::into_owned)))
        });
        Ok(InsideTable { name: name.to_string(), columns: columns.collect::<Result<_>>()? })
    }

    fn to_table(&self) -> Result<Table> {
        let columns = self.columns.iter().map(|(column, default)| {
            let default = default.as_ref().map(|value| decode(value, column.ty));
            Ok((column.clone(), default.transpose()?))
        });
        let schema = Schema::new(columns.collect::<Result<Vec<_>>>()?);
        schema.set_name(&self.name);
        Ok(Table::new(schema))
    }
}

/// Checks a declaration, and opens nothing. `inside` is pairs of a name and a table.
pub(super) fn declare(
    cx: &mut Context,
    engine: &Str,
    path: &Str,
    url: &Str,
    timeout: i64,
    readonly: bool,
    inside: &[Dyn],
) -> Result<Opaque> {
    // Both engines take a wait as a 32-bit number of milliseconds.
    let timeout = Duration::from_millis(timeout.clamp(0, i32::MAX.into()).unsigned_abs());
    let location = if engine.as_bytes() == b"postgres" { url } else { path };
    let location = &location.to_string_lossy();
    let engine = choose_engine(engine.as_bytes(), &Settings { location, timeout, readonly })?;
    let inside = inside.as_chunks().0.iter().map(|[name, table]| InsideTable::new(name, table));
    let inside: Vec<_> = inside.collect::<Result<_>>()?;
    let (pool, needs_sync) = (Pool::new(engine, timeout), AtomicBool::new(!readonly));
    cx.state::<Declared>().add(&pool);
    let value = Arc::new(Database { pool, inside, needs_sync });
    Ok(Opaque::new(Shared { ty: Type::DATABASE, value }))
}

fn choose_engine(name: &[u8], settings: &Settings) -> Result<Box<dyn Engine>> {
    #[cfg(feature = "sqlite")]
    if name == b"sqlite" {
        return Ok(Box::new(super::sqlite::Sqlite::new(settings)?));
    }
    #[cfg(feature = "postgres")]
    if name == b"postgres" {
        return Ok(Box::new(super::postgres::Postgres::new(settings)?));
    }
    let shown = quoted(name);
    Err(unopened(match name {
        b"sqlite" | b"postgres" => format!("this build of Xebec lacks the Cargo feature {shown}"),
        _ => format!("the engine must be \"sqlite\" or \"postgres\", not {shown}"),
    }))
}

/// The databases that a context declared. A process exits without freeing its globals, so this is
/// what lets SQLite tidy its files and tells a server goodbye.
#[derive(Default)]
struct Declared(Vec<Weak<Pool>>);

impl Declared {
    fn add(&mut self, pool: &Arc<Pool>) {
        if self.0.len() == self.0.capacity() {
            self.0.retain(|pool| pool.strong_count() > 0);
            self.0.reserve(self.0.len());
        }
        self.0.push(Arc::downgrade(pool));
    }
}

impl Drop for Declared {
    fn drop(&mut self) {
        let pools = self.0.iter().filter_map(Weak::upgrade);
        pools.filter(|pool| !pool.engine.is_transient()).for_each(|pool| pool.drop_idle());
    }
}

/// The text form of a database.
pub(crate) fn text_of(value: &Dyn) -> String {
    Database::of(value).map_or("Database(closed)".into(), |database| {
        let engine = &database.pool.engine;
        format!("Database(engine={}, path={})", engine.dialect().name(), engine.location())
    })
}
